"""The door of every search: check a model and a space, and give the candidates' regressors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from doe_widgets.core import _columns, _limits
from doe_widgets.core._checks import Floats, InputError, listing, whole
from doe_widgets.core._encoding import dependent_columns
from doe_widgets.core.optimal._model import Model
from doe_widgets.core.optimal._space import Space

Indices = NDArray[np.intp]
TIE = 1e-9


@dataclass(frozen=True)
class Problem:
    """Candidates, with regressors made orthonormal so that units cannot harm a search."""

    model: Model
    candidates: pd.DataFrame
    labelled: bool  # whether the candidates' row labels are the user's own
    regressors: Floats
    change: Floats  # triangular: `regressors` is the model matrix times this

    @property
    def offset(self) -> float:
        """log det in the model's own parameters, less log det in `regressors`."""
        return -2 * float(np.log(np.abs(np.diag(self.change))).sum())

    def at(self, points: Any) -> Floats:
        """The regressors at any settings."""
        return self.model.matrix(points) @ self.change

    @property
    def parameters(self) -> int:
        return int(self.regressors.shape[1])

    def check_runs(self, runs: Any, replicates: bool) -> int:
        count = whole("runs", runs, 1, 10_000)
        if count < self.parameters:
            raise InputError(
                f"Too few runs: the model has {self.parameters} parameters, so it needs at least "
                f"{self.parameters} runs, not {count}. Add runs or choose a smaller model."
            )
        if not replicates and count > len(self.candidates):
            raise InputError(
                f"Without replicates, {len(self.candidates)} candidates cannot give {count} runs. "
                "Allow replicates, add candidates or ask for fewer runs."
            )
        return count

    def log_determinant(self, rows: Indices) -> float:
        """log det(X′X/N) of some candidates, in the model's own parameters."""
        chosen = self.regressors[rows]
        return float(np.linalg.slogdet(chosen.T @ chosen / len(rows))[1]) + self.offset

    def nearest(self, points: Any) -> Indices:
        """For each given run, the candidate whose regressors are closest."""
        f = self.regressors
        return np.array([first_largest(-((f - row) ** 2).sum(axis=1)) for row in self.at(points)])


def pose(model: str | Model, space: Space | pd.DataFrame) -> Problem:
    bound = model if isinstance(model, Model) else Model(model, space)
    listed = space.candidates() if isinstance(space, Space) else _columns.as_table(space, "space")
    _limits.MATRIX_CELLS.check(len(listed) * len(bound.terms), "Use fewer candidates.")
    matrix = bound.matrix(listed)
    triangle = np.linalg.qr(matrix, mode="r") / np.sqrt(len(matrix))
    if lost := dependent_columns(triangle):
        raise InputError(
            f"On these {len(listed):,} candidates no design can estimate "
            f"{listing(bound.terms[at] for at in lost)}: each is a combination of the terms before "
            "it. Leave them out of the model, or widen the region or add levels."
        )
    change = np.linalg.inv(triangle)
    return Problem(bound, listed, not isinstance(space, Space), matrix @ change, change)


def first_largest(values: Floats) -> int:
    """The first position within rounding of the maximum, so that no BLAS decides a tie."""
    return int(np.argmax(values >= values.max() - TIE))
