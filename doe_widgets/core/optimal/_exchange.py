"""Fedorov's exchange on a matrix of regressors: starts, gains and the climb."""

from collections.abc import Iterator

import numpy as np

from doe_widgets.core._checks import Floats
from doe_widgets.core.optimal._problem import TIE, Indices, first_largest


def gains(runs: Floats, candidates: Floats) -> Floats:
    """Δ(i, j): putting candidate j in place of run i multiplies det X′X by 1 + Δ (Gauchi 3.4.6)."""
    inverse = np.linalg.inv(runs.T @ runs)
    solved = runs @ inverse
    d_i = np.einsum("ij,ij->i", solved, runs)[:, None]
    d_j = np.einsum("ij,ij->i", candidates @ inverse, candidates)
    return np.asarray((1 - d_i) * d_j + (solved @ candidates.T) ** 2 - d_i)


def exchanges(
    regressors: Floats, rows: Indices, replicates: bool, tolerance: float = 10 * TIE
) -> Iterator[tuple[int, int, float]]:
    """Make the best exchange in `rows` until none gains; yield (removed, added, Δ) after each."""
    while True:
        delta = gains(regressors[rows], regressors)
        if not replicates:
            delta[:, rows] = -np.inf
        run, added = divmod(first_largest(delta.ravel()), len(regressors))
        if delta[run, added] <= tolerance:
            return
        removed, rows[run] = int(rows[run]), added
        yield removed, added, float(delta[run, added])


def spanning_rows(regressors: Floats, rng: np.random.Generator | None) -> Indices:
    """p rows of full rank, each far from the span of those before; at random if `rng` is given."""
    rest, rows = regressors.copy(), []
    for _ in range(regressors.shape[1]):
        sizes = np.einsum("ij,ij->i", rest, rest)
        scores = sizes / sizes.max()
        if rng is not None:
            scores = np.where(scores > 1e-2, rng.random(len(sizes)), -1.0)
        rows.append(row := first_largest(scores))
        rest -= np.outer(rest @ rest[row], rest[row] / sizes[row])
    return np.array(rows, dtype=np.intp)


def random_start(
    regressors: Floats, runs: int, replicates: bool, rng: np.random.Generator
) -> Indices:
    """Random rows that can estimate the model."""
    rows = spanning_rows(regressors, rng)
    pool = np.arange(len(regressors))
    others = rng.choice(pool if replicates else np.delete(pool, rows), runs - len(rows), replicates)
    return np.concatenate([rows, others])


def is_regular(runs: Floats) -> bool:
    """Whether runs, in orthonormal regressors, estimate the model well enough to exchange from."""
    eigenvalues = np.linalg.eigvalsh(runs.T @ runs)
    return bool(eigenvalues[0] > 1e-9 * eigenvalues[-1])
