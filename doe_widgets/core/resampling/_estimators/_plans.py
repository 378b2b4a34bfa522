"""Which rows each resample holds. Any resample can be made again, so none is stored."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import special

from doe_widgets.core import _batches, _limits
from doe_widgets.core._checks import Floats, InputError, Seed, listing, whole
from doe_widgets.core.resampling._estimators._statistic import CELLS, Rows


class Plan:
    size: int  # the number of resamples
    probabilities: Floats | None = None  # of each, if the plan is the whole law

    def rows(self, start: int, stop: int) -> Rows:
        """The positions in resamples `start` to `stop`, one resample a row."""
        raise NotImplementedError


def block_size(n: int) -> int:
    return max(CELLS // n, 1)


class Random(Plan):
    """Resample b depends on the seed, n and the strata alone, not on how many are drawn."""

    def __init__(self, n: int, size: int, rng: Seed, strata: Rows | None) -> None:
        self.size, self._n, self._strata = size, n, strata
        self._entropy = _batches.seeded(1, 1, rng)[0].seed.entropy
        if strata is not None:
            sizes = np.bincount(strata)
            self._members = np.argsort(strata, kind="stable")
            self._first, self._choices = (np.cumsum(sizes) - sizes)[strata], sizes[strata]

    def _block(self, number: int, count: int) -> Rows:
        rng = np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=(number,)))
        if self._strata is None:
            return rng.integers(self._n, size=(count, self._n))
        return self._members[self._first + rng.integers(self._choices, size=(count, self._n))]

    def rows(self, start: int, stop: int) -> Rows:
        size = block_size(self._n)
        numbers = range(start // size, (stop - 1) // size + 1)
        blocks = [self._block(k, min(stop - k * size, size)) for k in numbers]
        return (blocks[0] if len(blocks) == 1 else np.concatenate(blocks))[start % size :]


class Listed(Plan):
    def __init__(self, rows: Any, probabilities: Floats | None = None) -> None:
        self.size, self._rows, self.probabilities = len(rows), rows, probabilities

    def rows(self, start: int, stop: int) -> Rows:
        return self._rows[start:stop].astype(np.intp)


def from_counts(counts: Any, n: int) -> Listed:
    try:
        matrix = np.array(counts, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.shape[1] != n or len(matrix) < 2:
        turned = " Transpose it." if matrix.ndim == 2 and len(matrix) == n else ""
        raise InputError(
            f"counts must have a row for each of at least 2 resamples, and a column for each of "
            f"the {n} observations.{turned}"
        )
    wrong = (matrix < 0).any(axis=1) | (matrix != np.round(matrix)).any(axis=1)
    if (wrong := wrong | (np.abs(matrix).sum(axis=1) != n)).any():
        raise InputError(
            f"Each row of counts must hold whole numbers from 0 that add up to {n}. Correct the "
            f"rows at positions {listing(np.flatnonzero(wrong))}."
        )
    positions = np.repeat(np.tile(np.arange(n), len(matrix)), matrix.astype(np.intp).ravel())
    return Listed(positions.reshape(-1, n))


def distinct_resamples(n: int) -> int:
    """How many resamples of n different rows there are, order apart: C(2n - 1, n).

    >>> distinct_resamples(5), distinct_resamples(10)
    (126, 92378)
    """
    n = whole("n", n, 1, 100_000)
    return math.comb(2 * n - 1, n)


def enumerated(n: int) -> Listed:
    """Every resample, with its multinomial probability."""
    count = distinct_resamples(min(n, 100))
    _limits.ENUMERATION.check(count, "That allows 11 rows. Give n_resamples a number.")
    subsets = itertools.combinations_with_replacement(range(n), n)
    rows = np.fromiter(itertools.chain.from_iterable(subsets), np.int8, count * n).reshape(count, n)
    repeats = sum(special.gammaln((rows == row).sum(axis=1) + 1) for row in range(n))
    return Listed(rows, np.exp(special.gammaln(n + 1) - repeats - n * np.log(n)))
