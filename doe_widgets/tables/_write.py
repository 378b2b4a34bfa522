"""Write tables as CSV or xlsx, with text that stays text."""

import csv
import io
import math
import numbers
import os
import re
import secrets
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import InputError, one_of
from doe_widgets.tables._grid import check_size
from doe_widgets.tables._numbers import is_number

_KINDS = ("csv", "tsv", "txt", "xlsx")
_FORMULA = re.compile(r"'*\s*[-=+@]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST = 32_767  # characters in an Excel cell


def write_table(
    table: Any, path: str | os.PathLike[str], *, overwrite: bool = False, decimal: str = "."
) -> None:
    """Write a DataFrame, or a result's `table`, as .csv, .tsv, .txt or .xlsx.

    The file appears whole or not at all, and replaces another only with `overwrite=True`. Row
    labels become the first column, unless they are unnamed row numbers. `decimal=","` writes
    decimal commas and semicolons, as a French spreadsheet expects of a CSV file.

    >>> import tempfile
    >>> from doe_widgets.tables import read_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_table(pd.DataFrame({"note": ["=1+1"], "y": [2.5]}), f"{folder}/runs.csv")
    ...     read_table(f"{folder}/runs.csv")
       note    y
    0  =1+1  2.5
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name such as 'runs.csv'; got {type(path)}.")
    target = Path(path).expanduser()
    kind = one_of("file ending", target.suffix.lower().lstrip("."), _KINDS)
    taken = InputError(f"{str(path)!r} exists. Choose another name, or pass overwrite=True.")
    if os.path.lexists(target) and not overwrite:
        raise taken
    content = as_bytes(table, kind, decimal)
    try:
        _put(content, target.resolve(), overwrite)
    except FileExistsError:
        raise taken from None
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Check that its folder exists and has "
            "room, and that no other program has the file open."
        ) from error


def _put(content: bytes, target: Path, overwrite: bool) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            try:
                os.link(draft, target)  # unlike a rename, fails if the name was taken meanwhile
                return
            except OSError:  # taken, or a disk without hard links
                target.touch(exist_ok=False)
        elif target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def as_bytes(table: Any, kind: str, decimal: str = ".") -> bytes:
    """A table as the content of a file with the given ending."""
    one_of("decimal", decimal, ".,")
    flat = with_labels(as_frame(table))
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in flat]
    columns = [
        [name, *(_cell(value) for value in column.tolist())]
        for name, (_, column) in zip(names, flat.items(), strict=True)
    ]
    if one_of("file ending", kind, _KINDS) == "xlsx":
        check_size(len(flat), len(names))
        return _workbook(columns)
    separator = "\t" if kind != "csv" else ";" if decimal == "," else ","
    text = io.StringIO()
    texts = ([_text(cell, decimal, separator) for cell in column] for column in columns)
    rows = zip(*texts, strict=True)
    # A row of empty cells would be taken for a gap.
    filled = (row if any(row) else ["#N/A"] * len(row) for row in rows)
    csv.writer(text, delimiter=separator).writerows(filled)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.Series):
        return table.to_frame("value" if table.name is None else table.name)
    frame = table if isinstance(table, pd.DataFrame) else getattr(table, "table", None)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give a DataFrame, or a result that has a table; got {type(table)}.")
    return frame


def with_labels(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its row labels as first columns, unless they are unnamed numbers."""
    index = table.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu":
        return table.reset_index(drop=True)
    names, used = [], set(table.columns)
    for level in index.names:
        name = "label" if level is None else level
        while name in used:
            name = f"{name} (row)"
        used.add(name)
        names.append(name)
    return table.rename_axis(names).reset_index()


def _cell(value: Any) -> str | float | bool | None:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, str | int):
        return None if value == "" else value
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value)
    return str(value).removesuffix(" 00:00:00")


def _text(cell: Any, decimal: str, separator: str) -> str:
    if isinstance(cell, str):
        harmless = cell in ("+", "-") or is_number(cell)
        return f"'{cell}" if _FORMULA.match(cell) and not harmless else cell
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    text = repr(cell)
    if separator != "," and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        text += "0"  # 1,234 could be read as thousands, but 1,2340 cannot
    return text.replace(".", decimal)


def _workbook(columns: list[list[Any]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    for column in columns:
        for row, value in enumerate(column, 1):
            if isinstance(value, str) and (len(value) > _LONGEST or _CONTROL.search(value)):
                raise InputError(
                    f"Column {column[0]!r} has, in row {row} of the sheet, a control character or "
                    f"more than {_LONGEST:,} characters, which xlsx cannot hold. Write CSV."
                )
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("data")
    page.freeze_panes = "A2"
    for place, column in enumerate(columns, 1):
        width = max(len(value) for value in column[:100] if isinstance(value, str))
        page.column_dimensions[get_column_letter(place)].width = min(max(width + 2, 11), 40)

    def stored(value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        # openpyxl would take "=1+1" for a formula, and round a number to 16 digits.
        cell = WriteOnlyCell(page, str(value))
        cell.data_type = "n" if not isinstance(value, str) and math.isfinite(value) else "s"
        if isinstance(value, str) and _FORMULA.match(value):
            cell.quotePrefix = True
        return cell

    for cells in zip(*columns, strict=True):
        blank = all(value is None for value in cells)
        page.append([stored("#N/A" if blank else value) for value in cells])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
