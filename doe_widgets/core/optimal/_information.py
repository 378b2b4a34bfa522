"""What any design is worth: information, variance of prediction, and efficiency.

`design` is a result of a search, or a table with one row a run. A table with a column "weight"
or "runs" that the model does not use is read as support points with those shares. `space` sets
the coding of a named model; without it, the coding is that of the search, or of the table.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from doe_widgets.core import _columns
from doe_widgets.core._checks import Floats, InputError, listing
from doe_widgets.core._encoding import dependent_columns
from doe_widgets.core.optimal._approximate import solve
from doe_widgets.core.optimal._design import ApproximateDesign, ExactDesign
from doe_widgets.core.optimal._model import Model
from doe_widgets.core.optimal._problem import pose
from doe_widgets.core.optimal._space import Space

Region: TypeAlias = Space | pd.DataFrame | None


def _weighted(model: str | Model, design: Any, space: Region) -> tuple[Model, Floats, float]:
    """The model, a matrix whose X′X is the information per run, and the number of runs."""
    searched = isinstance(design, ExactDesign | ApproximateDesign)
    table = design.table if searched else _columns.as_table(design, "design")
    shares = [name for name in ("weight", "runs") if name in table.columns]
    if not isinstance(model, Model):
        if space is None and searched:
            model = design.model if model == design.model.name else model
            space = design._problem.candidates
        if not isinstance(model, Model):
            model = Model(model, table.drop(columns=shares) if space is None else space)
    shares = (
        [] if isinstance(design, ExactDesign) else [s for s in shares if s not in model.factors]
    )
    weights = _columns.numbers(table, shares[0]) if shares else np.ones(len(table))
    if (weights < 0).any() or not weights.any():
        raise InputError(f"Column {shares[0]!r} must be zero or more, and not all zero.")
    total = float(weights.sum())
    return model, model.matrix(table) * np.sqrt(weights / total)[:, None], total


def _log_determinant(matrix: Floats) -> float:
    if dependent_columns(matrix):
        return -np.inf
    return 2 * float(np.log(np.abs(np.diag(np.linalg.qr(matrix, mode="r")))).sum())


def information_matrix(
    model: str | Model, design: Any, space: Region = None, *, normed: bool = False
) -> pd.DataFrame:
    """X′X, or with `normed` X′X/N.

    >>> information_matrix("linear", {"x": [-1, -1, 1]}).round(9).to_numpy()
    array([[ 3., -1.],
           [-1.,  3.]])
    """
    bound, matrix, total = _weighted(model, design, space)
    information = matrix.T @ matrix * (1 if normed else total)
    return pd.DataFrame(information, index=bound.terms, columns=bound.terms)


def normed_determinant(model: str | Model, design: Any, space: Region = None) -> float:
    """det(X′X/N): zero when the design cannot estimate the model.

    >>> round(normed_determinant("linear", {"x": [-1, 0, 1]}), 4)
    0.6667
    """
    return float(np.exp(_log_determinant(_weighted(model, design, space)[1])))


def variance_function(
    model: str | Model, design: Any, points: Any, space: Region = None, *, normed: bool = True
) -> Floats:
    """d(x) = N·f(x)′(X′X)⁻¹f(x) at each row of `points`; without `normed`, var ŷ(x)/σ².

    >>> variance_function("linear", {"x": [-1, 1]}, {"x": [0, 1]}).round(9)
    array([1., 2.])
    """
    bound, matrix, total = _weighted(model, design, space)
    if lost := dependent_columns(matrix):
        raise InputError(
            f"This design cannot estimate {listing(bound.terms[at] for at in lost)}. "
            "Add runs at other settings."
        )
    solved = bound.matrix(points) @ np.linalg.inv(np.linalg.qr(matrix, mode="r"))
    return np.asarray(np.einsum("ij,ij->i", solved, solved) / (1 if normed else total))


def d_efficiency(
    model: str | Model, design: Any, space: Region = None, *, reference: Any = None
) -> float:
    """(det M / det M*)^(1/p), as a fraction (Gauchi, equation 9).

    M* is that of `reference`, by default the continuous optimum on the space's candidates.
    Runs off those candidates can do better than 1.

    >>> round(d_efficiency("linear", {"x": [-1, 0, 1]}, Space({"x": (-1, 1)})), 4)
    0.8165
    """
    if isinstance(model, Model) and all(
        getattr(d, "model", None) is model for d in (design, reference)
    ):
        gap = design.log_determinant - reference.log_determinant  # both are already known
        return float(np.exp(gap / len(model.terms)))
    bound, matrix, _ = _weighted(model, design, space)
    if reference is None:
        best = solve(pose(bound, _region(design, space))).log_determinant
    else:
        best = _log_determinant(_weighted(bound, reference, space)[1])
        if best == -np.inf:
            raise InputError("The reference design cannot estimate the model.")
    return float(np.exp((_log_determinant(matrix) - best) / len(bound.terms)))


def g_efficiency(model: str | Model, design: Any, space: Region = None) -> float:
    """p / max d(x) over the space's candidates, as a fraction.

    >>> round(g_efficiency("linear", {"x": [-1, 0, 1]}, Space({"x": (-1, 1)})), 4)
    0.8
    """
    bound, matrix, _ = _weighted(model, design, space)
    if dependent_columns(matrix):
        return 0.0
    region = _region(design, space)
    points = region.candidates() if isinstance(region, Space) else region
    return len(bound.terms) / float(variance_function(bound, design, points).max())


def _region(design: Any, space: Region) -> Space | pd.DataFrame:
    if space is not None:
        return space
    if isinstance(design, ExactDesign | ApproximateDesign):
        return design._problem.candidates
    raise InputError("An efficiency is relative to a region: give space.")
