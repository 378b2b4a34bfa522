"""The fraction of least aberration for a size, and the smallest size for a resolution."""

import functools
import math

from doe_widgets.core._checks import InputError
from doe_widgets.core._limits import Limit
from doe_widgets.core.factorial._catalogue import CATALOGUE
from doe_widgets.core.factorial._fraction import Fraction
from doe_widgets.core.factorial._search import Found, out_of_reach, search
from doe_widgets.core.factorial._words import roman

SEARCHED_RUNS = Limit(4096, "runs in a fraction whose generators are searched for")
_EFFORT = 100


@functools.lru_cache(maxsize=256)
def least_aberration(base: int, count: int) -> Found:
    """The best fraction known of `count` factors in 2^base runs."""
    size, units = 1 << base, [1 << bit for bit in range(base)]
    if count <= base + 1:  # one word at most, and it holds every factor
        return Found(Fraction.of_columns([*units, size - 1][:count]), True)
    if (size, count) in CATALOGUE:
        proved, added = CATALOGUE[size, count]
        return Found(Fraction.of_columns([*units, *added]), proved)
    SEARCHED_RUNS.check(size, "Ask for fewer runs, or give generators.")
    if 2 * count <= size:
        return search(base, count, _EFFORT)[count]
    # Half of all columns hold the last base factor and make no word of three among themselves.
    # Take them all, and the best plan of half the size among the rest.
    rest = count - size // 2
    inner = least_aberration(min(base - 1, rest), rest).fraction.columns
    columns = Fraction.of_columns([*range(size // 2, size), *inner]).columns
    # Leaving out one column, or two, gives the same plan whichever they are.
    return Found(Fraction.of_columns([*units, *sorted({*columns} - {*units})]), count >= size - 3)


def catalogued(fraction: Fraction) -> Found | None:
    """The best fraction of the same size, if it can be had without a search."""
    base, count = len(fraction.base), len(fraction.columns)
    known = count <= base + 1 or (fraction.size, count) in CATALOGUE or 2 * count > fraction.size
    return least_aberration(base, count) if known else None


def _fewest_runs(count: int, resolution: int) -> int:
    """Rao's bound: the terms that a resolution keeps apart each need a column of their own."""
    order = (resolution - 1) // 2
    apart = sum(math.comb(count, n) for n in range(order + 1))
    return apart + (math.comb(count - 1, order) if resolution % 2 == 0 else 0)


def smallest(count: int, resolution: int) -> tuple[Found, bool]:
    """The smallest fraction found with a resolution, and whether none smaller exists."""
    if resolution >= count:
        return least_aberration(count - (resolution == count), count), True
    base, certain = (_fewest_runs(count, resolution) - 1).bit_length(), True
    while base >= count - 1 or 1 << base <= SEARCHED_RUNS.most:
        found = least_aberration(base, count)
        if found.fraction.resolution >= resolution:
            return found, certain
        base, certain = base + 1, found.proved or out_of_reach(base, count, resolution)
    raise InputError(
        f"No plan of resolution {roman(resolution)} for {count} factors was found within the limit "
        f"of {SEARCHED_RUNS.most:,} runs. Lower the resolution, or give generators."
    )
