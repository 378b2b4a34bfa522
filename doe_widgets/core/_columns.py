"""Take columns from a user's table, naming every unusable cell by row and column."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, InputError, listing, unknown
from doe_widgets.core._expression import quote


def as_table(data: Any, name: str = "data") -> pd.DataFrame:
    """A DataFrame with at least one row and distinct text column names."""
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"{name} must hold columns of one length: {error}.") from None
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame or a dict of columns; got {type(data)}.")
    if not all(isinstance(c, str) for c in data.columns):
        data = data.rename(columns=str)
    if data.columns.has_duplicates:
        twice = data.columns[data.columns.duplicated()].unique()
        raise InputError(f"{name} has more than one column named {listing(twice)}. Rename them.")
    if data.empty:
        raise InputError(f"{name} is empty: it needs at least one row and one column.")
    return data


def rows(index: pd.Index, where: Any) -> str:
    """Name rows by their labels: 'row 3' or 'rows 3, 7'. pandas' own numbering is explained."""
    labels = index[np.asarray(where, dtype=bool)]
    counted = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    origin = " (counting from 0)" if counted else ""
    return f"row{'s' if len(labels) > 1 else ''} {listing(labels)}{origin}"


def complete(data: pd.DataFrame, name: str) -> pd.Series:
    """A column that exists and has no missing value."""
    if name not in data.columns:
        raise unknown("column", name, data.columns)
    column = data[name]
    missing = pd.isna(column.array)
    if missing.any():
        raise InputError(
            f"Column {name!r} has no value in {rows(data.index, missing)}. "
            "Fill in the values or remove the rows."
        )
    return column


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is typed as numbers rather than labels."""
    return column.dtype.kind in "iuf"


def numbers(data: pd.DataFrame, name: str) -> Floats:
    """A column as finite floats."""
    if name in data.columns and (column := data[name]).dtype == np.float64:
        values: Floats = column.to_numpy()
        if np.isfinite(values).all():
            return values
    column = complete(data, name)
    if column.dtype.kind in "mMc":
        raise InputError(f"Column {name!r} holds {column.dtype} values. Convert them to numbers.")
    if column.dtype.kind not in "iufb":
        converted = pd.to_numeric(column.astype(object), errors="coerce")
        text = converted.isna().to_numpy()
        if text.any():
            raise InputError(
                f"Column {name!r} must hold numbers, but has {listing(column[text], 3)} in "
                f"{rows(data.index, text)}. Correct the cells or choose another column."
            )
        column = converted
    values = column.to_numpy(dtype=float)
    if not np.isfinite(values).all():
        raise InputError(
            f"Column {name!r} is infinite in {rows(data.index, ~np.isfinite(values))}. "
            "Correct the values or remove the rows."
        )
    return values


def levels(data: pd.DataFrame, name: str) -> list[Any]:
    """The levels present in a column of labels: in the order of its categories, else sorted."""
    column = complete(data, name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.remove_unused_categories().cat.categories)
    return sorted(column.drop_duplicates().tolist(), key=lambda v: (isinstance(v, str), v))


def refuse_stray_text(data: pd.DataFrame, name: str) -> None:
    """Refuse a text column that is mostly numbers, which a model would take for a factor."""
    column = complete(data, name)
    if is_numeric(column) or column.dtype == bool or isinstance(column.dtype, pd.CategoricalDtype):
        return
    text = pd.to_numeric(column.astype(object), errors="coerce").isna().to_numpy()
    if 0 < text.sum() < len(column) / 2:
        raise InputError(
            f"Column {name!r} holds numbers, but also {listing(column[text], 3)} in "
            f"{rows(data.index, text)}. Correct the cells; if they are all labels, write "
            f"C({quote(name)}) in the formula or give the column the category type."
        )
