"""The picture of an explanation, and the chart of leading fragments."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import colors, image
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox

from graphpops.explain.atomsets import Fragment
from graphpops.explain.depiction import coloured_png, fragment_png
from graphpops.explain.explanation import Explanation
from graphpops.explain.text import headline, with_unit

# Blue against orange, and one hue from light to dark: both survive the common kinds of colour blindness.
# Neither gets so dark that a black atom label is lost on it.
BLUE, ORANGE = "#3b8ec9", "#e8862a"
_SIGNED = colors.LinearSegmentedColormap.from_list("signed", [BLUE, "#f7f7f7", ORANGE])
_SIZED = colors.LinearSegmentedColormap.from_list("sized", ["#f7f7f7", "#9a7fc4"])
_LEADING = 6
_WIDTH, _MAPS_HEIGHT, _ROW_HEIGHT, _AXIS_HEIGHT = 9.0, 4.6, 0.62, 0.6  # inches
_DPI = 130

Box = tuple[float, float, float, float]


@contextmanager
def drawing_style() -> Iterator[None]:
    """Users' text is never read as mathematics, and the same figure gives the same bytes."""
    style: Any = {"text.parse_math": False, "svg.hashsalt": "graphpops", "svg.fonttype": "none", "font.size": 10}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rendered(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    options = {"metadata": {"Date": None, "Creator": None}} if kind == "svg" else {"pil_kwargs": {"compress_level": 3}}
    figure.savefig(stream, format=kind, dpi=_DPI, facecolor="white", **options)
    return stream.getvalue()


def data_uri(content: bytes, kind: str) -> str:
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(content).decode()}"


def explanations_picture(explanations: Sequence[Explanation], kind: str) -> bytes:
    """One explanation below the other, as "svg" or "png"."""
    heights = [_MAPS_HEIGHT + _ROW_HEIGHT * min(len(e.fragments), _LEADING) + _AXIS_HEIGHT for e in explanations]
    with drawing_style():
        figure, top = Figure(figsize=(_WIDTH, sum(heights))), 0.0
        for explanation, height in zip(explanations, heights, strict=True):
            _draw_maps(figure, top, explanation)
            label = with_unit(
                f"contribution of the leading fragments, with {100 * explanation.confidence:g}% intervals",
                explanation.unit,
            )
            _draw_fragments(figure, top + _MAPS_HEIGHT, explanation.fragments[:_LEADING], explanation._shapes, label)
            top += height
        return rendered(figure, kind)


def fragments_picture(table: pd.DataFrame, fragments: list[Fragment], unit: str) -> bytes:
    with drawing_style():
        figure = Figure(figsize=(_WIDTH, _ROW_HEIGHT * len(table) + _AXIS_HEIGHT + 0.1))
        _draw_fragments(
            figure, 0.1, table, fragments, with_unit("contribution of one occurrence, with 95% interval", unit)
        )
        return rendered(figure, "png")


def _box(figure: Figure, left: float, top: float, width: float, height: float) -> Box:
    """From inches, measured from the top left, to shares of the figure."""
    total_width, total_height = figure.get_size_inches()
    return left / total_width, 1 - (top + height) / total_height, width / total_width, height / total_height


def _text(figure: Figure, left: float, top: float, text: str, **style: object) -> None:
    figure.text(*_box(figure, left, top, 0, 0)[:2], text, **style)  # type: ignore[arg-type]


def _place(figure: Figure, png: bytes, box: Box) -> None:
    picture = image.BboxImage(TransformedBbox(Bbox.from_bounds(*box), figure.transFigure))
    picture.set_data(image.imread(io.BytesIO(png)))
    figure.add_artist(picture)


def _draw_maps(figure: Figure, top: float, explanation: Explanation) -> None:
    atoms, smiles = explanation.atoms, explanation.smiles
    _text(
        figure, 0.3, top + 0.15, smiles if len(smiles) < 75 else smiles[:72] + "...", va="top", weight="bold", size=11
    )
    _text(figure, 0.3, top + 0.42, headline(explanation), va="top")
    if explanation.message:
        _text(
            figure,
            0.3,
            top + 0.8,
            textwrap.shorten(f"Not to be trusted: {explanation.message}", 125),
            va="top",
            color="#a8430a",
            size=9,
        )
    reach = max(atoms["contribution"].abs().max(), atoms["std"].max(), 1e-300)
    panels = [
        ("contribution", "contribution of each atom", _SIGNED, colors.Normalize(-reach, reach)),
        (
            "std",
            "its uncertainty, one standard deviation",
            _SIZED,
            colors.Normalize(0, max(atoms["std"].max(), 1e-300)),
        ),
    ]
    for index, (column, label, palette, norm) in enumerate(panels):
        left = 0.2 + index * _WIDTH / 2
        colours = {int(atom): tuple(map(float, palette(norm(value))[:3])) for atom, value in atoms[column].items()}
        _place(figure, coloured_png(explanation.mol, colours, 820, 560), _box(figure, left, top + 1.0, 4.1, 2.8))
        bar = figure.add_axes(_box(figure, left + 0.45, top + 3.85, 3.2, 0.12))
        figure.colorbar(ScalarMappable(norm, palette), cax=bar, orientation="horizontal").set_label(
            with_unit(label, explanation.unit), size=9
        )
        bar.locator_params(nbins=5)
        bar.tick_params(labelsize=9)


def _draw_fragments(figure: Figure, top: float, table: pd.DataFrame, fragments: list[Fragment], label: str) -> None:
    for position, (row, fragment) in enumerate(zip(table.to_dict("records"), fragments, strict=False)):
        row_top = top + position * _ROW_HEIGHT
        _place(figure, fragment_png(fragment, 320, 132), _box(figure, 0.1, row_top + 0.01, 1.45, _ROW_HEIGHT - 0.02))
        times = f"{row['count']} times; " if row.get("count", 1) > 1 else ""
        support = f"in {row['support']:,} training molecules" if row["support"] else "never seen in training"
        name = row["name"] if len(row["name"]) < 44 else row["name"][:41] + "..."
        _text(figure, 1.65, row_top + 0.28, name, size=9)
        _text(figure, 1.65, row_top + 0.45, times + support, size=8, color="#555555")
    axes = figure.add_axes(_box(figure, 4.9, top, 3.8, _ROW_HEIGHT * len(table)))
    values = table["contribution"].to_numpy()
    axes.barh(
        np.arange(len(table)),
        values,
        0.5,
        xerr=table["upper"] - values,
        color=np.where(values > 0, ORANGE, BLUE),
        capsize=3,
    )
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(ylim=(len(table) - 0.5, -0.5), yticks=[])
    axes.set_xlabel(label, size=9, loc="right")
    axes.locator_params("x", nbins=6)
    axes.spines[["left", "right", "top"]].set_visible(False)
