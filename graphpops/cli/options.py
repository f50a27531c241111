"""Arguments that several commands share."""

from typing import Annotated

from typer import Argument, Option

Model = Annotated[str, Argument(metavar="MODEL", help="A .gpops file, or the folder that fit wrote.")]
Data = Annotated[str, Argument(metavar="DATA", help="Molecules with a target; - reads standard input.")]
SmilesColumn = Annotated[str | None, Option(metavar="COL", help="Found by name or content if not given.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Of a text file that is not UTF-8, such as cp1251.")]
Confidence = Annotated[float, Option(metavar="LEVEL", help="Of the interval, from 0.5 to 0.999.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Cores to use.  [default: all]")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
TableOutput = Annotated[
    str | None,
    Option(
        "--output", "-o", metavar="FILE", help=".csv, .tsv, .parquet, .sdf or .xlsx.  [default: CSV on standard output]"
    ),
]
