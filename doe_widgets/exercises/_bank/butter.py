"""Exercises on the melting curve of butter."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets import datasets
from doe_widgets.core import regression
from doe_widgets.exercises._exercise import Exercise

_CURVE = (
    "liquid ~ A/(1 + 4*exp(B*(C - temperature)))**0.25 + (100 - A)/(1 + exp(D*(E - temperature)))"
)
_GOAL = 0.9


@functools.cache
def _fit() -> regression.NonlinearFit:
    start = {"A": 70, "B": 0.5, "C": 13, "D": 0.4, "E": 29}
    return regression.nls(_CURVE, datasets.load("butter"), start)


def _b_without_15() -> float:
    others = datasets.load("butter").query("temperature != 15")
    return float(_fit().refit(others).estimates["B"])


def _gap_se(sign: int) -> float:
    v = _fit().covariance
    return math.sqrt(v.loc["E", "E"] + v.loc["C", "C"] + 2 * sign * v.loc["C", "E"])


def _judge_temperatures(answer: Any) -> str:
    temperatures = np.asarray(answer, dtype=float).ravel()
    if len(temperatures) != 20:
        return f"The budget is 20 measurements, and this plan has {len(temperatures)}."
    if not ((temperatures >= -5) & (temperatures <= 33)).all():
        return "Keep every temperature between −5 and 33 °C."
    if len(set(temperatures)) < 5:
        return "Five parameters need at least five different temperatures."
    plan, fit = pd.DataFrame({"temperature": temperatures}), _fit()
    planned = fit.refit(plan.assign(liquid=fit.predict(plan)))
    new, old = (np.linalg.norm(np.linalg.pinv(f.jacobian), axis=1) for f in (planned, fit))
    ratios = pd.Series(new / old, fit.estimates.index)
    if ratios.max() <= _GOAL:
        return ""
    return (
        f"The standard error of {ratios.idxmax()} would be {ratios.max():.0%} of what it is now; "
        f"the goal is {_GOAL:.0%} or less."
    )


EXERCISES = {
    "butter-1": Exercise(
        lambda: 20 * _fit().estimates["B"] - 19 * _b_without_15(),
        "Leaving out one point moves B by 1 %; the pseudo-value magnifies that nineteen times.",
        ("Refit without the row at 15 °C.", "The pseudo-value is nθ̂ − (n − 1)θ̂₍₋ᵢ₎, with n = 20."),
        {
            "That is the estimate without the point. Turn it into a pseudo-value.": _b_without_15,
            "The full estimate takes the factor n, and the reduced one n − 1.": lambda: (
                20 * _b_without_15() - 19 * _fit().estimates["B"]
            ),
        },
    ),
    "butter-2": Exercise(
        lambda: 0.8**20 + 4 * (0.85**20 - 0.8**20),
        "One resample in eight sees the second peak through a single point, or none.",
        (
            "Three given points are all missed with chance (17/20)²⁰, with or without the fourth.",
            "Add the chance of missing all four to four times that of missing just a given three.",
        ),
        {
            "That is for three given points. Any three of the four will do.": lambda: 0.85**20,
            "Resamples that miss all four have been counted four times.": lambda: 4 * 0.85**20,
            "The one point that is kept may be drawn more than once.": lambda: (
                0.8**20 + 20 * 0.2 * 0.8**19
            ),
        },
        tolerance=0.01,
    ),
    "butter-3": Exercise(
        lambda: _gap_se(-1),
        "The two peaks err together, so their gap is known better than either of them.",
        ("Use fit.covariance.", "Var(E − C) = Var E + Var C − 2 Cov(C, E)."),
        {
            "The estimates are correlated: the covariance is missing.": lambda: _gap_se(0),
            "For a difference, the covariance is subtracted.": lambda: _gap_se(1),
        },
        tolerance=0.01,
    ),
    "butter-4": Exercise(
        lambda: np.repeat([2, 15, 21, 27, 33], [7, 4, 4, 3, 2]),
        "Replicates at a few telling temperatures beat an even spread, if the model is right.",
        (
            "Where is each column of the Jacobian large?",
            "Try five temperatures, replicated. B needs several runs on the cold flank, near 2 °C.",
        ),
        {
            "The present plan": lambda: np.arange(-5, 34, 2),
            "Too few temperatures": lambda: np.repeat([13, 29], 10),
        },
        _judge_temperatures,
    ),
}
