"""Least squares beside statsmodels, from formula and table to the figures asked for.

python -m tests.benchmarks.linear_regression
"""

import time

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from threadpoolctl import threadpool_limits

from doe_widgets.core import regression

FORMULA = "y ~ C(a, Sum)*C(b, Sum) + " + " + ".join(f"x{j}" for j in range(8))
OURS = FORMULA.replace(", Sum", "")
TASKS = {
    "coefficients and tests": (
        lambda data: regression.ols(OURS, data).coefficients.loc["x0", "p"],
        lambda data: smf.ols(FORMULA, data).fit().pvalues["x0"],
    ),
    "type III table": (
        lambda data: regression.ols(OURS, data).anova(3).table.loc["a", "f"],
        lambda data: sm.stats.anova_lm(smf.ols(FORMULA, data).fit(), typ=3).loc["C(a, Sum)", "F"],
    ),
    "Cook's distances": (
        lambda data: regression.ols(OURS, data).diagnostics["cook"].max(),
        lambda data: smf.ols(FORMULA, data).fit().get_influence().cooks_distance[0].max(),
    ),
}


def table(runs):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(runs, 8))).add_prefix("x")
    return data.assign(a=np.arange(runs) % 3, b=np.arange(runs) % 4, y=rng.normal(size=runs))


def timed(task, data):
    times = []
    for _ in range(5 if len(data) < 50_000 else 2):
        start = time.process_time()
        value = task(data)
        times.append(time.process_time() - start)
    return 1000 * min(times), value


def main():
    print(f"{'20 parameters, CPU ms':26}{'runs':>9}{'ours':>9}{'statsmodels':>13}")
    for name, tasks in TASKS.items():
        for runs in (100, 10_000, 100_000):
            (ours, value), (peer, wanted) = (timed(task, table(runs)) for task in tasks)
            assert np.isclose(value, wanted)
            print(f"{name:26}{runs:9,}{ours:9.1f}{peer:13.1f}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
