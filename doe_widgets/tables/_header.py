"""Find the header among a file's first rows, and gather the columns under it."""

from collections import Counter
from typing import Any, NamedTuple

from doe_widgets.core._checks import InputError, listing, whole
from doe_widgets.tables._cells import MISSING_AMONG_NUMBERS, unguard
from doe_widgets.tables._grid import TOP, Ambiguity, Cell, Grid, check_size, file_rows, tidy
from doe_widgets.tables._numbers import is_number

_TOTALS = {"total", "totals", "totaux", "sum", "somme", "mean", "average", "moyenne"}


class Body(NamedTuple):
    columns: dict[str, list[Cell]]
    numbers: list[int]  # of the rows, in the file
    header_row: int
    skipped: list[int]  # rows above the header


def gather(grid: Grid, header_row: int | None) -> Body:
    """The named columns. Those with neither a name nor a value are left out."""
    if not grid.rows:
        raise InputError("The file is empty.")
    if header_row is None:
        at = _find(grid)
    elif whole("header_row", header_row) == 0:
        at = -1
    elif header_row in grid.numbers:
        at = grid.numbers.index(header_row)
    else:
        raise Ambiguity(f"Row {header_row} of the file is empty.", "header_row", grid.numbers[:3])
    rows, numbers = grid.rows[at + 1 :], grid.numbers[at + 1 :]
    if not rows:
        raise InputError("There are no data: a table needs a row of names, and rows under it.")
    header = [str(cell) for cell in _tidied(grid.rows[at])] if at >= 0 else []
    width = max(len(header), max(map(len, rows)))
    check_size(len(rows), width)
    if header and "separator" in grid.settings:
        header = _aligned([unguard(name) for name in header], rows, numbers, grid)
    named = []
    for place in range(width):
        name = " ".join(header[place].split()) if place < len(header) else ""
        cells = [row[place] if place < len(row) else "" for row in rows]
        if name or any(cell != "" for cell in _tidied(set(cells))):
            named.append((name, cells))
    names = [name or f"column {place}" for place, (name, _) in enumerate(named, 1)]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"More than one column is named {listing(twice)} in {file_rows([grid.numbers[at]])}. "
            "Rename them."
        )
    columns = dict(zip(names, (cells for _, cells in named), strict=True))
    if not columns:
        raise InputError("The file is empty.")
    body = Body(columns, numbers, grid.numbers[at] if at >= 0 else 0, grid.numbers[: max(at, 0)])
    _doubt_rows(grid, body, rows)
    return body


def _tidied(row: Any) -> list[Cell]:
    return [tidy(cell) if isinstance(cell, str) else cell for cell in row]


def _is_word(cell: Cell) -> bool:
    return not is_number(cell) and str(cell).casefold() not in MISSING_AMONG_NUMBERS


def _find(grid: Grid) -> int:
    """The position of the header: the first row that is not a title."""
    top = [_tidied(row) for row in grid.rows[:TOP]]
    filled = [[place for place, cell in enumerate(row) if cell != ""] for row in top]
    words = [all(_is_word(row[p]) for p in places) for row, places in zip(top, filled, strict=True)]
    widths = [len(places) for places in filled]
    comments = next((at for at, row in enumerate(top) if not str(row[0]).startswith("# ")), 0)
    if comments and words[comments] and widths[comments] >= max(widths[comments:]):
        at = comments
    elif max(widths) <= 1:  # in one column, only a blank row tells a title from the name
        start = words.index(False) if False in words else 0
        apart = start > 1 and grid.numbers[start - 1] > grid.numbers[start - 2] + 1
        at = start - 1 if apart else 0
    else:
        at = next(row for row, width in enumerate(widths) if width > 1)
        if at and widths[at] == 2 and not words[at] and filled[at - 1] == filled[at][1:]:
            return at - 1  # a name over the second column, and none over the row labels
        widest = max(range(len(top)), key=lambda row: widths[row] * words[row])
        if words[widest] and widest > at and max(widths[:widest]) < widths[widest]:
            if any(width > 1 for width in widths[:widest]):
                grid.doubts.append(
                    f"The names were taken from {file_rows([grid.numbers[widest]])}, and what is "
                    "above was left out. Give the header row if that is wrong."
                )
            at = widest
    below = top[at + 1] if at + 1 < len(top) else []
    over = [name for name, cell in zip(top[at], below, strict=False) if is_number(cell)]
    if any(map(is_number, over)) and not any(_is_word(name) for name in over):
        raise Ambiguity(
            f"The first full row, {file_rows([grid.numbers[at]])}, holds numbers such as "
            f"{next(filter(is_number, over))!r}. It may be the header, or there may be none (0).",
            "header_row",
            [grid.numbers[at], 0],
        )
    return at


def _aligned(header: list[str], rows: list[Any], numbers: list[int], grid: Grid) -> list[str]:
    """The header of delimited text, once it is sure that each value is under its name."""
    size, separator = len(header), grid.settings["separator"]
    long = [
        number
        for number, row in zip(numbers, rows, strict=True)
        if len(row) > size and "".join(row[size:]).strip()
    ]
    numbered = (len(row) == size + 1 and row[0] == str(at) for at, row in enumerate(rows, 1))
    if separator != "," and long and all(numbered):
        return ["", *header]  # R's write.table puts no name over its row numbers
    if long:
        raise InputError(
            f"There are more cells than the header's {size} in {file_rows(long)}. Name every "
            f"column, and put quotation marks around a value that holds {separator!r}."
        )
    needed = max((place for place, name in enumerate(header, 1) if name), default=0)
    if short := [number for number, row in zip(numbers, rows, strict=True) if len(row) < needed]:
        grid.doubts.append(
            f"There are fewer cells than names in {file_rows(short)}. The last columns were "
            "taken to be missing there: check that no value has slipped to the left."
        )
    return header


def _doubt_rows(grid: Grid, body: Body, rows: list[Any]) -> None:
    first, last = body.numbers[0], body.numbers[-1]
    if len(body.columns) == 1 and last - first >= len(rows):
        blank = sorted(set(range(first, last)) - set(body.numbers))
        grid.doubts.append(
            f"Nothing is in {file_rows(blank)}. Blank rows are left out: write NA in one that "
            "stands for a missing value."
        )
    label = next((cell for cell in _tidied(rows[-1]) if cell != ""), "")
    if str(label).casefold().rstrip(" :") in _TOTALS and not any(label in r for r in rows[:-1]):
        grid.doubts.append(
            f"{label!r}, in {file_rows([last])}, was read as data. Remove it if it is a summary."
        )
