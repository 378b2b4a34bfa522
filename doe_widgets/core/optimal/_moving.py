"""Searches that make their candidates as they go: coordinate exchange, and polishing."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core import _limits
from doe_widgets.core._checks import Floats, InputError
from doe_widgets.core.optimal._exchange import is_regular
from doe_widgets.core.optimal._problem import TIE, Indices
from doe_widgets.core.optimal._space import Space
from doe_widgets.core.optimal._task import Task
from doe_widgets.core.optimal.criteria._base import moments, swap
from doe_widgets.core.optimal.criteria._determinant import Determinant

_DIGITS = 6  # of a factor's range, kept in a polished setting
_MOST_DIRECTIONS = 100


def _move_each(
    task: Task,
    design: Floats,
    weights: Floats,
    offers: Floats,
    owners: Indices,
    gain: float,
    free: Callable[[int], bool] = lambda offer: True,
) -> dict[int, int]:
    """Give each point of `design`, in place, the best of its own offers. Say which it took."""
    objective, taken = task.objective, {}
    whole, shares = task.whole(design.copy(), weights)
    if type(objective) is Determinant:
        return _move_for_determinant(design, whole, shares, offers, owners, gain, free)
    now, width = objective.loss(whole, shares), task.problem.parameters + task.contrasts.shape[1]
    for at in np.unique(owners):
        own = np.flatnonzero(owners == at)
        losses = objective.moves(whole, shares, offers[own])(at)
        best = own[np.argmax(losses <= losses.min() + gain / 10)]
        if losses.min() < now - gain and free(best):
            whole[at] = offers[best]
            # The loss of c, D_A or D_s can stay finite as M turns singular.
            regular = whole.ndim > 2 or is_regular(whole[:, :width])
            if regular and (loss := objective.loss(whole, shares)) < now:
                design[at], taken[at], now = offers[best], best, loss
            whole[at] = design[at]
    return taken


def _move_for_determinant(
    design: Floats,
    whole: Floats,
    shares: Floats,
    offers: Floats,
    owners: Indices,
    gain: float,
    free: Callable[[int], bool],
) -> dict[int, int]:
    """The same, with rank-two updates of M⁻¹."""
    inverse, taken = np.linalg.inv(moments(whole, shares)), {}
    for at in np.unique(owners):
        own = np.flatnonzero(owners == at)
        a, b = inverse @ design[at], offers[own] @ inverse
        move = swap(shares[at], (b * offers[own]).sum(axis=1), b @ design[at], a @ design[at])
        ratio = np.nan_to_num(move.ratio)
        best = int(np.argmax(ratio >= ratio.max() - gain / 10))
        if ratio[best] > 1 + gain * len(a) and free(own[best]):
            _, new, cross, old = (x[best] for x in move)
            pair = np.stack([b[best], a])
            inverse -= pair.T @ (np.array([[new, cross], [cross, old]]) @ pair)
            design[at], taken[at] = offers[own[best]], own[best]
    return taken


def coordinate_exchange(task: Task, picks: Indices, replicates: bool) -> tuple[float, Indices]:
    """Change one factor of one run at a time (a mixture or a polygon's plane counts as one).

    `picks` has each run's position in each of the space's groups of factors.
    """
    space, picks, runs = task.problem.space, picks.copy(), len(picks)
    assert isinstance(space, Space)
    sizes, blocks, weights = space._sizes, task.block_of(runs), np.full(runs, 1 / runs)
    group, level = np.repeat(np.arange(len(sizes)), sizes), np.concatenate([*map(np.arange, sizes)])
    design = task.features(pd.DataFrame(space._picked(picks.T)), blocks)
    _limits.MATRIX_CELLS.check(len(group) * design.size, "Use fewer levels or runs.")
    while True:
        near, owners = np.repeat(picks, len(group), axis=0), np.repeat(np.arange(runs), len(group))
        near[np.arange(len(near)), np.tile(group, runs)] = np.tile(level, runs)
        kept = space._meets(space._picked(near.T)) & (near != picks[owners]).any(axis=1)
        if not replicates and task.done is not None:
            offered = pd.MultiIndex.from_frame(pd.DataFrame(space._picked(near.T)))
            kept &= ~offered.isin(
                pd.MultiIndex.from_frame(task.done.reindex(columns=offered.names))
            )
        near, owners = near[kept], owners[kept]
        if not len(near):
            return task.loss(design), picks

        taken_places = set(map(tuple, picks))

        def free(offer: int, near: Indices = near, used: set[Any] = taken_places) -> bool:
            fresh = tuple(near[offer]) not in used
            used.add(tuple(near[offer]))
            return replicates or fresh

        offers = task.features(pd.DataFrame(space._picked(near.T)), blocks[owners])
        if not (taken := _move_each(task, design, weights, offers, owners, 10 * TIE, free)):
            return task.loss(design), picks
        picks[list(taken)] = near[list(taken.values())]


class Freedom:
    """The continuous factors of some points, each scaled to [0, 1], and how they may move."""

    def __init__(self, space: Any, points: pd.DataFrame) -> None:
        factors = space.factors if isinstance(space, Space) else {}
        self.names = [name for name, v in factors.items() if isinstance(v, tuple)]
        if not self.names:
            raise InputError("Polishing needs a Space with a continuous factor.")
        self.space, self.held = space, {name: points[name].to_numpy() for name in factors}
        self.low, high = np.array([factors[name] for name in self.names]).T
        self.width = high - self.low
        self.start = (points[self.names].to_numpy(dtype=float) - self.low) / self.width
        others = [name for name in factors if name not in self.names]
        #: Points of one kind agree on every factor that cannot move.
        self.kinds = np.zeros(len(points), dtype=int)
        if others:
            self.kinds = points.groupby(others, observed=True).ngroup().to_numpy()
        unit = dict(zip(self.names, np.eye(len(self.names)), strict=True))
        axes = [unit[name] for name in space._continuous]
        trades = itertools.combinations(space.mixture, 2)
        axes += [(unit[a] - unit[b]) / self.width * self.width.min() for a, b in trades]
        axes = [axis / np.abs(axis).max() for axis in axes]
        pairs = [a + s * b for a, b in itertools.combinations(axes, 2) for s in (1, -1)]
        one_way = np.array([*axes, *(pairs if 2 * len(pairs) <= _MOST_DIRECTIONS else [])])
        self.directions = np.vstack([one_way, -one_way])

    def columns(self, places: Floats, owners: Indices) -> dict[str, Any]:
        moved = dict(zip(self.names, (self.low + self.width * places).T, strict=True))
        return {name: moved.get(name, x[owners]) for name, x in self.held.items()}

    def table(self, places: Floats, owners: Indices) -> pd.DataFrame:
        return pd.DataFrame(self.columns(places, owners))

    def allows(self, places: Floats, owners: Indices) -> Any:
        return self.space._meets(self.columns(places, owners))

    def around(self, places: Floats, owners: Indices, step: float) -> tuple[Floats, Indices]:
        """Allowed places about `step` from each given one, and which one each is near."""
        moves, origin = step * self.directions, places[:, None]
        room = np.where(moves > 0, 1 - origin, origin) / np.maximum(np.abs(moves), 1e-300)
        reach = np.where(moves == 0, 1, room).min(axis=2, initial=1).clip(0, 1)
        near = (origin + reach[..., None] * moves).clip(0, 1).reshape(-1, places.shape[1])
        source = np.repeat(np.arange(len(places)), len(moves))
        if not (inside := self.allows(near, owners[source])).all():
            # Pull each outsider towards the middle of the insiders, until it meets the boundary:
            # that is how a run slides along a slanted or curved edge.
            marks = inside.reshape(len(places), -1, 1)
            sums = places + (near.reshape(len(places), len(moves), -1) * marks).sum(axis=1)
            middle = sums / (1 + marks.sum(axis=1))
            middle = np.where(self.allows(middle, owners)[:, None], middle, places)
            good, bad, who = middle[source[~inside]], near[~inside], owners[source[~inside]]
            for _ in range(14):
                fits = self.allows(half := (good + bad) / 2, who)[:, None]
                good, bad = np.where(fits, half, good), np.where(fits, bad, half)
            near[~inside] = good
        return near, source

    def merged(
        self, places: Floats, owners: Indices, weights: Floats, radius: float, apart: Any = 0
    ) -> tuple[Floats, Indices, Indices]:
        """One place for each cluster, an owner for each, and the cluster of each given place."""
        from scipy.sparse.csgraph import connected_components

        close = np.abs(places[:, None] - places).max(axis=2) <= radius
        for label in (self.kinds[owners], np.broadcast_to(apart, len(places))):
            close &= label[:, None] == label
        count, cluster = connected_components(close, directed=False)
        shares = (cluster == np.arange(count)[:, None]) * weights
        heaviest, means = shares.argmax(axis=1), shares @ places / shares.sum(axis=1)[:, None]
        fits = self.allows(means, owners[heaviest])[:, None]
        return np.where(fits, means, places[heaviest]), owners[heaviest], cluster

    def tidy(self, places: Floats, owners: Indices) -> pd.DataFrame:
        """Settings without meaningless digits, wherever rounding keeps them allowed."""
        exact, space = self.columns(places, owners), self.space
        for extra in (6, 0):
            short = dict(exact)
            for name, width in zip(self.names, self.width, strict=True):
                digits = _DIGITS + extra - math.floor(math.log10(width))
                short[name] = np.clip(exact[name].round(digits), *space.factors[name]) + 0.0
            if space.mixture:  # the largest share takes up the rounding
                shares = np.array([short[name] for name in space.mixture])
                shares[shares.argmax(axis=0), range(len(places))] += space.total - shares.sum(0)
                short |= dict(zip(space.mixture, shares.round(12), strict=True))
            fits = space._meets(short)
            exact |= {name: np.where(fits, short[name], exact[name]) for name in self.names}
        return pd.DataFrame(exact)


def polish(task: Task, points: pd.DataFrame, replicates: bool) -> pd.DataFrame:
    """Move the runs off the grid by ever smaller steps. Runs that meet then move as one."""
    freedom, runs = Freedom(task.problem.space, points), len(points)
    if not replicates:
        raise InputError("Polished runs may come together, so polish needs replicates=True.")
    blocks, owners, weights = task.block_of(runs), np.arange(runs), np.full(runs, 1 / runs)

    def descend(places: Floats, who: Indices, shares: Floats, step: float, last: float) -> Floats:
        design = task.features(freedom.table(places, who), blocks[who])
        while step > last:
            for _ in range(12):
                near, source = freedom.around(places, who, step)
                offers = task.features(freedom.table(near, who[source]), blocks[who[source]])
                if not (taken := _move_each(task, design, shares, offers, source, 1e-13)):
                    break
                places[list(taken)] = near[list(taken.values())]
            step /= 3
        return places

    def loss(table: pd.DataFrame) -> float:
        return task.loss(task.features(table, blocks))

    found, step = [points], 1 / (freedom.space.levels - 1)
    places = descend(freedom.start.copy(), owners, weights, step / 2, min(step, 0.01) / 30)
    found.append(freedom.tidy(places, owners))
    places, who, cluster = freedom.merged(places, owners, weights, 0.01, blocks)
    if loss(freedom.table(places[cluster], owners)) < loss(found[-1]) + 1e-3:
        places = descend(places, who, np.bincount(cluster) / runs, 0.003, 0.1**_DIGITS / 10)
        found.append(freedom.tidy(places[cluster], owners))
    losses = np.array([loss(table) for table in found])
    return next(found[at] for at in (0, -1, 1) if losses[at] <= losses.min() + 1e-10)
