"""Lines of text from a file, however it was saved."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from graphpops._errors import InputError, warn

MAX_LINE_LENGTH = 1_000_000
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@contextmanager
def unpacked(path: Path, name: str) -> Iterator[IO[bytes]]:
    """The file's bytes, decompressed if they are compressed."""
    with path.open("rb") as stream:
        start = stream.read(6)
        stream.seek(0)
        opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
        try:
            yield opener(stream) if opener else stream
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if opener is None:
                raise
            raise InputError(f"{name} is a damaged or truncated compressed file ({error}).") from None


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str
    encoding: str
    n_lines: int
    has_quotes: bool

    @classmethod
    def open(cls, path: Path, name: str, encoding: str | None) -> "TextFile":
        """Reads the file through once, so that a fault on its last line does not end a long run."""
        with unpacked(path, name) as stream:
            start = stream.read(4096)
        declared = next((marked for mark, marked in _MARKS if start.startswith(mark)), encoding)
        candidates = [declared] if declared else _likely_encodings(start)
        for candidate in candidates:
            try:
                n_lines, has_quotes = _scan(path, name, candidate)
            except UnicodeError:
                continue
            except LookupError:
                raise InputError(f"{candidate!r} is not a known text encoding.") from None
            if candidate == "cp1252" and not declared:
                warn(f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding.")
            return cls(path, name, candidate, n_lines, has_quotes)
        raise InputError(f"{name} is not text in {' or '.join(candidates)}. Save it as UTF-8, or give --encoding.")

    def lines(self) -> Iterator[str]:
        """With their ends, whichever kind they are."""
        with unpacked(self.path, self.name) as stream, io.TextIOWrapper(stream, self.encoding, newline="") as text:
            first = text.readline().lstrip("\ufeff")
            yield from [first] if first else []
            yield from text


def _likely_encodings(start: bytes) -> list[str]:
    if start[1::2].count(0) > len(start) // 4:
        return ["utf-16-le"]
    return ["utf-16-be"] if start[::2].count(0) > len(start) // 4 else ["utf-8", "cp1252"]


def _scan(path: Path, name: str, encoding: str) -> tuple[int, bool]:
    """Count the lines, look for quotes, and check that the file is text with no endless line."""
    n_lines, open_line, has_quotes = 0, 0, False
    with unpacked(path, name) as stream, io.TextIOWrapper(stream, encoding) as text:
        for block in iter(partial(text.read, MAX_LINE_LENGTH), ""):
            if "\0" in block:
                line = n_lines + block.count("\n", 0, block.index("\0")) + 1
                raise InputError(f"{name}, line {line} has a zero byte: the file is damaged, or is not a text file.")
            ends = block.count("\n")
            if open_line + (block.index("\n") if ends else len(block)) > MAX_LINE_LENGTH:
                raise InputError(
                    f"{name}, line {n_lines + 1} is longer than the limit of {MAX_LINE_LENGTH:,} characters."
                )
            open_line = len(block) - block.rindex("\n") - 1 if ends else open_line + len(block)
            n_lines += ends
            has_quotes |= '"' in block
    return n_lines + (open_line > 0), has_quotes
