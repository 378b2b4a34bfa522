"""The algebra of a regular fraction, over the integers modulo 2.

A plan of 2^m treatments has 2^m columns of signs, each a product of some of m base factors. A
column is held as the integer whose bits say which, so multiplying columns is exclusive or.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from doe_widgets.core import _limits
from doe_widgets.core._checks import Floats
from doe_widgets.core.factorial._words import Word

Integers = NDArray[np.int64]


@functools.cache
def _hadamard(size: int) -> Floats:
    return 1.0 - 2.0 * (np.bitwise_count(np.arange(size)[:, None] & np.arange(size)) & 1)


def walsh(values: Any) -> Floats:
    """Yates's algorithm along the last axis: entry x is the sum over u of ±values[u].

    The sign is minus if u and x share an odd number of bits. Five passes are made at a time.
    """
    result = np.asarray(values, dtype=float)
    shape, done = result.shape, 1
    while done < shape[-1]:
        step = min(32, shape[-1] // done)
        if done == 1:
            result = result.reshape(-1, step) @ _hadamard(step)
        else:
            result = _hadamard(step) @ result.reshape(-1, step, done)
        done *= step
    return result.reshape(shape)


@functools.lru_cache(maxsize=64)
def krawtchouk(count: int) -> list[list[int]]:
    """Entry [j][w] sums all products of j out of `count` signs, of which w are minus."""
    rows = [[1] * (count + 1), [count - 2 * w for w in range(count + 1)]]
    for j in range(1, count):
        terms = zip(rows[1], rows[j], rows[j - 1], strict=True)
        rows.append([(s * a - (count - j + 1) * b) // (j + 1) for s, a, b in terms])
    return rows


def minus_counts(members: Any, count: int) -> Integers:
    """For sets of `count` columns, given by their indicators: the minus signs in each treatment."""
    return (count - walsh(members).astype(np.int64)) // 2


def span(columns: Iterable[int]) -> list[int]:
    """All products of independent columns, the identity first."""
    found = [0]
    for column in columns:
        found += [other ^ column for other in found]
    return found


def in_own_base(vectors: Iterable[int]) -> tuple[list[int], list[int]]:
    """Each vector as a product of the first independent ones, and the positions of those."""
    reduced: list[tuple[int, int]] = []
    columns: list[int] = []
    base: list[int] = []
    for at, vector in enumerate(vectors):
        column = 0
        for pivot, makeup in reduced:
            if vector ^ pivot < vector:
                vector, column = vector ^ pivot, column ^ makeup
        if vector:
            reduced.append((vector, column ^ (1 << len(base))))
            column = 1 << len(base)
            base.append(at)
        columns.append(column)
    return columns, base


@dataclass(frozen=True)
class Fraction:
    """Factor i is `signs[i]` times the product `columns[i]` of the factors at `base`."""

    columns: tuple[int, ...]
    signs: tuple[int, ...]
    base: tuple[int, ...]

    @classmethod
    def of_columns(cls, columns: Sequence[int]) -> "Fraction":
        rebased, base = in_own_base(columns)
        return cls(tuple(rebased), (1,) * len(columns), tuple(base))

    @classmethod
    def of_runs(cls, runs: NDArray[Any]) -> "Fraction":
        """The smallest regular fraction that holds the rows of a ±1 matrix."""
        changes = np.packbits(runs != runs[0], axis=0).T
        columns, base = in_own_base(int.from_bytes(change.tobytes()) for change in changes)
        low = sum(1 << bit for bit, at in enumerate(base) if runs[0, at] < 0)
        signs = (int(runs[0, i]) * (-1) ** (c & low).bit_count() for i, c in enumerate(columns))
        return cls(tuple(columns), tuple(signs), tuple(base))

    @property
    def size(self) -> int:
        return 1 << len(self.base)

    def column(self, word: Word) -> int:
        return functools.reduce(operator.xor, [self.columns[at] for at in word], 0)

    def sign(self, word: Word) -> int:
        return math.prod([self.signs[at] for at in word])

    def runs(self) -> Integers:
        """The treatments in standard order."""
        lows = np.arange(self.size)[::-1, None] & np.array(self.columns)
        return np.where(np.bitwise_count(lows) & 1, -1, 1) * np.array(self.signs)

    def cells(self, runs: NDArray[Any]) -> Integers:
        """Number each run by which of its base factors are low, as `walsh` needs."""
        return np.asarray((runs[:, self.base] < 0) @ (1 << np.arange(len(self.base))))

    def generators(self) -> list[tuple[int, Word]]:
        """Each added factor, with the base factors whose product it is."""
        return [
            (factor, tuple(at for bit, at in enumerate(self.base) if column >> bit & 1))
            for factor, column in enumerate(self.columns)
            if factor not in self.base
        ]

    def defining_words(self) -> list[Word]:
        count = len(self.columns)
        _limits.ENUMERATION.check(2 ** (count - len(self.base)), "Use word_length_pattern.")
        masks = span(sum(1 << at for at in (factor, *word)) for factor, word in self.generators())
        words = [tuple(at for at in range(count) if mask >> at & 1) for mask in masks[1:]]
        return sorted(words, key=lambda word: (len(word), word))

    @functools.cached_property
    def _minus(self) -> Integers:
        return minus_counts(np.bincount(self.columns, minlength=self.size), len(self.columns))

    @functools.cached_property
    def pattern(self) -> tuple[int, ...]:
        """The numbers of defining words of length 3, 4, ..., by MacWilliams's identity."""
        tally = np.bincount(self._minus).tolist()
        rows = krawtchouk(len(self.columns))[3:]
        return tuple(sum(map(operator.mul, row, tally)) // self.size for row in rows)

    @property
    def resolution(self) -> float:
        return next((length for length, n in enumerate(self.pattern, 3) if n), math.inf)

    def word_counts(self, longest: int) -> Integers:
        """Entry [j - 1, x] is the number of words of j factors on column x."""
        rows = np.array(krawtchouk(len(self.columns))[1 : longest + 1], dtype=float)
        return np.rint(walsh(rows[:, self._minus]) / self.size).astype(np.int64)

    def leaders(self, longest: int | None = None) -> dict[int, Word]:
        """The shortest word of each column, the earliest if several tie; in that order."""
        found: dict[int, Word] = {0: ()}
        queue = [0]
        for column in queue:
            word = found[column]
            if len(word) == longest:
                break
            for at in range(word[-1] + 1 if word else 0, len(self.columns)):
                if (product := column ^ self.columns[at]) not in found:
                    found[product] = (*word, at)
                    queue.append(product)
        del found[0]
        return found

    def chains(self, order: int) -> dict[int, list[Word]]:
        """The words of up to `order` factors, by column."""
        count = len(self.columns)
        lengths = range(1, min(order, count) + 1)
        _limits.ENUMERATION.check(sum(math.comb(count, n) for n in lengths), "Lower the order.")
        found: dict[int, list[Word]] = {}
        for length in lengths:
            for word in itertools.combinations(range(count), length):
                found.setdefault(self.column(word), []).append(word)
        return found
