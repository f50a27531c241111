"""The `graphpops` program. Commands import the library only when they run, so that --help is quick."""

import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from graphpops import GraphpopsWarning, InputError, __version__
from graphpops.cli import data, evaluate, explain, fit, info, predict, react, screen

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    data.data,
    fit.fit,
    predict.predict,
    evaluate.evaluate,
    explain.explain,
    react.react,
    screen.screen,
    info.info,
):
    app.command(no_args_is_help=True)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"graphpops {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Linear graphlet models of molecular properties, with error bars that hold.

    \b
    Example:
      graphpops data qm9
      graphpops fit qm9.csv
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0, with 2 for a mistake in the call or the input, or with 1 if the system fails."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # so that drafts are removed
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", GraphpopsWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            try:
                app(arguments, prog_name="graphpops")
            except SystemExit as stop:
                # Typer turns a closed pipe into status 1.
                raise stop.__context__ if isinstance(stop.__context__, BrokenPipeError) else stop from None
            finally:
                sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python reports it again as it exits
    except InputError as error:
        _fail(str(error), 2)
    except OSError as error:
        mistaken = isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError | NotADirectoryError)
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.", 2 if mistaken else 1)
    except MemoryError:
        _fail("Out of memory. Try a smaller preset, a lower --order or fewer rows.", 1)


def _fail(message: str, status: int) -> None:
    print(f"Error: {' '.join(message.splitlines())}", file=sys.stderr)
    sys.exit(status)
