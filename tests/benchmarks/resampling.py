"""The jackknife beside `resample`, and BCa beside scipy: `python -m tests.benchmarks.resampling`.

Times are CPU seconds on one BLAS thread, the best of several turns taken in alternation.
"""

import subprocess
import sys
import time

import numpy as np
from resample import jackknife as peer_jackknife
from scipy import stats
from threadpoolctl import threadpool_limits

from doe_widgets.core import resampling

LARGE = """
import resource, sys
import numpy as np
from doe_widgets.core import resampling
pairs = np.random.default_rng(0).normal(size=(10_000, 2))
boot = resampling.bootstrap(pairs, "correlation", n_resamples=10_000, rng=0, progress=False)
boot.interval(method="bca")
use = resource.getrusage(resource.RUSAGE_SELF)
print(use.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), use.ru_utime + use.ru_stime)
"""


def pairs(n):
    return np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n)


def race(title, ours, theirs, turns, goal):
    """Print the times and the answers of two functions."""
    best, answers = [np.inf, np.inf], [None, None]
    for _ in range(turns):
        for at, function in enumerate((ours, theirs)):
            start = time.process_time()
            answers[at] = function()
            best[at] = min(best[at], time.process_time() - start)
    times = f"{1000 * best[0]:9.2f} {1000 * best[1]:9.1f} {best[1] / best[0]:7.1f} {goal:5}"
    print(f"{title:52}{times}   {answers[0]:.6f}, {answers[1]:.6f}")


def correlation(x, y, axis=-1):
    x, y = x - x.mean(axis, keepdims=True), y - y.mean(axis, keepdims=True)
    return (x * y).sum(axis) / np.sqrt((x * x).sum(axis) * (y * y).sum(axis))


def pearsonr(x, y, axis=-1):
    return stats.pearsonr(x, y, axis=axis).statistic


def jackknives():
    for offset in (0, 1e9):
        data = pairs(10_000) + offset
        race(
            f"jackknife se, n = 10,000, offset {offset:g}; resample",
            lambda data=data: resampling.jackknife(data, "correlation").se,
            lambda data=data: peer_jackknife.variance(lambda d: correlation(*d.T), data) ** 0.5,
            turns=3,
            goal=100,
        )


def bootstraps():
    data, settings = pairs(100), {"n_resamples": 10_000, "rng": 0}
    for name, statistic in (("numpy", correlation), ("pearsonr", pearsonr)):
        race(
            f"BCa low end, n = 100, B = 10,000; scipy, {name}",
            lambda: resampling.bootstrap(data, "correlation", **settings).interval(method="bca")[0],
            lambda statistic=statistic: stats.bootstrap(
                data.T, statistic, paired=True, vectorized=True, method="BCa", **settings
            ).confidence_interval[0],
            turns=9,
            goal=2,
        )


def main():
    # First, since a child's peak memory starts from its parent's.
    large = subprocess.run([sys.executable, "-c", LARGE], capture_output=True, check=True)
    print(f"{'Correlation':52}{'ours, ms':>9} {'peer, ms':>9} {'ratio':>7} {'goal':>5}   answers")
    with threadpool_limits(1):
        jackknives()
        bootstraps()
    megabytes, seconds = map(float, large.stdout.split())
    print(f"BCa, n = B = 10,000, whole process: {megabytes:.0f} MB (goal 300), {seconds:.1f} s")


if __name__ == "__main__":
    main()
