"""The input's columns and the result columns, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
from rdkit import Chem

from graphpops.molecules.parsing import MolBlock, fold_hydrogens, parse_or_none
from graphpops.tables.table import Chunk, Source

STRUCTURE = "\0structure"  # a last column that only the SDF writer shows: a mol block or a SMILES
TEXT_RESULTS = ("status", "message", "split", "verdict")


@dataclass(frozen=True)
class ResultLayout:
    """The columns of an output: those of all its inputs, then the results."""

    inputs: pa.Schema  # under their own names
    schema: pa.Schema
    smiles_column: str
    results: tuple[str, ...]

    @classmethod
    def of(cls, sources: Sequence[Source], results: Sequence[str]) -> "ResultLayout":
        smiles_column = next((source.smiles_column for source in sources if source.smiles_column), "smiles")
        kinds: dict[str, pa.DataType] = {}
        for source in sources:
            for column in source.schema:
                name = _shared_name(column.name, source.smiles_column, smiles_column, source.schema.names)
                kinds[name] = column.type if kinds.get(name, column.type) == column.type else pa.string()
        if any(source.smiles_column is None for source in sources):
            kinds[smiles_column] = pa.string()
        shown = []
        for name, kind in kinds.items():
            new = name
            while new in results or (new != name and new in kinds):
                new = f"input_{new}"
            shown.append((new, kind))
        shown += [(name, pa.string() if name in TEXT_RESULTS else pa.float64()) for name in results]
        schema = pa.schema([*shown, (STRUCTURE, pa.string())])
        return cls(pa.schema(kinds.items()), schema, smiles_column, tuple(results))

    def table(self, chunk: Chunk, smiles_column: str | None, results: pd.DataFrame) -> pa.Table:
        """`smiles_column` is that of the chunk's source."""
        names = chunk.cells.column_names
        own = {_shared_name(name, smiles_column, self.smiles_column, names): chunk.cells[name] for name in names}
        invalid = (results["status"] == "invalid").tolist()
        molecules = chunk.molecules
        if smiles_column is None and self.smiles_column not in own:
            valid = [None if bad else molecule for molecule, bad in zip(molecules, invalid, strict=True)]
            own[self.smiles_column] = pa.array(structures_as_smiles(valid), pa.string())
        columns = [
            _as_type(own[column.name], column.type) if column.name in own else pa.nulls(len(chunk), column.type)
            for column in self.inputs
        ]
        columns += [pa.array(results[name], self.schema.field(name).type, from_pandas=True) for name in self.results]
        structures = [
            molecule.text if isinstance(molecule, MolBlock) else None if bad else _text(molecule)
            for molecule, bad in zip(molecules, invalid, strict=True)
        ]
        return pa.Table.from_arrays([*columns, pa.array(structures, pa.string())], schema=self.schema)


def structures_as_smiles(molecules: Sequence[object]) -> list[str]:
    """Empty for a structure that is invalid."""
    return ["" if mol is None else Chem.MolToSmiles(fold_hydrogens(mol)) for mol in map(parse_or_none, molecules)]


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # lists, records and raw bytes
        return pa.chunked_array([[None if value is None else str(value) for value in column.to_pylist()]], pa.string())


def _as_type(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    return column if column.type == kind else as_text(column)


def _text(molecule: object) -> str:
    return molecule.decode() if isinstance(molecule, bytes) else str(molecule).strip()


def _shared_name(name: str, own_smiles: str | None, shared_smiles: str, names: Sequence[str]) -> str:
    """Files that name their SMILES differently still share one column for them."""
    return shared_smiles if name == own_smiles and shared_smiles not in names else name
