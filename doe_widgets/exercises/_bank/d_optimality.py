"""Exercises on information, D-optimality and constrained regions."""

from typing import Any

import numpy as np
import pandas as pd

from doe_widgets import datasets
from doe_widgets.core import InputError, optimal
from doe_widgets.core._columns import as_table
from doe_widgets.exercises._exercise import Exercise

_LINE = optimal.Space({"x": (-1, 1)})
_EVEN = pd.DataFrame({"x": np.linspace(-1, 1, 5)})
_REACTOR = optimal.Space({"temp": (150, 200), "bar": (1, 5)}, ["temp + 10*bar <= 230"])


def _polygon() -> pd.DataFrame:
    return datasets.load("polygon").set_index("point")


def _checked_runs(space: optimal.Space, runs: int, answer: Any) -> pd.DataFrame:
    """An answer as a table of runs, within the budget and the region."""
    if isinstance(answer, optimal.ExactDesign):
        answer = answer.table
    table = as_table({"x": answer} if isinstance(answer, list | np.ndarray) else answer, "answer")
    if len(table) != runs:
        raise InputError(f"The budget is {runs} runs, and this design has {len(table)}.")
    if not space.contains(table).all():
        raise InputError("A run is outside the allowed region.")
    return table


def _judge(model: str, space: optimal.Space, runs: int, goal: float, answer: Any) -> str:
    efficiency = optimal.d_efficiency(model, _checked_runs(space, runs, answer), space)
    if efficiency == 0:
        return "These runs cannot estimate the model: they sit on too few distinct settings."
    return "" if efficiency >= goal else f"D-efficiency {efficiency:.1%}; the goal is {goal:.0%}."


def _first_exchange() -> float:
    start = _polygon().loc[[2, 4, 8, 12, 16, 17]]
    return float(optimal.exchange_gains("quadratic", start, _polygon()).loc[12, 11])


def _ratio_at_nine() -> float:
    design = optimal.exact_design("quadratic", _polygon(), 9, rng=0)
    return optimal.d_efficiency("quadratic", design)


EXERCISES = {
    "information-1": Exercise(
        lambda: optimal.normed_determinant("linear", _EVEN),
        "For a line, the normed determinant is the variance of the settings.",
        ("X′X has N and Σx² on its diagonal, and Σx off it.", "Divide det X′X by N², since p = 2."),
        {
            "That is det X′X. Norm it, so that designs of different sizes compare.": lambda: (
                25 * optimal.normed_determinant("linear", _EVEN)
            ),
            "Dividing a p × p matrix by N divides its determinant by N to the power p.": lambda: (
                5 * optimal.normed_determinant("linear", _EVEN)
            ),
        },
    ),
    "information-2": Exercise(
        lambda: 10 / optimal.d_efficiency("linear", _EVEN, _LINE),
        "It takes over 40 % more evenly spread runs to match ten at the ends.",
        (
            "Find the D-efficiency of the even design.",
            "Efficiency E means that 1/E runs do the work of one.",
        ),
        {
            "Take the p-th root of the ratio of determinants before counting runs.": lambda: (
                10 / optimal.normed_determinant("linear", _EVEN)
            ),
            "The less efficient design needs more runs, not fewer: divide by E.": lambda: (
                10 * optimal.d_efficiency("linear", _EVEN, _LINE)
            ),
        },
    ),
    "information-3": Exercise(
        lambda: optimal.exact_design("x + I(x**2) + I(x**3)", _LINE, 8, rng=0).table,
        "The best sites are ±1 and ±1/√5: four points for four parameters, pushed outwards.",
        ("A cubic needs four distinct settings.", "Use ±1 and ±a twice each, and vary a."),
        {
            "Evenly spread runs": lambda: np.linspace(-1, 1, 8),
            "Three levels only": lambda: [-1, -1, -1, 0, 0, 1, 1, 1],
        },
        judge=lambda answer: _judge("x + I(x**2) + I(x**3)", _LINE, 8, 0.99, answer),
    ),
    "regions-1": Exercise(
        lambda: 1 + _first_exchange(),
        "One inverse prices every exchange; no new determinant is needed.",
        ("optimal.exchange_gains has a row for each run and a column for each candidate.",),
        {"That is Δ. The determinant is multiplied by 1 + Δ.": _first_exchange},
    ),
    "regions-2": Exercise(
        _ratio_at_nine,
        "Even the deepest trough of the curve loses under 4 %: its vertical scale exaggerates.",
        ("Find the best nine runs, then compare with the continuous optimum.", "Here p = 6."),
        {
            "That is the ratio of determinants. Take its sixth root.": lambda: (
                _ratio_at_nine() ** 6
            ),
            "Give a fraction, not a percentage.": lambda: 100 * _ratio_at_nine(),
        },
        tolerance=0.002,
    ),
    "regions-3": Exercise(
        lambda: optimal.exact_design("quadratic", _REACTOR, 10, rng=0).table,
        "The design uses the two new corners that the constraint cuts.",
        ("Build a Space with both ranges and the constraint.", "Pass it to optimal.exact_design."),
        {
            "A design that ignores the constraint": lambda: (
                optimal.exact_design("quadratic", optimal.Space(_REACTOR.factors), 10, rng=0).table
            ),
            "A design for a plane": lambda: (
                optimal.exact_design("linear", _REACTOR, 10, rng=0).table
            ),
        },
        judge=lambda answer: _judge("quadratic", _REACTOR, 10, 0.95, answer),
    ),
}
