"""SNAP force descriptors from LAMMPS, for the structures of Li, Chen, Zheng and Ong.

Needs `pip install lammps mpich`.
"""

import ctypes
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

RADIUS_AND_WEIGHT = {"Ta": (0.489, 0.8), "Nb": (0.511, 0.7), "Mo": (0.5, 0.5), "W": (0.489, 0.6)}
RCUTFAC, RFAC0 = 4.6, 0.99363


@dataclass(frozen=True)
class Structure:
    """Rotated so that the cell is lower triangular, as LAMMPS needs."""

    cell: np.ndarray
    elements: list[str]
    fractions: np.ndarray
    forces: np.ndarray


def read_structures(paths: list[Path]) -> list[Structure]:
    structures = []
    for entry in (entry for path in paths for entry in json.loads(path.read_text())):
        given, sites = np.array(entry["structure"]["lattice"]["matrix"]), entry["structure"]["sites"]
        cell = np.linalg.cholesky(given @ given.T)
        forces = np.array((entry.get("outputs") or entry["data"])["forces"]) @ np.linalg.solve(given, cell)
        elements = [site["species"][0]["element"] for site in sites]
        structures.append(Structure(cell, elements, np.array([site["abc"] for site in sites]) % 1, forces))
    return structures


def force_rows(structures: list[Structure], elements: list[str], twojmax: int, quadratic: bool) -> list[np.ndarray]:
    """For each structure, a row for each component of each force."""
    for library in Path(sys.prefix, "lib").glob("libmpi.so.12"):  # the wheel does not find it by itself
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
    import lammps

    radii, weights = (" ".join(str(RADIUS_AND_WEIGHT[element][part]) for element in elements) for part in (0, 1))
    settings = f"{RCUTFAC} {RFAC0} {twojmax} {radii} {weights} bzeroflag 0 quadraticflag {int(quadratic)}"
    program, rows = lammps.lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"]), []
    for structure in structures:
        (x, _, _), (xy, y, _), (xz, yz, z) = structure.cell
        n_atoms = len(structure.elements)
        program.commands_string(
            f"""clear
            units metal
            atom_modify map array sort 0 0
            region cell prism 0 {x} 0 {y} 0 {z} {xy} {xz} {yz}
            create_box {len(elements)} cell"""
        )
        types = [elements.index(element) + 1 for element in structure.elements]
        program.create_atoms(
            n_atoms, list(range(1, n_atoms + 1)), types, (structure.fractions @ structure.cell).ravel().tolist()
        )
        if program.get_natoms() != n_atoms:
            raise RuntimeError("LAMMPS lost an atom of a structure")
        program.commands_string(
            f"""mass * 1
            pair_style zero {2.1 * RCUTFAC * max(radius for radius, _ in RADIUS_AND_WEIGHT.values())}
            pair_coeff * *
            compute snap all snap {settings}
            thermo_style custom step pe c_snap[1][1]
            run 0"""
        )
        array = program.numpy.extract_compute("snap", lammps.LMP_STYLE_GLOBAL, lammps.LMP_TYPE_ARRAY)
        rows.append(array[1 : 1 + 3 * n_atoms, :-1].copy())  # without the energy, the virial and the reference
    program.close()
    return rows
