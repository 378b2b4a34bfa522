"""Deal the rows of a table into folds."""

import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from doe_widgets.core import _columns
from doe_widgets.core._checks import InputError, Seed, generator, whole


class Folds(NamedTuple):
    codes: Any  # each row's fold from 0, or -1 for a row that is only ever used for training
    labels: pd.Index
    scheme: str


def deal(data: pd.DataFrame, folds: Any, groups: str | None, rng: Seed) -> Folds:
    """Folds of rows, or of whole groups, whose sizes differ by at most one."""
    if groups is None:
        units, labels, what = np.arange(len(data)), data.index, "rows"
    elif not isinstance(groups, str):
        raise InputError("groups must be the name of one column of data, as in groups='farm'.")
    else:
        units, labels = pd.factorize(_columns.complete(data, groups))
        what = f"groups in {groups!r}"
    count, draws = len(labels), generator(rng)
    by = "" if groups is None else f" by {groups}"
    if count < 2:
        raise InputError(f"Cross-validation needs at least two {what}; there is one.")
    if isinstance(folds, str) and folds == "leave-one-out":
        return Folds(units, pd.Index(labels.to_flat_index()), folds + by)
    halves = isinstance(folds, str) and folds == "halves"
    if not halves and not (isinstance(folds, numbers.Real) and float(folds) > 0):
        raise InputError(
            "folds must be 'leave-one-out', 'halves', a number of folds, or the fraction of the "
            f"rows to hold out; got {folds!r}."
        )
    order = draws.permutation(count)
    if halves or folds < 1:
        held = count // 2 if halves else round(count * folds)
        if not 0 < held < count:
            raise InputError(f"Holding out {folds:g} of {count} {what} leaves one side empty.")
        scheme = f"{held:,} of {count:,} held out{by}"
        return Folds(np.where(order < held, 0, -1)[units], pd.RangeIndex(1, 2), scheme)
    k = whole("folds", folds, 2)
    if k > count:
        raise InputError(f"There are {count} {what}, too few for {k} folds. Use 'leave-one-out'.")
    return Folds((order % k)[units], pd.RangeIndex(1, k + 1), f"{k} folds{by}")
