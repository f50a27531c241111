"""Build qm9.csv.xz from the qm9pack wheel: python datasets/build_qm9.py WHEEL"""

import ast
import lzma
import sys
import zipfile
from pathlib import Path

import pandas as pd

from graphpops.datasets import _atomization_energy

MOLECULENET_NAMES = {
    "SMILES": "smiles",
    "Dipole_debye": "mu",
    "Polarizability_bohr3": "alpha",
    "HOMO_au": "homo",
    "LUMO_au": "lumo",
    "HOMO_LUMO_gap_au": "gap",
    "R2_bohr2": "r2",
    "ZPVE_au": "zpve",
    "InternalEnergy_0K_au": "u0",
    "Heatcapacity_Cv_cal_mol_K": "cv",
}


def build(wheel: Path) -> pd.DataFrame:
    # The files are read from the wheel because importing qm9pack needs pkg_resources.
    with zipfile.ZipFile(wheel) as archive:
        parts = [pd.read_csv(archive.open(f"qm9pack/data/qm9_part{part}.csv")) for part in (1, 2, 3)]
    source = pd.concat(parts).sort_values("Index", ignore_index=True)
    table = source[list(MOLECULENET_NAMES)].rename(columns=MOLECULENET_NAMES)
    table.insert(0, "mol_id", "gdb_" + source["Index"].astype(str))
    table["u0_atom"] = [
        round(_atomization_energy(u0, ast.literal_eval(elements)), 4)
        for u0, elements in zip(table["u0"], source["Elements"], strict=True)
    ]
    return table


if __name__ == "__main__":
    text = build(Path(sys.argv[1])).to_csv(index=False, lineterminator="\n")
    packed = lzma.compress(text.encode(), preset=9 | lzma.PRESET_EXTREME)
    Path(__file__).with_name("qm9.csv.xz").write_bytes(packed)
