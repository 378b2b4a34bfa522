"""Approximate designs: the optimal share of the runs for each candidate."""

from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, InputError, doubt, number, whole
from doe_widgets.core.optimal._design import ApproximateDesign, from_weights, runs_done
from doe_widgets.core.optimal._model import AnyModel
from doe_widgets.core.optimal._moving import Freedom
from doe_widgets.core.optimal._problem import pose
from doe_widgets.core.optimal._space import Space
from doe_widgets.core.optimal._task import BLOCK, Task
from doe_widgets.core.optimal._weights import optimal_weights
from doe_widgets.core.optimal.criteria import Criterion


def approximate_design(
    model: AnyModel,
    space: Space | pd.DataFrame,
    *,
    criterion: str | Criterion = "D",
    runs: int | None = None,
    done: Any = None,
    polish: bool = False,
    tolerance: float | None = None,
) -> ApproximateDesign:
    """The optimal share of the runs for each candidate, with a proof of its efficiency.

    Parameters
    ----------
    model, space, criterion, done
        As in `exact_design`.
    runs
        How many runs will be shared out. Only J, and a design with runs `done`, depend on it.
    polish
        Move the support off the grid, by refining the grid around it.
    tolerance
        Stop once the equivalence theorem proves an efficiency of 1 - `tolerance`.
        By default 1e-7 for D, and 1e-6 otherwise.

    >>> approximate_design("quadratic", Space({"x": (-1, 1)})).table.round(4).to_dict("list")
    {'x': [-1.0, 0.0, 1.0], 'weight': [0.3333, 0.3333, 0.3333]}
    """
    earlier = runs_done(done, space)
    if earlier is not None and BLOCK in earlier.columns and earlier[BLOCK].nunique() > 1:
        raise InputError("An approximate design takes no blocks. Use exact_design.")
    size = None if runs is None else whole("runs", runs, 1)
    task = Task(pose(model, space, done=earlier), criterion, size, earlier)
    default = 1e-7 if task.criterion.name == "D" else 1e-6
    tolerance = number("tolerance", default if tolerance is None else tolerance, above=0, below=1)
    weights, floor = optimal_weights(task, tolerance)
    if polish:
        task, weights, floor = _refined(task, weights, floor, tolerance)
    design = from_weights(task, weights, floor)
    if design.efficiency_bound < 1 - tolerance:
        doubt(f"The search stopped at a proved efficiency of {design.efficiency_bound:.9f}.")
    return design


def _refined(
    task: Task, weights: Floats, floor: float, tolerance: float
) -> tuple[Task, Floats, float]:
    """Offer ever finer steps around the support, and join the points that then share a site."""
    rows = np.flatnonzero(weights)
    support = task.problem.candidates.take(rows)
    freedom, step = Freedom(task.problem.space, support), 1.0
    best = task.loss(task.pools[0][rows], weights[rows]), task, weights, floor
    step /= freedom.space.levels - 1
    for _ in range(60):
        freedom, who = Freedom(task.problem.space, support), np.arange(len(support))
        near, source = freedom.around(freedom.start, who, step / 2)
        offered = freedom.table(np.vstack([freedom.start, near]), np.append(who, source))
        finer, added = task.including(offered)
        weights, floor = optimal_weights(finer, 1e-11, added)
        rows = np.flatnonzero(weights > 1e-7)
        shares, before = weights[rows] / weights[rows].sum(), best[0]
        support = finer.problem.candidates.take(rows)
        freedom, who = Freedom(task.problem.space, support), np.arange(len(support))
        for radius in (max(1.01 * step, 1e-3), 0):
            places, owners, cluster = freedom.merged(freedom.start, who, shares, radius)
            joined, total = freedom.tidy(places, owners), np.bincount(cluster, shares).astype(float)
            loss = task.loss(task.features(joined), total)
            if (
                not radius
                or loss < task.loss(finer.pools[0][rows], shares) + step**2 + tolerance / 9
            ):
                break
        if loss < best[0] + tolerance / 100:
            last, places_at = task.including(joined)
            spread = np.bincount(places_at, total, len(last.problem.candidates)).astype(float)
            best = loss, last, spread, floor
        support = joined
        if before - loss < step**2:  # otherwise the support is still on its way
            step /= 2.5
        if step < 3e-6:
            break
    return best[1], best[2], min(best[3], floor)
