"""Exact designs: exchange from many starts."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import InputError, Seed, generator, one_of, whole
from doe_widgets.core.optimal import _exchange
from doe_widgets.core.optimal._design import ExactDesign, from_rows
from doe_widgets.core.optimal._model import Model
from doe_widgets.core.optimal._problem import TIE, Indices, Problem, pose
from doe_widgets.core.optimal._space import Space


def exact_design(
    model: str | Model,
    space: Space | pd.DataFrame,
    runs: int,
    *,
    criterion: str = "D",
    replicates: bool = True,
    starts: int = 30,
    start: Any = None,
    rng: Seed = None,
) -> ExactDesign:
    """The best design of `runs` runs found among the candidates.

    Parameters
    ----------
    model
        "linear", "interactions", "quadratic", a formula or a `Model`.
    space
        A `Space`, or a table of candidates.
    replicates
        Whether a candidate may be used more than once.
    starts
        How many starts to climb from. More never gives a worse design for the same seed.
    start
        A table of runs to use as the first start, each moved to its nearest candidate.
        With `starts=1`, this is a quick update after a small change to the region.

    >>> exact_design("quadratic", Space({"x": (-1, 1)}), runs=6, rng=0)
    ExactDesign(D criterion, 6 runs on 3 points, normed determinant 0.1481)
    """
    one_of("criterion", criterion, ["D"])
    problem = pose(model, space)
    runs, starts = problem.check_runs(runs, replicates), whole("starts", starts, 1)
    first = None if start is None else problem.nearest(start)
    if first is not None and len(first) != runs:
        raise InputError(f"start has {len(first)} runs, but runs={runs}.")
    return from_rows(problem, _search(problem, runs, replicates, starts, first, generator(rng)))


def _search(
    problem: Problem,
    runs: int,
    replicates: bool,
    starts: int,
    first: Indices | None,
    rng: np.random.Generator,
) -> Indices:
    f = problem.regressors
    best: list[int] = []
    best_value = -np.inf
    for attempt in range(starts):
        rows = first if attempt == 0 else None
        if attempt % 2:  # every other start redraws a few runs of the best design so far
            rows = np.array(best)
            moved = rng.choice(runs, min(runs, max(2, runs // 3)), replace=False)
            rows[moved] = rng.integers(len(f), size=len(moved))
        if (
            rows is None
            or not (replicates or len(set(rows)) == runs)
            or not _exchange.is_regular(f[rows])
        ):
            rows = _exchange.random_start(f, runs, replicates, rng)
        for _ in _exchange.exchanges(f, rows, replicates):
            pass
        value, found = problem.log_determinant(rows), sorted(rows.tolist())
        if value > best_value + TIE or (value > best_value - TIE and found < best):
            best, best_value = found, value
    return np.array(best)


def determinant_curve(
    model: str | Model,
    space: Space | pd.DataFrame,
    runs: Iterable[int],
    *,
    replicates: bool = True,
    starts: int = 30,
    rng: Seed = None,
) -> pd.Series:
    """The best normed determinant for each number of runs. Its peaks are the economical sizes.

    >>> determinant_curve("linear", Space({"x": (-1, 1)}), [2, 3, 4], rng=0).round(2).tolist()
    [1.0, 0.89, 1.0]
    """
    problem, random, starts = pose(model, space), generator(rng), whole("starts", starts, 1)
    sizes = [problem.check_runs(size, replicates) for size in runs]
    found = [_search(problem, size, replicates, starts, None, random) for size in sizes]
    values = np.exp([problem.log_determinant(rows) for rows in found])
    return pd.Series(values, pd.Index(sizes, name="runs"), name="normed_determinant")
