"""Linear graphlet models of molecular properties, with error bars and explanations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from graphpops._errors import GraphpopsWarning, InputError
from graphpops._version import __version__

if TYPE_CHECKING:
    from graphpops.graphlets.featurizer import GraphletFeaturizer
    from graphpops.model.estimator import GraphletPOPS, load
    from graphpops.pops.regressor import POPSRegressor
    from graphpops.screen.screening import screen_library
    from graphpops.tables.reading import read_table

__all__ = [
    "GraphletFeaturizer",
    "GraphletPOPS",
    "GraphpopsWarning",
    "InputError",
    "POPSRegressor",
    "__version__",
    "load",
    "read_table",
    "screen_library",
]

# Imported on first use, so that `--help` and worker processes start quickly.
_HOMES = {
    "GraphletFeaturizer": "graphlets.featurizer",
    "GraphletPOPS": "model.estimator",
    "POPSRegressor": "pops.regressor",
    "load": "model.estimator",
    "read_table": "tables.reading",
    "screen_library": "screen.screening",
}


def __getattr__(name: str) -> Any:
    if name in ("datasets", "evaluate"):
        return import_module(f"graphpops.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'graphpops' has no attribute {name!r}")
    return getattr(import_module(f"graphpops.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
