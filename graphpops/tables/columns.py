"""Finding columns by name or by content."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Sequence

from rdkit import Chem, rdBase

from graphpops._errors import InputError

_SMILES_NAME = re.compile(r"[\w .()-]{0,30}smiles?[\w .()-]{0,30}|smi").fullmatch
_SMILES_TOKENS = re.compile(
    r"(?:\[[^\]\s]*\]?|Cl|Br|[BCNOPSFIbcnops*\d()=#$:/\\.%@+~<>-])++(?:\s+\|[^|]*\|)?"
).fullmatch


def plain(name: str) -> str:
    return " ".join(name.strip().lstrip("#").split()).casefold()


def is_smiles_name(name: str) -> bool:
    return bool(_SMILES_NAME(plain(name)))


def resembles_smiles(cell: str) -> bool:
    """Made of the letters of a SMILES, whether or not it is a valid one."""
    return bool(_SMILES_TOKENS(cell.strip())) and any(character.isalpha() for character in cell)


def is_smiles(cell: object) -> bool:
    if not isinstance(cell, str) or not cell.isascii() or not resembles_smiles(cell):
        return False
    if cell.strip().isalpha() and cell.islower():  # a word such as "no": aromatic atoms need a ring
        return False
    with rdBase.BlockLogs():
        return len(cell) > 2_000 or Chem.MolFromSmiles(cell.strip(), sanitize=False) is not None


def smiles_share(cells: Sequence[object]) -> float:
    filled = [cell for cell in cells if cell is not None and str(cell).strip()]
    return sum(map(is_smiles, filled)) / max(len(filled), 1)


def distinct_names(names: Sequence[str]) -> tuple[list[str], frozenset[str]]:
    """A name for every column, and the names that stood more than once."""
    given = [name.strip() or f"column_{index}" for index, name in enumerate(names, start=1)]
    taken, distinct = set(given), []
    seen: Counter[str] = Counter()
    for name in given:
        seen[name] += 1
        new, copy = name, seen[name]
        while seen[name] > 1 and new in taken:
            new, copy = f"{name}_{copy}", copy + 1
        taken.add(new)
        distinct.append(new)
    return distinct, frozenset(name for name, count in seen.items() if count > 1)


def find_column(wanted: str, names: Sequence[str], repeated: Collection[str], file: str) -> str:
    """The column of that name, in any letter case if that leaves no doubt."""
    matches = [wanted] if wanted in names else [name for name in names if plain(name) == plain(wanted)]
    if len(matches) == 1 and matches[0] in repeated:
        raise InputError(f"{file} has more than one column named {matches[0]!r}. Rename one of them.")
    if len(matches) == 1:
        return matches[0]
    close = difflib.get_close_matches(plain(wanted), [plain(name) for name in names], 3, 0.6)
    near = matches or [name for name in names if plain(name) in close or plain(wanted) in plain(name)]
    hint = f"Did you mean {listing(near[:4], 'or')}?" if near else f"Its columns are {listing(names, 'and')}."
    raise InputError(f"{file} has no column {wanted!r}. {hint}")


def find_smiles_column(
    wanted: str | None, names: Sequence[str], samples: Sequence[Sequence[object]], repeated: Collection[str], file: str
) -> str:
    """By the name given; else by its own name; else by the first cells of each column, in `samples`."""
    if wanted is not None:
        return find_column(wanted, names, repeated, file)
    by_content = [name for name, cells in zip(names, samples, strict=True) if smiles_share(cells) >= 0.5]
    by_name = [name for name in names if is_smiles_name(name)]
    candidates = (
        [name for name in names if plain(name) == "smiles"]
        or [name for name in by_name if name in by_content]
        or by_content
        or by_name
    )
    if len(candidates) == 1:
        return find_column(candidates[0], names, repeated, file)
    if candidates:
        raise InputError(f"{file} has SMILES in {listing(candidates, 'and')}. Choose one with --smiles-column.")
    raise InputError(
        f"{file} has no column of SMILES; its columns are {listing(names, 'and')}. Name one with --smiles-column."
    )


def listing(names: Sequence[str], last: str) -> str:
    shown = [f"{name!r:.60}" for name in names[:30]] + ([f"{len(names) - 30} more"] if len(names) > 30 else [])
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)
