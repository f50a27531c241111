from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from graphpops._errors import InputError, require_choice
from graphpops._files import whole_file


def data(
    name: Annotated[str, Argument(metavar="NAME", help="The data set: qm9.")],
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="[default: qm9.csv]")] = None,
) -> None:
    """Write the bundled QM9 data set as a CSV file.

    \b
    Example:
      graphpops data qm9
    """
    from graphpops.datasets import _qm9_csv

    require_choice("The data set", name.lower(), ("qm9",))
    content, path = _qm9_csv(), output or Path("qm9.csv")
    if output is None and path.is_file() and path.read_bytes() != content:
        raise InputError(f"A different {path} is already here. Move it, or name the file to write with -o.")
    with whole_file(path) as stream:
        stream.write(content)
    n_molecules = content.count(b"\n") - 1
    print(f"Wrote {path}: {n_molecules:,} molecules (Ramakrishnan, Dral, Rupp and von Lilienfeld, 2014).")
