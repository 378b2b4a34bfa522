"""A resample written as counts of rows, or as a matrix that picks them."""

from typing import Any

import numpy as np

from doe_widgets.core import _limits
from doe_widgets.core._checks import Floats, InputError


def weight_matrix(counts: Any) -> Floats:
    """The matrix P for which P @ X is the resample that takes row j of X `counts[j]` times.

    >>> weight_matrix([2, 1, 0, 1]).astype(int)
    array([[1, 0, 0, 0],
           [1, 0, 0, 0],
           [0, 1, 0, 0],
           [0, 0, 0, 1]])
    """
    drawn = rows_drawn(counts)
    if len(drawn) != 1:
        raise InputError("counts must be one resample: a count for each row of the data.")
    _limits.MATRIX_CELLS.check(drawn.size**2, "Repeat the rows with np.repeat instead.")
    return np.eye(drawn.size)[drawn[0]]


def rows_drawn(counts: Any, n: int | None = None) -> Any:
    """The positions drawn, a row for each resample, from a table of counts."""
    try:
        table = np.atleast_2d(np.asarray(counts, dtype=float))
    except (TypeError, ValueError):
        raise InputError("counts must be a table of whole numbers, a row a resample.") from None
    n = table.shape[1] if n is None else n
    if table.ndim != 2 or not table.size or table.shape[1] != n:
        raise InputError(
            f"counts needs a row for each resample and a column for each of the {n} rows of data; "
            f"its shape is {table.shape}."
        )
    sound = ((table >= 0) & (table == np.round(table))).all(axis=1)
    sound[sound] = table[sound].sum(axis=1) == n
    if not sound.all():
        raise InputError(
            f"The counts of resample {np.argmin(sound) + 1} must be whole numbers from 0 that add "
            f"up to {n}."
        )
    positions = np.tile(np.arange(n), len(table))
    return np.repeat(positions, table.astype(int).ravel()).reshape(table.shape)
