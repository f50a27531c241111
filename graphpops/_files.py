"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from graphpops._errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def whole_file(path: PathLike, draft_folder: Path | None = None) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` only once the block has ended without error."""
    target = Path(path)
    check_writable(target)
    if target.exists() and not target.is_file():  # a device or a named pipe cannot be replaced
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    draft = (draft_folder or target.parent) / f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")


def refuse_to_overwrite(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Stop if `output` is one of `inputs`, under whatever name or link."""
    if not Path(output).exists():
        return
    for source in inputs:
        if Path(source).exists() and Path(output).samefile(source):
            raise InputError(f"The output {output} would overwrite the input {source}. Choose another name.")
