"""Generalised linear and nonlinear fits beside statsmodels and scipy: CPU time, one BLAS thread.

python -m tests.benchmarks.glm_and_nls
"""

import time
import timeit

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.optimize import curve_fit
from threadpoolctl import threadpool_limits

import doe_widgets as dw
from doe_widgets.core import regression


def poisson_case(runs, factors):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.uniform(-1, 1, (runs, factors))).add_prefix("x")
    formula = "y ~ " + " + ".join(data)
    data["y"] = rng.poisson(np.exp(2 + 0.5 * data["x0"]))
    return (
        f"Poisson, {runs:,} runs, {factors} factors",
        lambda: regression.glm(formula, data, "poisson").coefficients["se"],
        "statsmodels",
        lambda: smf.glm(formula, data, family=sm.families.Poisson()).fit().bse,
    )


def butter_case():
    def curve(t, A, B, C, D, E):
        return A / (1 + 4 * np.exp(B * (C - t))) ** 0.25 + (100 - A) / (1 + np.exp(D * (E - t)))

    butter = dw.datasets.load("butter")
    text = "y ~ A/(1 + 4*exp(B*(C - t)))**0.25 + (100 - A)/(1 + exp(D*(E - t)))"
    start = {"A": 70, "B": 0.4, "C": 13, "D": 0.4, "E": 29}
    fit = regression.nls(text, butter.set_axis(["t", "y"], axis=1), start)
    t, y = butter["temperature"].to_numpy(), (fit.fitted - fit.residuals).to_numpy()
    theta = fit.estimates.to_numpy()
    return (
        "Refit of the butter curve",
        lambda: fit.refit(response=y).estimates,
        "curve_fit",
        lambda: curve_fit(curve, t, y, theta)[0],
    )


def milliseconds(call):
    return 1000 * min(timeit.repeat(call, timer=time.process_time, number=1, repeat=7))


def main():
    print(f"{'task':36}{'ours, ms':>10}{'peer, ms':>10}  peer")
    for task, ours, name, peer in (poisson_case(16, 4), poisson_case(100_000, 10), butter_case()):
        np.testing.assert_allclose(ours(), peer(), rtol=1e-4)
        print(f"{task:36}{milliseconds(ours):10.2f}{milliseconds(peer):10.2f}  {name}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
