"""Print the figures in docs/. Run it with nothing else running.

python benchmarks/run.py [--data FOLDER] [SECTION ...]
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import accuracy
import explanations
import fitting
import screening
import uncertainty
from common import Bench, machine, run_command

from graphpops import GraphpopsWarning

SECTIONS = {
    "accuracy": accuracy.on_qm9,
    "measured": accuracy.on_measured_sets,
    "targets": accuracy.on_other_targets,
    "intervals": uncertainty.intervals,
    "shifts": uncertainty.shifts,
    "peers": uncertainty.peers,
    "explanations": explanations.stability,
    "reactions": explanations.reactions,
    "featurize": fitting.featurize,
    "fit": fitting.whole_fits,
    "scaling": fitting.ten_times_the_rows,
    "million": fitting.a_million,
    "screen": screening.throughput,
    "profile": screening.profile,
    "startup": screening.startup,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--data", type=Path, help="folder of esol.csv, freesolv.csv, lipophilicity.csv, chembl_24k.csv")
    parser.add_argument("--work", type=Path, help="keep fitted models here, and use those that are there")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    warnings.simplefilter("ignore", GraphpopsWarning)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, arguments.work or Path(scratch))
        bench.work.mkdir(exist_ok=True)
        run_command("fit", bench.file("warm-up", bench.qm9[::40]), "-o", bench.work / "warm-up")  # compiles the kernels
        for name in arguments.sections or SECTIONS:
            print(f"{name}: {SECTIONS[name].__doc__}", flush=True)
            SECTIONS[name](bench)


if __name__ == "__main__":
    main()
