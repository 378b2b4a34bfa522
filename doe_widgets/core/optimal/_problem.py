"""The door of every search: check a model and a space, and give the candidates' regressors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from doe_widgets.core import _columns, _limits
from doe_widgets.core._checks import Floats, InputError, listing, whole
from doe_widgets.core._encoding import dependent_columns
from doe_widgets.core.optimal import _region
from doe_widgets.core.optimal._model import AnyModel, Model
from doe_widgets.core.optimal._space import Space

Indices = NDArray[np.intp]
TIE = 1e-9
_MOST_LISTED = 100_000  # grid points past which a search that has the choice does not list them


@dataclass(frozen=True)
class Problem:
    """Candidates, with regressors made orthonormal so that units cannot harm a search."""

    model: Model
    space: Space | pd.DataFrame
    candidates: pd.DataFrame
    regressors: Floats  # each divided by the relative standard deviation of its run
    change: Floats  # triangular: `regressors` is the model matrix times this
    listed: bool = True  # if not, `candidates` is only a sample of the grid
    _kept: dict[Any, Any] = field(default_factory=dict)

    @property
    def offset(self) -> float:
        """log det in the model's own parameters, less log det in `regressors`."""
        return -2 * float(np.log(np.abs(np.diag(self.change))).sum())

    @property
    def parameters(self) -> int:
        return int(self.regressors.shape[1])

    def at(self, points: Any) -> Floats:
        """The regressors at any settings."""
        return self.model._rows(_columns.as_table(points, "points")) @ self.change

    def predictors(self, points: pd.DataFrame) -> Floats:
        """The regressors of a prediction, which the variance of a run there does not touch."""
        return self.model.matrix(points) @ self.change

    def keep(self, key: Any, make: Callable[[], Any]) -> Any:
        """Something that depends on the model and the region alone, made once."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def quadrature(self) -> tuple[pd.DataFrame, Floats]:
        """Points and weights for averages over the region."""
        return self.keep("quadrature", lambda: _region.quadrature(self.space))

    def including(self, points: pd.DataFrame) -> "Problem":
        """The same problem with more candidates, after the others."""
        candidates = pd.concat([self.candidates, points], ignore_index=True)
        regressors = np.vstack([self.regressors, self.at(points)])
        return replace(self, candidates=candidates, regressors=regressors)

    def check_runs(self, runs: Any, replicates: bool, needed: int | None = None) -> int:
        count, p = whole("runs", runs, 1, 10_000), self.parameters
        if count < (needed := p if needed is None else needed):
            why = "" if needed == p else ", and with the blocks and runs done as given"
            raise InputError(
                f"Too few runs: the model has {p} parameters{why or ', so'} it needs at least "
                f"{needed} runs, not {count}. Add runs or choose a smaller model."
            )
        if not replicates and count > len(self.candidates):
            raise InputError(
                f"Without replicates, {len(self.candidates)} candidates cannot give {count} runs. "
                "Allow replicates, add candidates or ask for fewer runs."
            )
        return count

    def nearest(self, points: Any) -> Indices:
        """For each given run, the candidate whose regressors are closest."""
        f = self.regressors
        halves = np.einsum("ij,ij->i", f, f) / 2
        return np.array([first_largest(f @ row - halves) for row in self.at(points)])


def pose(
    model: AnyModel,
    space: Space | pd.DataFrame,
    listed: bool | None = True,
    done: pd.DataFrame | None = None,
) -> Problem:
    """With `listed` false, or None and a very large grid, the candidates are a sample."""
    bound = model if isinstance(model, Model) else Model(model, space)
    if not isinstance(space, Space):
        space = candidates = _columns.as_table(space, "space").copy()
        listed = True
    else:
        if listed is None:
            size = math.prod(space._sizes)
            listed = size <= min(_MOST_LISTED, _limits.MATRIX_CELLS.most / 10 / len(bound.terms))
        last = bound._posed
        if done is None and last is not None and last.space is space and last.listed == listed:
            return last
        candidates = space.candidates() if listed else pd.DataFrame(space._picked(space._sampled.T))
    _limits.MATRIX_CELLS.check(len(candidates) * len(bound.terms), "Use fewer candidates.")
    matrix = bound._rows(candidates)
    spanning = matrix if done is None else np.vstack([matrix, bound._rows(done)])
    change = orthonormaliser(spanning, bound, f"On these {len(candidates):,} candidates")
    problem = Problem(bound, space, candidates, matrix @ change, change, listed)
    if isinstance(space, Space) and done is None:
        bound._posed = problem
    return problem


def orthonormaliser(matrix: Floats, model: Model, where: str) -> Floats:
    """The triangle that makes the columns orthogonal, each with a mean square of 1."""
    triangle = np.linalg.qr(matrix, mode="r") / np.sqrt(len(matrix))
    if lost := dependent_columns(triangle):
        raise InputError(
            f"{where} no design can estimate {listing(model.terms[at] for at in lost)}: each is a "
            "combination of the terms before it. Leave them out of the model, or widen the region "
            "or add levels."
        )
    return np.linalg.inv(triangle)


def first_largest(values: Floats) -> int:
    """The first position within rounding of the maximum, so that no BLAS decides a tie."""
    return int((values >= values.max() - TIE).argmax())


def largest(values: Floats, count: int) -> Indices:
    """The positions of the `count` largest values, ties going to the first."""
    near = np.arange(len(values))
    if len(values) > count:
        near = np.flatnonzero(values >= np.partition(values, -count)[-count] - TIE)
    return near[np.argsort(-values[near].round(9), kind="stable")[:count]]
