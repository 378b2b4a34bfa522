"""Separation: a direction in which the likelihood rises for ever."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from doe_widgets.core._checks import Floats
from doe_widgets.core.regression._glm._problem import Point, Problem

Mask = NDArray[np.bool_]


class Separation(NamedTuple):
    runs: Mask  # those that the limit fits exactly
    kept: Floats  # orthonormal directions that the other runs determine
    lost: Mask  # the coefficients that they do not


def find(problem: Problem, point: Point, move: Floats, near: float = 1e-6) -> Separation | None:
    """Look among the runs fitted to within `near` of 0 or 1, after a last step `move`.

    A tiny fitted probability is no proof. The proof is a direction that pushes those runs
    further out and leaves the others alone (Albert and Anderson's condition).
    """
    sign = problem.extreme - problem.side  # runs whose best η is infinite
    suspects = (sign != 0) & (problem.trials * np.abs(problem.y - point.curve.mean) < near)
    if not suspects.any():
        return None
    free = _split(problem.basis[~suspects])[1]
    if free.shape[1] == 0:
        return None
    pushes = sign[suspects, None] * problem.basis[suspects] @ free
    runs = suspects.copy()
    if not any(_separates(pushes, free.T @ guess) for guess in (move, point.gamma)):
        runs[suspects] = _separable(pushes)
        if not runs.any():
            return None
    kept, free = _split(problem.basis[~runs])
    reach = np.linalg.norm(problem.to_beta @ free, axis=1)
    return Separation(runs, kept, reach > 1e-8 * np.linalg.norm(problem.to_beta, axis=1))


def _split(rows: Floats) -> tuple[Floats, Floats]:
    """The directions that some rows of an orthonormal basis see, and those they do not."""
    padded = np.vstack([rows, np.zeros((rows.shape[1],) * 2)])
    _, singular, axes = np.linalg.svd(padded, full_matrices=False)
    return axes[singular > 1e-10].T, axes[singular <= 1e-10].T


def _separates(pushes: Floats, direction: Floats) -> bool:
    return bool((pushes @ direction > 1e-9 * np.linalg.norm(direction)).all())


def _separable(pushes: Floats) -> Mask:
    """The most rows that one direction makes positive while it makes none negative."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, p = pushes.shape
    sizes = np.linalg.norm(pushes, axis=1, keepdims=True)
    unit = pushes / np.where(sizes > 1e-10, sizes, np.inf)
    found = linprog(
        np.r_[np.zeros(p), -np.ones(count)],
        sparse.hstack([sparse.csr_array(-unit), sparse.eye_array(count)]),
        np.zeros(count),
        bounds=[(None, None)] * p + [(0, 1)] * count,
    )
    return np.asarray(found.x[p:] > 0.5) if found.success else np.zeros(count, dtype=bool)
