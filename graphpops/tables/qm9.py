"""QM9's column names, and its original .xyz files: one, a folder, or a tar archive read in place."""

import tarfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from graphpops._errors import InputError
from graphpops.datasets import _atomization_energy
from graphpops.molecules.parsing import Unreadable
from graphpops.tables.table import Source, chunked, text_schema
from graphpops.tables.text import unpacked

DEFAULT_TARGET = "u0_atom"
_PROPERTIES = {
    **dict.fromkeys(["A", "B", "C"], "GHz"),
    **{"mu": "D", "alpha": "bohr³"},
    **dict.fromkeys(["homo", "lumo", "gap"], "Hartree"),
    "r2": "bohr²",
    **dict.fromkeys(["zpve", "u0", "u298", "h298", "g298"], "Hartree"),
    "cv": "cal/(mol K)",
}
UNITS = _PROPERTIES | dict.fromkeys(["u0_atom", "u298_atom", "h298_atom", "g298_atom"], "kcal/mol")
_COLUMNS = ["mol_id", "smiles", *_PROPERTIES, DEFAULT_TARGET]
_MAX_FILE_BYTES = 100_000  # QM9's largest is under 3,000
_MAX_MEMBER_BYTES = 1 << 30


def xyz_source(path: Path, name: str, archive: bool) -> Source:
    if archive:
        files = _archived(path, name)
    else:
        paths = [file for file in path.rglob("*") if _is_xyz(file.name)] if path.is_dir() else [path]
        files = _on_disk(paths)
    # Sorted, as an archive holds its files in any order.
    parsed = sorted(((file, *_parse(file, content)) for file, content in files), key=lambda entry: entry[0])
    if not parsed:
        raise InputError(f"{name} holds no .xyz files. Give a table, an SD file or QM9's original files.")
    if all(isinstance(molecule, Unreadable) for _, molecule, _ in parsed):
        raise InputError(
            f"{name} holds no .xyz file of QM9's kind, with properties and a SMILES. Others have no bonds."
        )
    records = [(number, molecule, cells) for number, (_, molecule, cells) in enumerate(parsed, start=1)]
    schema = text_schema(_COLUMNS)
    return Source(name, schema, "smiles", lambda size: chunked(iter(records), schema, size), len(records), "file")


def _is_xyz(name: str) -> bool:
    return name.lower().endswith(".xyz") and not name.startswith(".")


def _on_disk(paths: list[Path]) -> Iterator[tuple[str, bytes]]:
    for path in paths:
        with unpacked(path, str(path)) as stream:
            yield path.name, stream.read(_MAX_FILE_BYTES)


def _archived(path: Path, name: str) -> Iterator[tuple[str, bytes]]:
    try:
        with unpacked(path, name) as stream:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                for member in archive:
                    file = PurePosixPath(member.name).name
                    if member.size > _MAX_MEMBER_BYTES:
                        raise InputError(f"{name} holds {file}, which is larger than the limit of 1 GiB.")
                    if member.isfile() and _is_xyz(file) and (content := archive.extractfile(member)):
                        yield file, content.read(_MAX_FILE_BYTES)
            stream.read(1 << 20)  # reaches the checksum, so that damage does not pass for the archive's end
    except tarfile.TarError as error:
        raise InputError(f"{name} is a damaged or truncated archive ({error}).") from None


def _parse(file: str, content: bytes) -> tuple[object, list[str]]:
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = content.decode(encoding, errors="replace").replace("*^", "e")
    lines = [words for line in text.splitlines() if (words := line.split())]
    try:
        n_atoms = int(lines[0][0])
        tag, index, *values = lines[1]
        if len(lines) != n_atoms + 5 or len(values) != len(_PROPERTIES):
            raise ValueError
        u0 = float(values[list(_PROPERTIES).index("u0")])
        u0_atom = _atomization_energy(u0, [words[0] for words in lines[2 : 2 + n_atoms]])
    except (ValueError, IndexError, KeyError):
        shown = file.encode(errors="replace").decode()
        return Unreadable(f"{shown} is cut short or is not in QM9's format"), [shown] + [""] * (len(_COLUMNS) - 1)
    smiles = lines[-2][0]
    return smiles, [f"{tag}_{index}", smiles, *values, f"{u0_atom:.4f}"]
