"""The search for an exact design on a list of candidates, whatever the criterion.

A climb visits the runs in turn and moves each to its best candidate. Most climbs start from the
best design of the current chain with a few runs redrawn; a chain that stops gaining is dropped
for a random start. On a long list, a climb sees only the candidates that look most promising.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, InputError
from doe_widgets.core.optimal import _exchange
from doe_widgets.core.optimal._problem import TIE, Indices, first_largest, largest
from doe_widgets.core.optimal._task import Task
from doe_widgets.core.optimal.criteria._base import Objective, squares, whitener
from doe_widgets.core.optimal.criteria._determinant import Determinant

_SHORTLIST = 400
_BATCH = 1024
_GAIN = 10 * TIE


class Search:
    def __init__(self, task: Task, runs: int, replicates: bool, rng: np.random.Generator) -> None:
        self.task, self.runs, self.replicates, self.rng = task, runs, replicates, rng
        self.pools, self.blocks = task.pools, task.block_of(runs)
        self.allowed = np.arange(self.pools.shape[1])
        f, self.fixed = task.problem.regressors, np.empty((0, task.problem.parameters))
        if task.done is not None:
            self.fixed = task.problem.at(task.done)
            if not replicates:
                near = task.problem.nearest(task.done)
                used = near[np.isclose(f[near], self.fixed, rtol=0, atol=1e-9).all(axis=1)]
                self.allowed = np.setdiff1d(self.allowed, used)
                if len(self.allowed) < runs:
                    raise InputError(
                        f"Only {len(self.allowed)} candidates have not been run yet. "
                        "Allow replicates, add candidates or ask for fewer runs."
                    )

    def design(self, rows: Indices) -> tuple[Floats, Floats]:
        return self.task.whole(self.pools[self.blocks, rows])

    def loss(self, rows: Indices) -> float:
        return self.task.objective.loss(*self.design(rows))

    def usable(self, rows: Indices, least: float = 1e-9) -> bool:
        """Whether the runs obey the rule on replicates, and can estimate the whole model."""
        if not self.replicates and len(np.intersect1d(rows, self.allowed)) < len(rows):
            return False
        task = self.task
        f = np.concatenate([task.problem.regressors[rows], self.fixed])
        if task.contrasts.size:
            f = self.design(rows)[0][:, : f.shape[1] + task.contrasts.shape[1]]
        values = np.linalg.eigvalsh(f.T @ f)
        return bool(values[0] > least * values[-1])

    def random_start(self) -> Indices:
        rng, f = self.rng, self.task.problem.regressors
        for attempt in range(200):
            rows = rng.choice(self.allowed, self.runs, self.replicates)
            if attempt % 4 == 3:  # chance needs help: span what the runs done do not
                rank = np.linalg.matrix_rank(self.fixed) if len(self.fixed) else 0
                unseen = np.linalg.svd(self.fixed.T @ self.fixed)[2][rank:].T
                span = self.allowed[_exchange.spanning_rows(f[self.allowed] @ unseen, rng)]
                rest = rows if self.replicates else rows[~np.isin(rows, span)]
                rows = rng.permutation(np.concatenate([span, rest])[: self.runs])
            if self.usable(rows, 1e-6 if attempt < 3 else 1e-9) and self.loss(rows) < math.inf:
                return rows
        raise InputError(
            "No design was found that can estimate the model. Add runs, or use fewer blocks."
        )

    def contracted(self, rows: Indices) -> Indices:
        """The best copy of a design drawn in towards the centre, on its nearest candidates."""
        problem = self.task.problem
        table, shrinks = problem.candidates.take(rows), np.linspace(1, 0.3, 71)
        copies = pd.concat([table] * len(shrinks), ignore_index=True)
        for name, column in problem.candidates.items():
            if column.dtype.kind == "f" and column.nunique() > 2:
                scales = shrinks.repeat(len(rows))
                copies[name] = scales * copies[name] + (1 - scales) * column.mean()
        features = self.task.features(copies, np.tile(self.blocks, len(shrinks)))
        losses = [self.task.loss(copy) for copy in np.split(features, len(shrinks))]
        first = len(rows) * first_largest(-np.array(losses))
        return problem.nearest(copies.iloc[first : first + len(rows)])

    def attempts(self, first: Indices | None) -> Iterator[tuple[float, Indices]]:
        """The best design so far after each climb, without end."""
        rng, objective, patience = self.rng, self.task.objective, max(5, self.runs // 2)
        best = chain = (math.inf, np.arange(0))
        shortlist, idle = self.allowed, patience
        while True:
            fresh = idle >= patience
            if fresh:
                given = first is not None and self.usable(first) and self.loss(first) < math.inf
                rows = first.copy() if first is not None and given else self.random_start()
                chain, first, idle = (math.inf, rows), None, 0
                if given and self._mend(rows):
                    goals = []
                else:
                    goals = [*([] if given else objective.guides(True, rng)), objective]
            else:
                idle += 1
                rows = self._shaken(chain[1])
                goals = [*objective.guides(False, rng), objective]
            for goal in goals:
                if fresh:
                    shortlist = self._settle(goal, rows)
                else:
                    self._climb(goal, rows, shortlist)
            if (loss := self.loss(rows)) < chain[0] - TIE:
                if not fresh and len(shortlist) < len(self.allowed):
                    shortlist, loss = self._settle(objective, rows), self.loss(rows)
                idle = 0
            if loss < chain[0] + TIE:
                chain = loss, rows
            ordered = rows[np.lexsort((rows, self.blocks))]
            tied = abs(loss - best[0]) < TIE and list(ordered) < list(best[1])
            if tied or loss < best[0] - objective.gain:
                best = loss, ordered
            yield best

    def _mend(self, rows: Indices) -> bool:
        """Best exchanges first, which keep the right runs of a nearly right start. Say if run."""
        plain = self.task.done is None and type(self.task.objective) is Determinant
        if not plain or self.runs * len(self.allowed) > 100_000:
            return False
        for _ in _exchange.exchanges(self.pools[0], rows, self.replicates):
            pass
        return True

    def _shaken(self, rows: Indices) -> Indices:
        for _ in range(10):
            shaken, count = rows.copy(), self.rng.integers(2, 5 + self.runs // 30)
            moved = self.rng.permutation(self.runs)[:count]
            shaken[moved] = self.allowed[self.rng.integers(len(self.allowed), size=len(moved))]
            # A criterion with scenarios (a third axis) can be singular in one of them alone.
            if self.usable(shaken, 1e-7) and (self.pools.ndim == 3 or self.loss(shaken) < math.inf):
                return shaken
        return self.random_start()

    def _settle(self, objective: Objective, rows: Indices) -> Indices:
        """Climb until no candidate at all helps, and give the last shortlist."""
        if len(self.allowed) <= 1.5 * _SHORTLIST:
            self._climb(objective, rows, self.allowed)
            return self.allowed
        while True:
            promise = self._promise(objective, rows)[self.allowed]
            shortlist = self.allowed[largest(promise, _SHORTLIST + self.runs)]
            if not self._climb(objective, rows, shortlist):
                return shortlist

    def _promise(self, objective: Objective, rows: Indices) -> Floats:
        """For each candidate, a score that rises with the gain of its best exchange."""
        design, weights = self.design(rows)
        best = np.full(self.pools.shape[1], -np.inf)
        if type(objective) is Determinant and len(self.pools) == 1:
            root = whitener(design, np.ones(len(design)))
            f = design[np.unique(rows, return_index=True)[1]] @ root
            left, through = 1 - squares(f)[:, None], f @ root.T
            for at in range(0, len(best), _BATCH):  # batches stay in the processor's cache
                g = self.pools[0, at : at + _BATCH].T
                ratios, whitened = (through @ g) ** 2, root.T @ g
                ratios += left * (1 + np.einsum("ij,ij->j", whitened, whitened))
                best[at : at + _BATCH] = ratios.max(axis=0)
            return best
        for block in range(len(self.pools)):
            moves = objective.moves(design, weights, self.pools[block])
            for at in np.flatnonzero(self.blocks == block).tolist():
                np.maximum(best, -moves(at), out=best)
        return best

    def _climb(self, objective: Objective, rows: Indices, among: Indices) -> bool:
        """Improve `rows` in place with the candidates `among`, and say whether they changed."""
        pools, before = self.pools, rows.copy()
        if len(among) < pools.shape[1]:
            among = np.union1d(among, rows)
            pools = pools[:, among]
        places = np.searchsorted(among, rows)
        if type(objective) is Determinant and len(pools) == 1:
            _sweep(pools[0], places, self.design(rows)[0], self.replicates)
            rows[:] = among[places]
        else:
            self._visit(objective, rows, among, pools)
            while len(pools) > 1 and self._interchange(objective, rows):
                self._visit(objective, rows, among, pools)
        return bool((rows != before).any())

    def _visit(self, objective: Objective, rows: Indices, among: Indices, pools: Floats) -> None:
        design, weights = self.design(rows)
        now, quiet, at = objective.loss(design, weights), 0, -1
        moves, seen = {}, set()
        while quiet < self.runs:
            at, quiet = (at + 1) % self.runs, quiet + 1
            if (place := (block := self.blocks[at], rows[at])) in seen:
                continue
            seen.add(place)
            if block not in moves:
                moves[block] = objective.moves(design, weights, pools[block])
            losses = moves[block](at)
            if not self.replicates:
                losses[np.searchsorted(among, rows)] = np.inf
            if losses.min() < now - objective.gain:
                trial = rows.copy()
                trial[at] = among[first_largest(-losses)]
                moved = self.design(trial)[0]
                if (loss := objective.loss(moved, weights)) < now - TIE and self.usable(trial):
                    rows[:], design, now, quiet, moves, seen = trial, moved, loss, 1, {}, set()

    def _interchange(self, objective: Objective, rows: Indices) -> bool:
        """Trade runs between blocks, which no single move can imitate."""
        now = start = objective.loss(*self.design(rows))
        pairs = np.argwhere(self.blocks[:, None] < self.blocks)
        for pair in self.rng.permutation(pairs)[: 10 * self.runs]:
            trial = rows.copy()
            trial[pair] = rows[pair[::-1]]
            if rows[pair[0]] != rows[pair[1]]:
                loss = objective.loss(*self.design(trial))
                if loss < now - objective.gain and self.usable(trial):
                    rows[:], now = trial, loss
        return now < start


def _sweep(f: Floats, rows: Indices, design: Floats, replicates: bool) -> None:
    """The climb for D, with rank-one updates of (X′X)⁻¹ and of the variance function."""
    inverse, columns = np.linalg.inv(design.T @ design), np.ascontiguousarray(f.T)
    d = np.einsum("ij,ij->j", inverse @ columns, columns)
    quiet = 0
    for visit in range(200 * len(rows)):
        if (quiet := quiet + 1) > len(rows):
            return
        old = rows[at := visit % len(rows)]
        a = inverse @ f[old]
        c, d_old = a @ columns, d[old]
        gains = c * c
        gains += (1 - d_old) * d
        if not replicates:
            gains[rows] = -np.inf
        if (top := gains[gains.argmax()]) - d_old > _GAIN:
            rows[at] = new = (gains >= top - TIE).argmax()
            b = inverse @ f[new]
            e, grown = b @ columns, 1 + d[new]
            inverse -= b[:, None] * (b / grown)
            d -= e * e / grown
            a -= c[new] / grown * b
            c -= c[new] / grown * e
            left = 1 - d[old]
            inverse += a[:, None] * (a / left)
            d += c * c / left
            quiet = 1
