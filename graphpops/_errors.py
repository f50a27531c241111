"""The one error and the one warning that graphpops addresses to its users."""

import inspect
import warnings
from pathlib import Path


class InputError(ValueError):
    """A mistake in a call or in a file. The message says what to change."""


class GraphpopsWarning(UserWarning):
    """The work went on, but there is something to know before trusting the result."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside graphpops."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GraphpopsWarning, stacklevel=level)


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
