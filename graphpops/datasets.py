"""The bundled QM9 data set."""

import io
import lzma
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

__all__ = ["load_qm9"]

_KCAL_PER_HARTREE = 627.509474
_FREE_ATOM_HARTREE = {"H": -0.500273, "C": -37.846772, "N": -54.583861, "O": -75.064579, "F": -99.718730}


def load_qm9() -> pd.DataFrame:
    """Return QM9's 130,831 molecules in index order, under MoleculeNet's column names.

    `u0_atom` is the atomization energy in kcal/mol. The data are from Ramakrishnan, Dral, Rupp and
    von Lilienfeld, Sci. Data 1, 140022 (2014).
    """
    return pd.read_csv(io.BytesIO(_qm9_csv()))


def _qm9_csv() -> bytes:
    package = Path(__file__).parent
    installed, checkout = package / "_data" / "qm9.csv.xz", package.parent / "datasets" / "qm9.csv.xz"
    return lzma.decompress((installed if installed.exists() else checkout).read_bytes())


def _atomization_energy(u0: float, elements: Iterable[str]) -> float:
    """QM9's `u0_atom` in kcal/mol, from `u0` in Hartree and the symbol of every atom."""
    return _KCAL_PER_HARTREE * (u0 - sum(_FREE_ATOM_HARTREE[symbol] for symbol in elements))
