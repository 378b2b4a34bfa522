"""Approximate designs: Newton steps on the weights of a small working set of candidates."""

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, doubt, number, one_of
from doe_widgets.core.optimal._design import ApproximateDesign, from_weights, variances
from doe_widgets.core.optimal._exchange import spanning_rows
from doe_widgets.core.optimal._model import Model
from doe_widgets.core.optimal._problem import Problem, pose
from doe_widgets.core.optimal._space import Space

_MOST_STEPS = 500


def approximate_design(
    model: str | Model,
    space: Space | pd.DataFrame,
    *,
    criterion: str = "D",
    tolerance: float = 1e-7,
) -> ApproximateDesign:
    """The optimal share of the runs for each candidate, with a proof of its efficiency.

    The search stops once the equivalence theorem proves an efficiency of 1 - `tolerance`.

    >>> approximate_design("quadratic", Space({"x": (-1, 1)})).table.round(4).to_dict("list")
    {'x': [-1.0, 0.0, 1.0], 'weight': [0.3333, 0.3333, 0.3333]}
    """
    one_of("criterion", criterion, ["D"])
    tolerance = number("tolerance", tolerance, above=0, below=1)
    design = solve(pose(model, space), tolerance)
    if design.efficiency_bound < 1 - tolerance:
        doubt(f"The search stopped at a proved efficiency of {design.efficiency_bound:.9f}.")
    return design


def solve(problem: Problem, tolerance: float = 1e-7) -> ApproximateDesign:
    f, p = problem.regressors, problem.parameters
    weights = np.zeros(len(f))
    weights[spanning_rows(f, None)] = 1 / p
    for _ in range(_MOST_STEPS):
        support = np.flatnonzero(weights)
        d = variances(f, f[support].T @ (f[support] * weights[support, None]))
        if p / d.max() >= 1 - tolerance:
            break
        wanted = np.flatnonzero(d > p)
        wanted = wanted[np.argsort(-d[wanted].round(9), kind="stable")[: 4 * p]]
        working = np.union1d(support, wanted)
        weights[working] = _newton_step(f[working], weights[working])
    return from_weights(problem, weights)


def _newton_step(f: Floats, weights: Floats) -> Floats:
    """One damped step on p·Σw - log det M(w) over w ≥ 0, whose minimum has Σw = 1."""
    from scipy.optimize import nnls

    p = f.shape[1]
    covariance = f @ np.linalg.solve(f.T @ (f * weights[:, None]), f.T)
    gradient, hessian = p - np.diag(covariance), covariance**2
    root = np.linalg.cholesky(hessian + 1e-9 * hessian.max() * np.eye(len(f)))
    target = root.T @ weights - np.linalg.solve(root, gradient)
    proposal = nnls(root.T, target, maxiter=30 * len(f))[0]
    step = proposal - weights
    # The objective is self-concordant, so 1/(1 + Newton decrement) is always a safe length.
    decrement = np.sqrt(max(step @ hessian @ step, 0.0))
    moved = proposal if decrement < 0.5 else weights + step / (1 + decrement)
    return np.asarray(moved / moved.sum())
