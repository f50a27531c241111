"""The folder of finished parts that lets a killed screen resume."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from graphpops._errors import InputError
from graphpops._files import whole_file
from graphpops.screen.worker import Part

_MANIFEST = "job.json"


class Checkpoint:
    """`fingerprints` name what must not change between runs: "the model", "the input" and so on."""

    def __init__(self, output: Path, fingerprints: Mapping[str, str], restart: bool) -> None:
        self.folder = output.with_name(f"{output.name}.partial")
        self.folder.mkdir(exist_ok=True)
        manifest = self.folder / _MANIFEST
        if manifest.exists() and not restart:
            earlier = {}
            with suppress(ValueError, TypeError):
                earlier = dict(json.loads(manifest.read_bytes()))
            if changed := [name for name, value in fingerprints.items() if earlier.get(name) != value]:
                raise InputError(
                    f"{self.folder} holds an unfinished screen, but {' and '.join(changed)} changed since, so it "
                    "cannot be resumed. Give --restart to discard it, or choose another output."
                )
            return
        self._clear()
        with whole_file(manifest) as stream:
            stream.write(json.dumps(fingerprints, indent=1).encode())

    def has(self, index: int) -> bool:
        return self._path(index).exists()

    def write(self, index: int, part: Part) -> None:
        table = part.table.combine_chunks().replace_schema_metadata({"tally": json.dumps(part.tally)})
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with whole_file(self._path(index)) as stream, pa.ipc.new_file(stream, table.schema, options=options) as writer:
            writer.write_table(table)

    def read(self, index: int) -> Part:
        try:
            table = pa.ipc.open_file(self._path(index).read_bytes()).read_all()
        except (pa.ArrowException, OSError):
            raise InputError(f"{self._path(index)} is damaged. Delete it and run the screen again.") from None
        return Part(table.replace_schema_metadata(), Counter(json.loads(table.schema.metadata[b"tally"])))

    def remove(self) -> None:
        self._clear()
        with suppress(OSError):  # it holds files of the user's
            self.folder.rmdir()

    def _clear(self) -> None:
        """The manifest goes first, so that parts left by a kill in between are never trusted."""
        for pattern in (_MANIFEST, "part-*.arrow", ".*.tmp"):
            for path in self.folder.glob(pattern):
                path.unlink()

    def _path(self, index: int) -> Path:
        return self.folder / f"part-{index:08d}.arrow"


def content_digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(filter(Path.is_file, path.rglob("*.[xX][yY][zZ]"))) if path.is_dir() else [path]:
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()
