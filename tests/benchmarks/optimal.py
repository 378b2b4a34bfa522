"""Exact and approximate D-optimal designs, beside pyoptex and the multiplicative algorithm.

uv run --with pyoptex python -m tests.benchmarks.optimal [SEEDS]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import contextlib
import io
import subprocess
import sys
import time

import numpy as np
import pandas as pd

from doe_widgets.core import optimal

HIGH_EFFORT = 1000  # starts
# Full quadratic models on [-1, 1]^k: factors, levels, runs, x1 + x2 <= 1?, best known log det M.
PROBLEMS = [
    (2, 21, 12, True, -5.537952),
    (4, 5, 20, False, -11.466144),
    (6, 3, 40, False, -18.810556),
    (7, 3, 50, False, -23.965223),
    (5, 7, 30, False, -15.122385),
]
MILLION = """
import resource, time
from doe_widgets.core import optimal
start = time.process_time()
space = optimal.Space({name: (-1, 1) for name in "abc"}, levels=101)
bound = optimal.approximate_design("quadratic", space, tolerance=1e-6).efficiency_bound
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"101³ candidates: bound {bound:.7f}, {time.process_time() - start:.1f} s, {peak:.0f} MB")
"""


def cube(factors, levels, cut=False):
    ranges = {f"x{at}": (-1, 1) for at in range(1, factors + 1)}
    return optimal.Space(ranges, ["x1 + x2 <= 1"] if cut else [], levels=levels)


def ours(factors, levels, runs, cut, seed, **effort):
    space = cube(factors, levels, cut)
    return optimal.exact_design("quadratic", space, runs, rng=seed, **effort).table


def pyoptex(factors, levels, runs, cut, seed):
    from pyoptex._seed import set_seed
    from pyoptex.doe import fixed_structure as peer
    from pyoptex.doe.constraints import parse_constraints_script
    from pyoptex.doe.fixed_structure.metric import Dopt
    from pyoptex.utils.model import model2Y2X, partial_rsm_names

    set_seed(seed)
    grid, names = np.linspace(-1, 1, levels), list(cube(factors, levels).factors)
    listed = [peer.Factor(name, type="continuous", levels=grid) for name in names]
    model = model2Y2X(partial_rsm_names(dict.fromkeys(names, "quad")), listed)
    excluded = parse_constraints_script("(`x1` + `x2` > 1.000001)", listed) if cut else None
    functions = peer.default_fn(listed, Dopt(), model, constraints=excluded)
    with contextlib.redirect_stderr(io.StringIO()):
        parameters = peer.create_parameters(listed, functions, runs)
        return peer.create_fixed_structure_design(parameters)[0]


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def measure(search, problem, seeds, **effort):
    """The median efficiency against the best design known, and the median CPU time."""
    *size, best = problem
    model, found = optimal.Model("quadratic", cube(*size[:2])), []
    for seed in range(seeds):
        table, seconds = timed(search, *size, seed, **effort)
        assert cube(*size[:2], size[3]).contains(table).all()
        x = model.matrix(table)
        gap = np.linalg.slogdet(x.T @ x / len(x))[1] - best
        found.append((np.exp(gap / x.shape[1]), seconds))
    return np.median(found, axis=0)


def multiplicative(f, goal):
    weights, p = np.full(len(f), 1 / len(f)), f.shape[1]
    while True:
        d = np.einsum("ij,ij->i", f @ np.linalg.inv(f.T @ (f * weights[:, None])), f)
        if p / d.max() >= goal:
            return
        weights *= d / p
        weights[weights < 1e-100] = 0  # subnormal numbers would slow it unfairly


def main(seeds=5):
    ours(2, 3, 6, True, 0), pyoptex(2, 3, 6, True, 0)  # leave imports out of the times
    rows = {}
    for problem in PROBLEMS:
        peer, default = measure(pyoptex, problem, seeds), measure(ours, problem, seeds)
        high = measure(ours, problem, min(seeds, 3), starts=HIGH_EFFORT)
        rows["{} factors, {} levels, N = {}".format(*problem)] = {
            "pyoptex": f"{peer[0]:.2%} {peer[1]:.2f} s",
            "default": f"{default[0]:.2%} {default[1]:.3f} s",
            "faster": f"{peer[1] / default[1]:.0f}×",
            f"starts={HIGH_EFFORT}": f"{high[0]:.2%} {high[1]:.1f} s",
        }
    print(pd.DataFrame(rows).T.to_string())

    optimal.approximate_design("quadratic", cube(2, 3))
    design, seconds = timed(optimal.approximate_design, "quadratic", cube(3, 21), tolerance=1e-6)
    _, plain = timed(multiplicative, design.model.matrix(cube(3, 21).candidates()), 0.999999)
    print(
        f"21³ candidates: log det {design.log_determinant:.6f}, bound "
        f"{design.efficiency_bound:.7f}, {seconds:.3f} s; multiplicative {plain:.2f} s "
        f"({plain / seconds:.0f}×)",
        flush=True,
    )
    subprocess.run([sys.executable, "-c", MILLION], check=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
