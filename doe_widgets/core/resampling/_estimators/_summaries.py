"""The summaries that a typed statistic may use, each in two forms.

`direct` reduces the last axis of gathered resamples. `without` gives the summary with each set of
rows removed, at a cost that grows with the rows removed and not with those kept. It answers NaN
where subtraction would lose digits, and the caller computes those few directly.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from doe_widgets.core._checks import Floats
from doe_widgets.core.resampling._estimators._statistic import Rows

_CANCELLED = 1e-3  # a remainder below this share of its total is not trusted


class Removal:
    """Sets of positions among n, as the rows of a matrix. Short sets are padded with n."""

    def __init__(self, removed: Rows, n: int) -> None:
        self.removed, self.n = removed, n
        self.kept = n - (removed < n).sum(axis=1)

    def lost(self, x: Floats) -> Floats:
        return np.append(x, 0.0)[self.removed].sum(axis=1)

    def left(self, x: Floats) -> Floats:
        return x.sum() - self.lost(x)

    def ordered(self, x: Floats, *places: Any) -> list[Floats]:
        """The values at some places, from 0, in the sorted rows that are kept."""
        order = np.argsort(x)
        rank = np.full(self.n + 1, 3 * self.n)
        rank[order] = np.arange(self.n)
        # The number of rows kept below each row removed says whether it moves a place up.
        below = np.sort(rank[self.removed], axis=1) - np.arange(self.removed.shape[1])
        return [x[order[k + (below <= np.reshape(k, (-1, 1))).sum(axis=1)]] for k in places]


def _centred(x: Floats) -> Floats:
    """Deviations from the mean: exactly 0 for a constant, and accurate at any offset."""
    shifted = x - x[0]
    return shifted - shifted.mean()


def _sum_without(removal: Removal, x: Floats) -> Floats:
    size = np.abs(x)
    return np.where(removal.left(size) >= _CANCELLED * size.sum(), removal.left(x), np.nan)


def _products_without(removal: Removal, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Sums of squares and products about the means of the rows kept: xx, yy, xy."""

    def about_mean(a: Floats, b: Floats) -> Floats:
        return removal.left(a * b) - removal.left(a) * removal.left(b) / removal.kept

    def squares(a: Floats) -> Floats:
        left = about_mean(a, a)
        return np.where(left >= _CANCELLED * (a @ a), left, np.nan)

    dx, dy = _centred(x), _centred(y)
    xx, yy = squares(dx), squares(dy)
    return xx, yy, np.where(np.isnan(xx + yy), np.nan, about_mean(dx, dy))


def _shifted(x: Floats) -> tuple[Floats, Floats]:
    """Resamples less their first values, and the sums of these. A constant becomes exactly 0."""
    d = x - x[..., :1]
    return d, np.einsum("...i->...", d)


def _product(a: tuple[Floats, Floats], b: tuple[Floats, Floats]) -> Floats:
    return np.einsum("...i,...i->...", a[0], b[0]) - a[1] * b[1] / a[0].shape[-1]


def _variance(x: Floats) -> Floats:
    a = _shifted(x)
    return _product(a, a) / (x.shape[-1] - 1)


def _variance_without(removal: Removal, x: Floats) -> Floats:
    return _products_without(removal, x, x)[0] / (removal.kept - 1)


def _pearson(xx: Floats, yy: Floats, xy: Floats) -> Floats:
    return np.clip(xy / np.sqrt(xx) / np.sqrt(yy), -1, 1)


def _correlation(x: Floats, y: Floats) -> Floats:
    a, b = _shifted(x), _shifted(y)
    return _pearson(_product(a, a), _product(b, b), _product(a, b))


def _median_without(removal: Removal, x: Floats) -> Floats:
    low, high = removal.ordered(x, (removal.kept - 1) // 2, removal.kept // 2)
    return (low + high) / 2


class Summary(NamedTuple):
    arguments: int
    direct: Callable[..., Floats]
    without: Callable[..., Floats]


SUMMARIES = {
    "sum": Summary(1, lambda x: x.sum(axis=-1), _sum_without),
    "mean": Summary(1, lambda x: x.mean(axis=-1), lambda r, x: _sum_without(r, x) / r.kept),
    "var": Summary(1, _variance, _variance_without),
    "sd": Summary(1, lambda x: np.sqrt(_variance(x)), lambda r, x: _variance_without(r, x) ** 0.5),
    "cov": Summary(
        2,
        lambda x, y: _product(_shifted(x), _shifted(y)) / (x.shape[-1] - 1),
        lambda r, x, y: _products_without(r, x, y)[2] / (r.kept - 1),
    ),
    "corr": Summary(2, _correlation, lambda r, x, y: _pearson(*_products_without(r, x, y))),
    "median": Summary(1, lambda x: np.median(x, axis=-1), _median_without),
    "min": Summary(1, lambda x: x.min(axis=-1), lambda r, x: r.ordered(x, 0 * r.kept)[0]),
    "max": Summary(1, lambda x: x.max(axis=-1), lambda r, x: r.ordered(x, r.kept - 1)[0]),
}
