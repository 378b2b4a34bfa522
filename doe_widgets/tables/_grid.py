"""What the readers of text and of workbooks both give: rows of cells, not yet typed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from doe_widgets.core import _limits
from doe_widgets.core._checks import InputError, listing

#: Text, or a number that a workbook stores as one. An empty cell is "".
Cell = str | int | float
#: The rows at the top of a file among which the header is looked for.
TOP = 50

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\x1a]")
_SPACES = re.compile(r"[^\S\n]+")


class Ambiguity(InputError):
    """A file that can be read in several ways, and the argument that chooses one."""

    def __init__(self, cause: str, argument: str, options: Sequence[Any]) -> None:
        super().__init__(cause, argument, options)
        self.cause, self.argument, self.options = cause, argument, list(options)

    def __str__(self) -> str:
        ways = " or ".join(f"{self.argument}={option!r}" for option in self.options[:12])
        return f"{self.cause} Pass {ways}."


@dataclass
class Grid:
    #: The rows that hold something, and the number that a spreadsheet gives each.
    rows: list[tuple[Any, ...]]
    numbers: list[int]
    #: How the file was read, by the name of the argument that could change it.
    settings: dict[str, Any]
    sheets: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def tidy(text: str) -> str:
    """Text without stray spaces or invisible marks, and with one spelling of each accent."""
    if text.isascii() and text.isprintable() and "  " not in text:
        return text.strip()
    text = _INVISIBLE.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    return unicodedata.normalize("NFC", _SPACES.sub(" ", text).strip())


def file_rows(numbers: Sequence[int]) -> str:
    """Name rows as a spreadsheet numbers them."""
    return f"row{'s' if len(numbers) > 1 else ''} {listing(numbers)} of the file"


def check_size(rows: int, columns: int = 1) -> None:
    _limits.FILE_ROWS.check(rows, "Split the file, or keep a sample of its rows.")
    _limits.FILE_COLUMNS.check(columns, "Keep the columns that you need.")
    _limits.FILE_CELLS.check(rows * columns, "Keep the rows and columns that you need.")
