"""The model file: a zip archive of `model.json` and NumPy arrays, with no pickle.

The records of `FittedModel` are written field by field, so their names are the format. Renaming one
takes a new FORMAT_VERSION and a migration.
"""

import hashlib
import io
import json
import math
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from tokenize import TokenError
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from graphpops._arrays import Floats, Ints
from graphpops._errors import InputError
from graphpops._files import PathLike, whole_file
from graphpops.model.checks import check_model
from graphpops.model.fitted import FittedModel

FORMAT_VERSION = 1
FILE_NAME = "model.gpops"
MAX_UNPACKED_BYTES = 2 << 30
_MAX_HEADER_BYTES = 1 << 20
_FORMAT, _HEADER = "graphpops model", "model.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(KeyError, TypeError, ValueError, OverflowError, SyntaxError, TokenError),
)


def model_path(path: PathLike) -> Path:
    """The file itself, or the one in a folder that `fit` wrote."""
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def save_model(model: FittedModel, path: PathLike) -> None:
    arrays: dict[str, Any] = {}
    header = {"format": _FORMAT, "format_version": FORMAT_VERSION, "model": _flatten(model, "", arrays)}
    if sum(array.nbytes for array in arrays.values()) > MAX_UNPACKED_BYTES - _MAX_HEADER_BYTES:
        raise InputError(f"The model is larger than the limit of {MAX_UNPACKED_BYTES >> 30} GiB. Use a lower order.")
    with whole_file(model_path(path)) as stream, zipfile.ZipFile(stream, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same model gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for name, array in arrays.items():
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(name), buffer.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)


def model_digest(model: FittedModel) -> str:
    """The same for a model and for its copy from a file."""
    arrays: dict[str, Any] = {}
    digest = hashlib.sha256(json.dumps(_flatten(model, "", arrays)).encode())
    for array in arrays.values():
        digest.update(array.tobytes())
    return digest.hexdigest()


def load_model(path: PathLike) -> FittedModel:
    path = model_path(path)
    if not path.is_file():
        raise InputError(f"There is no model file {path}.")
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            raise InputError(f"{path} is not a graphpops model file.")
        try:
            with zipfile.ZipFile(stream) as archive:
                model: FittedModel = _rebuild(FittedModel, _read_header(archive, path)["model"], archive)
            check_model(model)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged or truncated ({error}). Copy it again, or fit again.") from None
    return model


def _read_header(archive: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path} would unpack to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB.")
    small = _HEADER in archive.namelist() and archive.getinfo(_HEADER).file_size <= _MAX_HEADER_BYTES
    header = json.loads(_read_member(archive, _HEADER)) if small else None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError(f"{path} is not a graphpops model file.")
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {header['format_version']}, from a newer graphpops; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade graphpops."
        )
    return header


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by an unknown method")
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _read_array(archive: zipfile.ZipFile, name: str, dtype: str) -> Any:
    """Unlike `np.load`, this never allocates on the word of the array's own header."""
    content = _read_member(archive, name)
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran_order, found = np.lib.format.read_array_header_1_0(stream)
    if found != np.dtype(dtype) or fortran_order:
        raise ValueError(f"{name} is not an array of {dtype}")
    array = np.frombuffer(content, found, offset=stream.tell()).reshape(shape).copy()
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds values that are not finite")
    return array


def _flatten(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    if is_dataclass(value):
        return {part.name: _flatten(getattr(value, part.name), f"{name}{part.name}.", arrays) for part in fields(value)}
    if isinstance(value, tuple):
        return [_flatten(part, f"{name}{index}.", arrays) for index, part in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[f"{name}npy"] = np.ascontiguousarray(value, "<f8" if value.dtype.kind == "f" else "<i8")
        return f"{name}npy"
    return value


def _rebuild(kind: Any, value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _rebuild(part, value[name], archive) for name, part in get_type_hints(kind).items()})
    if kind in (Floats, Ints):
        return _read_array(archive, value, "<f8" if kind == Floats else "<i8")
    if get_origin(kind) is tuple:
        if len(value) > 100:
            raise ValueError("a list is too long")
        return tuple(_rebuild(get_args(kind)[0], part, archive) for part in value)
    if kind is float and math.isfinite(value):
        return float(value)
    if kind is float or not isinstance(value, kind if isinstance(kind, UnionType) else get_origin(kind) or kind):
        raise ValueError(f"{value!r:.40} is of the wrong kind")
    return value
