"""Search for fractions of minimum aberration, by adding one column at a time.

Every fraction of resolution R contains one with a factor fewer and resolution R or more. So
extending one plan of each class, in every way, reaches every class of the next size. While no
class has been left out, the best plan reached is proved best. When classes grow too many, the
search goes on from the most promising alone, and proves nothing more.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from doe_widgets.core.factorial._fraction import (
    Fraction,
    Integers,
    krawtchouk,
    minus_counts,
    walsh,
)

_LENGTHS = 5  # word lengths by which plans are ranked; finalists are compared on all
_SCRAMBLE = (np.arange(2**16, dtype=float) ** 3 % 65521) ** 2 % 65519


class Found(NamedTuple):
    fraction: Fraction
    proved: bool
    complete: bool = False  # no class of this size was left out


def _members(plans: Integers, size: int) -> Any:
    members = np.zeros((len(plans), size))
    np.put_along_axis(members, plans, 1.0, axis=1)
    return members


def _scrambled(values: Any) -> Any:
    return _SCRAMBLE[values.astype(np.int64) & 0xFFFF]


def one_of_each_class(plans: Integers, size: int) -> Integers:
    """The positions of plans to keep, so that each plan left out is a kept one relabelled.

    Each plan is rewritten in a base chosen by marks that do not depend on labels. Plans that come
    out equal are certainly equivalent; a tie between marks can only keep a class twice.
    """
    rows = np.arange(len(plans))[:, None]
    members = _members(plans, size)
    marks, spanned = members.copy(), np.zeros((len(plans), 1), dtype=np.int64)
    while spanned.shape[1] < size:
        marks = _scrambled(marks + walsh(_scrambled(walsh(marks))) / 2)
        free = (marks + 1) * members
        free[rows, spanned] = 0
        chosen = free.argmax(axis=1)[:, None]
        marks[rows, chosen] += 12345
        spanned = np.hstack([spanned, spanned ^ chosen])
    keys = np.packbits(members[rows, spanned] > 0, axis=1)
    return np.sort(np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True)[1])


def grow(base: int, resolution: int, effort: int, pool: Any = None) -> Iterator[Found]:
    """The best fraction of at least this resolution in 2^base runs, for each number of factors.

    `effort` is the most plans classified in a step. `pool` restricts the columns.
    """
    size = 1 << base
    plans, patterns = 1 << np.arange(base)[None, :], np.zeros((1, _LENGTHS))
    usable = np.ones(size, dtype=bool) if pool is None else np.isin(np.arange(size), pool)
    complete = pool is None
    while True:
        count = plans.shape[1]
        table = np.zeros((count + resolution + _LENGTHS, count + 1))
        table[: count + 1] = krawtchouk(count)
        minus = minus_counts(_members(plans, size), count)
        # Adding a column makes a defining word of every word that already lies on it.
        words = walsh(table[: resolution - 1 + _LENGTHS, minus]) / size
        parent, column = np.nonzero(usable & ~words[: resolution - 1].any(axis=0))
        if not len(parent):
            return
        patterns = patterns[parent] + words[resolution - 1 :, parent, column].T
        order = np.lexsort(patterns.T[::-1])
        tied = (patterns[order] == patterns[order[0]]).all(axis=1).sum()
        proved = bool(complete and tied <= effort)
        if len(order) > effort:
            complete = False
            rest = order[tied:]
            novel = np.diff(patterns[rest], axis=0, prepend=-1).any(axis=1)
            order = np.concatenate([order[: min(tied, effort)], rest[novel][: effort // 20]])
        plans = np.column_stack([plans[parent[order]], column[order]])
        kept = one_of_each_class(plans, size)
        plans, patterns = plans[kept], patterns[order[kept]]
        finalists = (Fraction.of_columns(plan) for plan in plans[kept < tied].tolist())
        yield Found(min(finalists, key=lambda fraction: fraction.pattern), proved, complete)


def _pools(base: int) -> list[list[int]]:
    """Two large plans of resolution IV, within which the best crowded plans tend to lie."""
    odd = [column for column in range(1 << base) if column.bit_count() % 2]
    doubled = [column for column in range(1 << base) if column & 15 in (1, 2, 4, 8, 15)]
    return [odd, list(Fraction.of_columns(doubled).columns)]


def search(base: int, most: int, effort: int) -> dict[int, Found]:
    """The best fractions found in 2^base runs, by number of factors up to `most`."""
    best: dict[int, Found] = {}
    for resolution in range(base + 1, 2, -1):
        for pool in [None, *(_pools(base) if resolution == 4 and base > 6 else [])]:
            for found in grow(base, resolution, effort, pool):
                count = len(found.fraction.columns)
                held = best.setdefault(count, found)
                if (found.fraction.pattern, -found.proved) < (held.fraction.pattern, -held.proved):
                    best[count] = found
                if count >= most:
                    break
            if most in best and best[most].proved:
                return best
        if most in best:
            break
    return best


def out_of_reach(base: int, count: int, resolution: int) -> bool:
    """Whether a short, complete search proves that no such fraction exists."""
    steps = grow(base, resolution, effort=2**19 >> base)
    return all(found.complete and len(found.fraction.columns) < count for found in steps)
