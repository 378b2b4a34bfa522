"""Balanced analysis of variance beside statsmodels, and its growth: CPU time, one BLAS thread.

python -m tests.benchmarks.anova
"""

import functools
import time
import timeit
import tracemalloc

import numpy as np
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm
from threadpoolctl import threadpool_limits

from doe_widgets.core import anova

FOUR = anova.Layout(list("pqrs"))
NESTED = anova.Layout(list("pqrs"), nested={"q": "p"}, random=["q", "s"])


def experiment(layout, counts, replicates):
    levels = dict(zip(layout.factors, counts, strict=True))
    effects = dict.fromkeys(layout.names, 1.0)
    data = anova.simulate(layout, levels=levels, replicates=replicates, effects=effects, rng=0)
    labels = {name: "level " + data[name].astype(str) for name in layout.factors}
    return data.assign(**labels).sample(frac=1, random_state=0)


def seconds(work):
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def beside_statsmodels():
    data = experiment(FOUR, (5, 6, 6, 8), 5)
    start = time.process_time()
    peer = anova_lm(smf.ols("y ~ p*q*r*s", data).fit())
    theirs, ours = time.process_time() - start, seconds(lambda: anova.fit(data, "y", FOUR))
    table = anova.fit(data, "y", FOUR).table
    np.testing.assert_allclose(table["ss"], peer["sum_sq"][table.index], rtol=1e-8)
    print("5 × 6 × 6 × 8 cells, 5 replicates; the sums of squares agree")
    print(f"anova.fit {1000 * ours:.1f} ms, statsmodels {theirs:.1f} s: {theirs / ours:,.0f} ×\n")


def growth():
    print(f"{'growing':12}{'rows':>11}{'ms':>9}{'ns a row':>10}{'peak MB':>9}")
    for what in ("replicates", "levels"):
        for scale in (10, 100, 1000):
            counts, replicates = (
                ((5, 5, 5, 8), scale) if what == "replicates" else ((5, scale, 10, 10), 2)
            )
            data = experiment(NESTED, counts, replicates)
            work = functools.partial(anova.fit, data, "y", NESTED)
            took = seconds(work)
            tracemalloc.start()
            work()
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            rows = len(data)
            print(f"{what:12}{rows:11,}{1000 * took:9.1f}{1e9 * took / rows:10.0f}{peak:9.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        beside_statsmodels()
        growth()
