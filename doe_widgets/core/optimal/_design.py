"""The two kinds of design that a search returns."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, InputError
from doe_widgets.core._result import Result, figure
from doe_widgets.core.optimal._model import Model
from doe_widgets.core.optimal._problem import Indices, Problem


@dataclass(frozen=True, repr=False, eq=False)
class _Design(Result):
    table: pd.DataFrame
    model: Model
    criterion: str
    #: log det of the information matrix per run, X′X/N.
    log_determinant: float
    _problem: Problem = field(repr=False)

    @property
    def normed_determinant(self) -> float:
        """det(X′X/N). With many parameters, prefer `log_determinant`."""
        return math.exp(self.log_determinant) if self.log_determinant < 709 else math.inf

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out of the model, and why."""
        return self.model.notes

    def _remarks(self) -> tuple[str, ...]:
        return self.notes


@dataclass(frozen=True, repr=False, eq=False)
class ExactDesign(_Design):
    """Whole runs. `table` has one row a run; rows from a candidate table keep their labels."""

    _rows: Indices = field(repr=False)

    @property
    def runs(self) -> int:
        return len(self._rows)

    @property
    def support(self) -> pd.DataFrame:
        """The distinct points, with the number of runs at each in a column "runs"."""
        rows, counts = np.unique(self._rows, return_counts=True)
        return _with_column(_take(self._problem, rows), "runs", counts)

    @functools.cached_property
    def efficiency_bound(self) -> float:
        """A proved lower bound on the efficiency among all designs on the same candidates."""
        from doe_widgets.core.optimal._approximate import solve

        best = solve(self._problem)
        ratio = math.exp((self.log_determinant - best.log_determinant) / len(self.model.terms))
        return min(ratio * best.efficiency_bound, 1.0)

    def _summary(self) -> str:
        return (
            f"{self.criterion} criterion, {self.runs} runs on {len(set(self._rows))} points, "
            f"normed determinant {figure(self.normed_determinant)}"
        )

    def _shown(self) -> pd.DataFrame:
        return self.support


@dataclass(frozen=True, repr=False, eq=False)
class ApproximateDesign(_Design):
    """Shares of the effort. `table` has the support points and a column "weight"."""

    #: A lower bound on the efficiency over the candidates, proved by the equivalence theorem.
    efficiency_bound: float
    _weights: Floats = field(repr=False)

    def _summary(self) -> str:
        return (
            f"{self.criterion} criterion, {len(self.table)} points, normed determinant "
            f"{figure(self.normed_determinant)}, efficiency at least "
            f"{math.floor(self.efficiency_bound * 1e4 - 1e-7) / 1e4:.4f}"
        )

    def _shown(self) -> pd.DataFrame:
        return self.table


def _take(problem: Problem, rows: Indices) -> pd.DataFrame:
    table = problem.candidates.take(rows)
    return table if problem.labelled else table.reset_index(drop=True)


def _with_column(table: pd.DataFrame, name: str, values: object) -> pd.DataFrame:
    if name in table.columns:
        raise InputError(f"The result needs its own column {name!r}. Rename that factor.")
    table[name] = values
    return table


def from_rows(problem: Problem, rows: Indices) -> ExactDesign:
    rows = np.sort(rows)
    value = problem.log_determinant(rows)
    return ExactDesign(_take(problem, rows), problem.model, "D", value, problem, rows)


def from_weights(problem: Problem, weights: Floats) -> ApproximateDesign:
    rows, f = np.flatnonzero(weights), problem.regressors
    information = f[rows].T @ (f[rows] * weights[rows, None])
    value = float(np.linalg.slogdet(information)[1]) + problem.offset
    bound = problem.parameters / float(variances(f, information).max())
    table = _with_column(_take(problem, rows), "weight", weights[rows])
    return ApproximateDesign(table, problem.model, "D", value, problem, min(bound, 1.0), weights)


def variances(regressors: Floats, information: Floats) -> Floats:
    """f(x)′ M⁻¹ f(x) for each row."""
    return np.asarray(np.einsum("ij,ij->i", regressors @ np.linalg.inv(information), regressors))
