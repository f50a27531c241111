"""Which typings, to which orders, each preset counts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    orders: dict[str, int]  # by typing
    may_damp: bool = True  # whether the data may choose to divide counts by the cube root of the molecule's size


PRESETS = {
    "paper": Preset({"element": 4}, may_damp=False),
    "default": Preset({"element": 4, "backbone": 5, "heavy": 3, "ring": 4}),
    "accurate": Preset({"element": 4, "backbone": 7, "heavy": 4, "ring": 6, "skeleton": 7}),
}


def preset_orders(name: str, order: int | None) -> dict[str, int]:
    """`order` caps every typing, and sets the order of the paper's."""
    orders = PRESETS[name].orders
    if order is None:
        return orders
    return {typing: int(order if name == "paper" else min(order, own)) for typing, own in orders.items()}
