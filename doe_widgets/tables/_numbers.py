"""Numbers as people write them, with either decimal mark."""

import re
from typing import Any

_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "‒": "-", "‐": "-", "‑": "-", "’": "'"})
_TYPOGRAPHY |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # full-width digits
_INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"(?:[-+] ?)?{digits}(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN: dict[str, dict[int, Any]] = {
    ".": str.maketrans("", "", ", '"),
    ",": str.maketrans({",": ".", ".": None, " ": None, "'": None}),
}


def plain(text: str, decimal: str) -> str | None:
    """A number as Python writes it, or None if the text is not one with this decimal mark.

    >>> plain("−1 234,5", ","), plain("1,234", "."), plain("1,5", ".")
    ('-1234.5', '1234', None)
    """
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if _PATTERNS[decimal].fullmatch(text):
        return text.translate(_PLAIN[decimal])
    if _INFINITY.fullmatch(text):
        return "-inf" if text[0] == "-" else "inf"
    return None


def is_number(cell: object) -> bool:
    """Whether a cell is a number with one decimal mark or the other."""
    return not isinstance(cell, str) or any(plain(cell, mark) is not None for mark in ".,")
