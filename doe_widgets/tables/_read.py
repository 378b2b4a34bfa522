"""The one reader behind `read_table` and the panels' upload and paste."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from doe_widgets.core import _limits
from doe_widgets.core._checks import InputError, doubt, one_of, unknown
from doe_widgets.tables import _header, _text, _workbook
from doe_widgets.tables._cells import Column, plain_numbers
from doe_widgets.tables._grid import Grid

_SMALLER = "Split the file, or keep the rows and columns that you need."


class Reading(NamedTuple):
    table: pd.DataFrame
    rows: list[int]  # the number that a spreadsheet gives each row of the table
    settings: dict[str, Any]  # as given or as found, by argument
    sheets: list[str]
    skipped: list[int]  # rows above the header
    doubts: list[str]


def read_table(
    source: str | os.PathLike[str] | bytes | IO[Any],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    labels: Iterable[str] | str = (),
    missing: Iterable[str] | str = (),
    case: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, text or xlsx file, however it was saved.

    `source` is a path, the content as bytes, or an open file. The other arguments are needed
    only where the file is ambiguous, and the error then names the one to give:

    - `sheet`: the name of a workbook's sheet.
    - `encoding`, `separator`, `decimal`: such as "cp1250", ";" and ",".
    - `header_row`: the row of names, counting from 1 as a spreadsheet does; 0 if there is none.
    - `labels`: columns to keep as text, whatever they look like.
    - `missing`: more spellings of a missing value, such as "-999", or "NA" among labels.
    - `case`: "merge" or "keep" levels that differ only by case.

    >>> read_table("Essai 3\\n\\nlot;durée\\n01;1 234,5\\n02;-0,5\\n".encode("cp1252"))
      lot   durée
    0  01  1234.5
    1  02    -0.5
    """
    reading = read(
        _content(source),
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header_row=header_row,
        labels=labels,
        missing=missing,
        case=case,
    )
    for message in reading.doubts:
        doubt(message)
    return reading.table


def _content(source: Any) -> bytes | str:
    if isinstance(source, bytes | bytearray | memoryview):
        _limits.FILE_BYTES.check(len(source), _SMALLER)
        return bytes(source)
    if hasattr(source, "read"):
        try:
            content: bytes | str = source.read(_limits.FILE_BYTES.most + 1)
        except UnicodeError:
            raise InputError("The file was opened in the wrong encoding. Give its path.") from None
        return content
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source must be a path, bytes or an open file; got {type(source)}.")
    if isinstance(source, str) and "\n" in source:
        raise InputError("source is text, not a path. Pass io.StringIO(text) to read it.")
    path = Path(source).expanduser()
    try:
        _limits.FILE_BYTES.check(path.stat().st_size, _SMALLER)
        with path.open("rb") as file:
            return _content(file)
    except OSError as error:
        raise InputError(
            f"Cannot open {str(source)!r}: {error.strerror}. Give the path of a file, in full or "
            "from the notebook's folder."
        ) from error


def _grid(content: bytes | str, sheet: Any, encoding: Any, separator: Any) -> Grid:
    _limits.FILE_BYTES.check(len(content), _SMALLER)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _workbook.read_sheet(content, sheet)
    if sheet is not None:
        raise InputError("This is a text file, which has no sheets. Leave out sheet.")
    if isinstance(content, str):
        return _text.split(content, separator)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old .xls or a locked workbook. Save it as plain xlsx or CSV.")
    text, encoding = _text.decode(content, encoding)
    grid = _text.split(text, separator)
    grid.settings["encoding"] = encoding
    return grid


def read(
    content: bytes | str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    labels: Iterable[str] | str = (),
    missing: Iterable[str] | str = (),
    case: str | None = None,
) -> Reading:
    """The table in a file's bytes or in pasted text, and how it was read."""
    if decimal is not None:
        one_of("decimal", decimal, ".,")
    if case is not None:
        one_of("case", case, ("merge", "keep"))
    labels, missing = _words(labels), _words(missing)
    grid = _grid(content, sheet, encoding, separator)
    body = _header.gather(grid, header_row)
    grid.rows.clear()
    for name in sorted(labels - set(body.columns)):
        raise unknown("column", name, body.columns)
    series, marks = _typed(body, grid, decimal, labels, missing, case)
    found = {"decimal": decimal or "".join(sorted(marks)) or ".", "header_row": body.header_row}
    settings = grid.settings | found
    return Reading(
        pd.DataFrame(series), body.numbers, settings, grid.sheets, body.skipped, grid.doubts
    )


def _typed(
    body: _header.Body,
    grid: Grid,
    decimal: str | None,
    labels: set[str],
    missing: set[str],
    case: str | None,
) -> tuple[dict[str, pd.Series], set[str]]:
    """Each column as numbers or labels, and the decimal marks that the file shows."""
    series, marks, others = {}, set(), []
    for name, cells in body.columns.items():
        quick = None if name in labels or missing else plain_numbers(cells, decimal)
        if quick is not None:
            series[name] = quick[0]
            marks |= quick[1]
        else:
            others.append(Column(name, cells, body.numbers, missing))
    numeric = {column for column in others if column.numeric and column.name not in labels}
    marks.update(*(column.marks for column in numeric))
    separator = grid.settings.get("separator")
    for column in others:
        if column in numeric:
            mark = decimal or column.decimal(marks, separator, grid.doubts)
            series[column.name] = column.as_numbers(mark, grid.doubts, forced=bool(decimal))
        else:
            series[column.name] = column.as_labels(
                case, grid.doubts, guarded=separator is not None, verbatim=column.name in labels
            )
    return {name: series[name] for name in body.columns}, marks


def _words(given: Any) -> set[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return {str(word) for word in given} if several else {str(given)}
