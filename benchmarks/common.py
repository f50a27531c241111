"""What the benchmarks share: the floor, the benchmark split, and timing a whole process."""

import gc
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from rdkit import Chem

from graphpops import GraphletPOPS, evaluate, load, read_table
from graphpops.datasets import load_qm9

PRESETS = ("paper", "default", "accurate")
MEASURED_SETS = {"esol": "measured log solubility in mols per litre", "freesolv": "expt", "lipophilicity": "exp"}


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float  # peak resident memory, summed over all processes


def best_of_three(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, gc.enable, number=1, repeat=3))


def floor(smiles: Sequence[str]) -> float:
    """The time that RDKit takes just to parse them, in one process."""

    def parse() -> None:
        for each in smiles:
            Chem.MolFromSmiles(each)

    smiles = list(smiles)
    return best_of_three(parse)


def run_python(*arguments: object) -> Usage:
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as errors:
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=errors)
        while True:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.1)
                break
        if status:
            errors.seek(0)
            raise RuntimeError(errors.read())
    return Usage(time.perf_counter() - start, peak / 1e9)


def run_command(*arguments: object) -> Usage:
    return run_python("-m", "graphpops", *arguments)


def show(label: str, *values: str) -> None:
    print(f"  {label}: {', '.join(values)}", flush=True)


def covered(frame: pd.DataFrame, y: pd.Series) -> float:
    return evaluate.coverage(y, frame.lower, frame.upper)


class Bench:
    """Data and fits that several benchmarks use, each made once."""

    def __init__(self, data: Path | None, work: Path) -> None:
        self.data, self.work = data, work
        self.qm9 = load_qm9()
        held_out = self.qm9.index % 5 == 0
        self.train, self.test = self.qm9[~held_out], self.qm9[held_out]

    @cached_property
    def heavy_atoms(self) -> np.ndarray:
        return np.array([Chem.MolFromSmiles(smiles).GetNumHeavyAtoms() for smiles in self.qm9.smiles])

    def file(self, name: str, table: pd.DataFrame) -> Path:
        if not (path := self.work / f"{name}.csv").exists():
            table.to_csv(path, index=False)
        return path

    def model_folder(self, preset: str) -> Path:
        """Of a `graphpops fit` on the benchmark split."""
        if not (folder := self.work / preset).exists():
            run_command(
                "fit",
                self.file("train", self.train),
                "--test-file",
                self.file("test", self.test),
                "--preset",
                preset,
                "-o",
                folder,
            )
        return folder

    def model(self, preset: str) -> GraphletPOPS:
        return load(self.model_folder(preset))

    def measured_sets(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for name, target in MEASURED_SETS.items():
            if path := self.optional(f"{name}.csv"):
                yield name, read_table(path, target=target).rename(columns={target: "y"})

    def optional(self, name: str) -> Path | None:
        if self.data is not None and (self.data / name).exists():
            return self.data / name
        print(f"  skipped: --data has no {name}")
        return None


def five_splits(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Random, 80/20, with copies of a molecule on one side."""
    molecules = [Chem.CanonSmiles(smiles.strip(), useChiral=0) for smiles in table.smiles]
    for seed in range(5):
        test = evaluate.group_split(molecules, 0.2, seed)
        yield table[~test], table[test]


def machine() -> str:
    return f"{os.cpu_count()} cores, Python {sys.version.split()[0]}, RDKit {Chem.rdBase.rdkitVersion}"
