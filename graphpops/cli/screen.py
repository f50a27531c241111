from typing import Annotated

from typer import Argument, Option

from graphpops.cli import options
from graphpops.cli.display import print_table, progress


def screen(
    model: options.Model,
    library: Annotated[list[str], Argument(metavar="LIBRARY...", help="Files of molecules; - reads standard input.")],
    output: Annotated[str, Option("--output", "-o", metavar="OUT", help=".csv, .tsv, .parquet, .sdf or .xlsx.")],
    below: Annotated[float | None, Option(metavar="X", help="Values below X pass.")] = None,
    above: Annotated[float | None, Option(metavar="X", help="Values above X pass.")] = None,
    top: Annotated[
        int | None, Option(metavar="K", help="Keep the best K: the lowest, or with --above the highest.")
    ] = None,
    rank_by: Annotated[str, Option(metavar="KIND", help="For --top: prediction, bound or uncertainty.")] = "prediction",
    highest: Annotated[bool, Option("--highest", help="For --top: high values are best.")] = False,
    confidence: options.Confidence = 0.95,
    smiles_column: options.SmilesColumn = None,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="A molecule that takes longer is invalid.")] = 30.0,
    restart: Annotated[bool, Option("--restart", help="Discard an unfinished screen instead of resuming.")] = False,
) -> None:
    """Predict a library of any size, and say which molecules surely pass.

    If it is killed, run the same command again and it resumes.

    \b
    Example:
      graphpops screen qm9-graphpops library.smi -o hits.csv --below -2000 --top 100
    """
    from graphpops.screen.screening import screen_library

    with progress():
        summary = screen_library(
            model,
            library,
            output,
            below=below,
            above=above,
            top=top,
            rank_by=rank_by,
            highest=highest,
            confidence=confidence,
            smiles_column=smiles_column,
            encoding=encoding,
            n_jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            restart=restart,
        )
    print(f"Screened {summary.n_molecules:,} molecules into {output}.")
    if top is not None:
        end = "highest" if highest or above is not None or rank_by == "uncertainty" else "lowest"
        print(f"Kept the {min(top, summary.n_molecules - summary.n_invalid):,} with the {end} {rank_by}.")
    counts = {"invalid": summary.n_invalid, "outside the domain": summary.n_outside_domain}
    if below is not None or above is not None:
        counts = {"surely pass": summary.n_pass, "perhaps": summary.n_perhaps, "surely fail": summary.n_fail} | counts
    if summary.n_resumed:
        counts["done by an earlier run"] = summary.n_resumed
    print_table((label, f"{count:,}") for label, count in counts.items())
