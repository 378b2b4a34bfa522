"""Exact designs: whole runs, by exchange from many starts."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import InputError, Seed, generator, one_of, whole
from doe_widgets.core.optimal import _moving
from doe_widgets.core.optimal._design import ExactDesign, from_rows, runs_done
from doe_widgets.core.optimal._model import AnyModel
from doe_widgets.core.optimal._problem import TIE, Indices, Problem, pose
from doe_widgets.core.optimal._search import Search
from doe_widgets.core.optimal._space import Space
from doe_widgets.core.optimal._task import BLOCK, Task, assign_blocks, block_contrasts
from doe_widgets.core.optimal.criteria import Criterion, J

_LISTED = {"auto": None, "candidates": True, "coordinates": False}
_COORDINATE_STARTS = 5


def exact_design(
    model: AnyModel,
    space: Space | pd.DataFrame,
    runs: int,
    *,
    criterion: str | Criterion = "D",
    replicates: bool = True,
    done: Any = None,
    blocks: int | Iterable[int] | None = None,
    polish: bool = False,
    method: str = "auto",
    starts: int | None = None,
    start: Any = None,
    rng: Seed = None,
) -> ExactDesign:
    """The best design of `runs` runs that the search finds.

    Parameters
    ----------
    model
        "linear", "interactions", "quadratic", a formula, a `Nonlinear`, a `GLM` or a `Model`.
    space
        A `Space`, or a table of candidates.
    criterion
        "D", "A", "E", "G", "V" (or "I", "Q"), or an object from `optimal.criteria`.
    replicates
        Whether a candidate may be used more than once.
    done
        A table of runs already made. `runs` new ones are chosen to complete them.
    blocks
        A number of blocks, or their sizes. Each has a fixed effect; the table gains "block".
    polish
        After the search, move the continuous factors off the grid.
    method
        "candidates" exchanges runs with a list of the whole grid. "coordinates" changes one
        factor at a time and lists nothing; "auto" takes it past 100,000 grid points.
    starts
        How many climbs to make: by default 30, or fewer where each is slow. More never gives a
        worse design on the grid for the same seed.
    start
        A table of runs to use as the first start, each moved to its nearest candidate.
        With `starts=1`, this is a quick update after a small change to the region.

    >>> exact_design("quadratic", Space({"x": (-1, 1)}), runs=6, rng=0)
    ExactDesign(D criterion, 6 runs on 3 points, normed determinant 0.1481)
    """
    listed = _LISTED[one_of("method", method, _LISTED)]
    if listed is False and not isinstance(space, Space):
        raise InputError("Coordinate exchange needs a Space, not a table of candidates.")
    earlier = runs_done(done, space)
    problem, runs = pose(model, space, listed, earlier), whole("runs", runs, 1, 10_000)
    own_column = earlier is not None and BLOCK in problem.model.factors
    groups = None if own_column and blocks is None else assign_blocks(blocks, runs, earlier)
    problem.check_runs(runs, replicates, _least_runs(problem, earlier, groups))
    task, random = Task(problem, criterion, runs, earlier, groups), generator(rng)
    first = None if start is None else problem.nearest(getattr(start, "table", start))
    if first is not None and len(first) != runs:
        raise InputError(f"start has {len(first)} runs, but runs={runs}.")
    usual = task.objective.starts if problem.listed else _COORDINATE_STARTS
    climbs = whole("starts", usual if starts is None else starts, 1)
    search = Search(task, runs, replicates, random)
    if first is None and isinstance(criterion, J):  # Box and Draper's rule of thumb, as a start
        plain = Search(Task(problem, "V", runs, earlier, groups), runs, replicates, random)
        first = search.contracted(_best(plain, None, 6))
    if problem.listed:
        rows = _best(search, first, climbs)
    else:
        task, rows = task.including(_by_coordinates(search, first, climbs))
    if polish:
        points = task.problem.candidates.take(rows)
        task, rows = task.including(_moving.polish(task, points, replicates))
    return from_rows(task, rows)


def _least_runs(problem: Problem, done: pd.DataFrame | None, blocks: Indices | None) -> int:
    """One run for each parameter and contrast between blocks that the runs done leave open."""
    known = np.empty((0, problem.parameters)) if done is None else problem.at(done)
    if blocks is not None:
        known = np.hstack([known, block_contrasts(blocks)[blocks[: len(known)]]])
    return known.shape[1] - (int(np.linalg.matrix_rank(known, 1e-7)) if len(known) else 0)


def _best(search: Search, first: Indices | None, climbs: int) -> Indices:
    return next(itertools.islice(search.attempts(first), climbs - 1, None))[1]


def _by_coordinates(search: Search, first: Indices | None, climbs: int) -> pd.DataFrame:
    """Each start is a climb on a sample of the grid, which coordinate exchange then improves."""
    space, least, best = search.task.problem.space, math.inf, np.arange(0)
    assert isinstance(space, Space)
    for climb in range(climbs):
        picks = space._sampled[_best(search, None if climb else first, 1)]
        loss, picks = _moving.coordinate_exchange(search.task, picks, search.replicates)
        if loss < least - TIE:
            least, best = loss, picks
    return pd.DataFrame(space._picked(best.T))


def determinant_curve(
    model: AnyModel,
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
    sizes, values = [problem.check_runs(size, replicates) for size in runs], []
    for size in sizes:
        search = Search(task := Task(problem, runs=size), size, replicates, random)
        values.append(task.objective.value(search.loss(_best(search, None, starts))))
    return pd.Series(np.exp(values), pd.Index(sizes, name="runs"), name="normed_determinant")
