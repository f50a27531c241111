"""Targets as people type them, to numbers or to the reason why a row has none."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Floats
from graphpops._errors import InputError

MISSING, INFINITE, CENSORED, NOT_A_NUMBER = "missing", "infinite", "censored", "not a number"

_NO_VALUE = {"", "-", "--", "?", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nd", "n.d.", "null", "none"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TO_ASCII = _FULL_WIDTH | dict.fromkeys([0x2212, *range(0x2010, 0x2015)], ord("-"))
_GROUPING = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2009\u2019](?=\d{3}(?!\d))")
_EXPONENT = r"(?:e[+-]?\d+)?"
_POINT = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}").fullmatch
_COMMA = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}").fullmatch
_CENSORED = re.compile(r"(?:[<>≤≥]=?|=[<>])+\s*[+-]?[.,]?\d").match


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where there is a reason
    reasons: dict[int, str]

    @classmethod
    def of(cls, values: Floats) -> "Numbers":
        rows = np.flatnonzero(~np.isfinite(values)).tolist()
        reasons = {row: MISSING if math.isnan(values[row]) else INFINITE for row in rows}
        return cls(np.where(np.isfinite(values), values, np.nan), reasons)


def parse_numbers(cells: Sequence[object], place: Callable[[int], str], comma_expected: bool = False) -> Numbers:
    """Read one column. Its cells together settle whether a comma is the decimal mark.

    `place` names a row for an error. `comma_expected` settles a column where every comma could also
    group thousands.
    """
    texts = [_cleaned(cell) for cell in cells]
    comma = _uses_decimal_comma(texts, place, comma_expected)
    values, reasons = np.full(len(texts), np.nan), {}
    for row, text in enumerate(texts):
        if (_COMMA if comma else _POINT)(text):
            values[row] = float(text.replace(".", "").replace(",", ".") if comma else text.replace(",", ""))
        else:
            reasons[row] = _reason(text)
    return Numbers(Numbers.of(values).values, Numbers.of(values).reasons | reasons)


def is_missing(cell: object) -> bool:
    return _cleaned(cell) in _NO_VALUE


def looks_numeric(cells: Sequence[object]) -> bool:
    """Whether at least half of the cells that hold anything hold numbers, censored ones too."""
    texts = [text for text in map(_cleaned, cells) if text not in _NO_VALUE]
    return 2 * sum(bool(_POINT(text) or _COMMA(text) or _CENSORED(text)) for text in texts) >= max(len(texts), 1)


def _cleaned(cell: object) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    text = _GROUPING.sub("", str(cell).strip().translate(_TO_ASCII)).lower()
    return re.sub(r"(?<=[\d.])(?:\*\^|d)(?=[+-]?\d+$)", "e", text)  # Mathematica's and Fortran's exponents


def _reason(text: str) -> str:
    if text in _NO_VALUE:
        return MISSING
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return INFINITE
    return CENSORED if _CENSORED(text) else NOT_A_NUMBER


def _uses_decimal_comma(texts: list[str], place: Callable[[int], str], expected: bool) -> bool:
    def first(test: Callable[[str], object]) -> int | None:
        return next((row for row, text in enumerate(texts) if test(text)), None)

    comma = first(lambda text: "," in text and _COMMA(text) and not _POINT(text))
    point = first(lambda text: "." in text and _POINT(text) and not _COMMA(text))
    if comma is not None and point is None and first(lambda text: "." in text and "," in text and _COMMA(text)) is None:
        # Beside 2,5 a lone 1.234 is as likely a slip as a grouping of thousands.
        point = first(lambda text: text.count(".") == 1 and _POINT(text))
    if comma is not None and point is not None:
        raise InputError(
            f"{place(comma)} has a decimal comma ({texts[comma]}), but {place(point)} has a point "
            f"({texts[point]}). Use one decimal mark in the whole column."
        )
    if comma is not None or point is not None:
        return comma is not None
    either = first(lambda text: "," in text and _COMMA(text))
    if either is not None and not expected:
        raise InputError(
            f"{place(either)}: the comma in {texts[either]} could mark decimals or thousands. "
            "Save the column with decimal points and no thousands separator."
        )
    return either is not None
