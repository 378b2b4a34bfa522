"""The cells of one sheet of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from doe_widgets.core import _limits
from doe_widgets.core._checks import InputError, listing
from doe_widgets.tables._grid import TOP, Ambiguity, Cell, Grid, check_size, file_rows

_SAVE = "Save it again from your spreadsheet, as xlsx or CSV."
_UNCOMPUTED = re.compile(
    rb'<c r="[A-Z]+(\d+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')  # past column Z, and not empty
_LAST_ROW = 1_048_576  # of an Excel sheet


def read_sheet(content: bytes, sheet: str | None) -> Grid:
    """The sheet named, or the only visible one that holds something."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        _limits.FILE_BYTES.check(unpacked, "That is the workbook unpacked. Save one sheet as CSV.")
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"This is an archive or an OpenDocument file, not xlsx. {_SAVE}")
        for name in archive.namelist():
            if "worksheets/" in name:
                _refuse_large(archive.read(name))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles that openpyxl lacks
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page, names = _choose(book, sheet)
            grid = Grid([], [], {"sheet": page.title}, names)
            _fill(grid, page)
        with page._get_source() as source:
            uncomputed = sorted({int(row) for row in _UNCOMPUTED.findall(source.read())})
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, XML or openpyxl
        raise InputError(f"The workbook is damaged and cannot be read. {_SAVE}") from error
    if uncomputed:
        grid.doubts.append(f"Formulas in {file_rows(uncomputed)} have no stored value. {_SAVE}")
    return grid


def _refuse_large(xml: bytes) -> None:
    """Measure a sheet without parsing it. Up to `TOP` of its rows may be titles."""
    from openpyxl.utils import column_index_from_string

    rows = xml.count(b"</row>")
    far = {match[1].decode() for match in _FAR_CELL.finditer(xml)}
    columns = max(map(column_index_from_string, far), default=1)
    check_size(rows - 1 if rows > _limits.FILE_ROWS.most + TOP else 0)
    check_size(max(rows - TOP, 0), columns)


def _choose(book: Any, sheet: str | None) -> tuple[Any, list[str]]:
    for page in book.worksheets:
        page.reset_dimensions()  # some programs declare the wrong size
    used = [page for page in book.worksheets if _holds_something(page)]
    names = [page.title for page in used]
    if not used:
        raise InputError("The workbook is empty.")
    if sheet is not None:
        if sheet not in names:
            raise Ambiguity(f"No sheet named {sheet!r} holds data.", "sheet", names)
        return book[sheet], names
    shown = [page for page in used if page.sheet_state == "visible"] or used
    if len(shown) > 1:
        raise Ambiguity(f"The workbook has several sheets: {listing(names)}.", "sheet", names)
    return shown[0], names


def _holds_something(page: Any) -> bool:
    rows = zip(range(_LAST_ROW), page.iter_rows(values_only=True), strict=False)
    return any(row.count(None) < len(row) for _, row in rows)


def _fill(grid: Grid, page: Any) -> None:
    cells = 0
    for number, found in enumerate(page.iter_rows(), 1):
        cells += len(found)
        if cells > _limits.FILE_CELLS.most or number > _LAST_ROW:
            check_size(number, -(-cells // number))
        row = ["" if cell.value is None else _value(cell) for cell in found]
        while row and isinstance(row[-1], str) and not row[-1].strip():
            row.pop()
        if row:
            grid.rows.append(tuple(row))
            grid.numbers.append(number)


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # a code, shown as 01
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value if isinstance(value, int | float) else str(value)
