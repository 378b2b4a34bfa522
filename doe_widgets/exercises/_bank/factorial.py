"""Exercises on two-level plans and their effects."""

from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core import factorial
from doe_widgets.exercises._exercise import Exercise

_EIGHT = [52.0, 60, 50, 62, 47, 67, 49, 69]
_NEEDED = ["A", "B", "C", "D", "E", "F", "AB", "CE", "CF", "DE", "DF"]


def _eight(term: str, column: str = "effect") -> float:
    return float(factorial.effects(factorial.full(3), _EIGHT).table.at[term, column])


def _aliases(order: int, generators: str = "E=ABC, F=BCD") -> set[str]:
    return set(factorial.fractional(6, generators=generators).aliases("AE", order))


def _replicates(variance: float) -> int:
    """The fewest copies of 16 runs for a standard error of 0.5, if σ = 3."""
    return int(np.ceil(variance * 3**2 / 0.5**2 / 16))


def _judge(answer: Any) -> str:
    plan = answer
    if not isinstance(plan, factorial.Plan):
        plan = factorial.fractional(6, generators=answer)
    if list(plan.factors) != list("ABCDEF") or plan.runs != 16:
        return "The plan must have the factors A to F and 16 runs, so two generators."
    signs: pd.DataFrame = plan.sign_table(_NEEDED)
    shared = np.argwhere(np.triu(signs.T @ signs, 1))
    if len(shared):
        first, second = signs.columns[shared[0]]
        return f"{first} and {second} share a column, so they cannot both be estimated."
    return "" if plan.resolution >= 4 else "A main effect is aliased with an interaction."


EXERCISES = {
    "sixteen-1": Exercise(
        lambda: _eight("AC"),
        "The effect of A is 10 when C is low and 20 when it is high. AC is half of the difference.",
        ("Multiply the signs of A and C in each run.", "Mean of the + runs, less that of the −."),
        {
            "That is the coefficient. The effect is twice as large.": lambda: _eight(
                "AC", "coefficient"
            ),
            "That is the contrast. Divide by the four runs on each side.": lambda: 4 * _eight("AC"),
            "That is the change in the effect of A. Halve it.": lambda: 2 * _eight("AC"),
        },
    ),
    "sixteen-2": Exercise(
        lambda: _aliases(2),
        "The product of the two generators' words, ADEF, is a defining word too.",
        ("The defining relation has three words.", "Multiply AE by each of ABCE, BCDF and ADEF."),
        {
            "There is another. Multiply the two generators' words together.": lambda: {"BC"},
            "List the two-factor interactions only.": lambda: _aliases(6),
        },
    ),
    "sixteen-3": Exercise(
        lambda: _replicates(4),
        "Halving a standard error takes four times the runs, however many factors share them.",
        ("An effect has the standard error 2σ/√N.", "Solve for N, and divide by 16."),
        {
            "That is for a coefficient. An effect has twice the error.": lambda: _replicates(1),
            "That is the number of runs. Divide by 16.": lambda: 16 * _replicates(4),
        },
    ),
    "sixteen-4": Exercise(
        lambda: "D=ABC, F=ACE",
        "Plans of equal aberration differ in who shares with whom. Your knowledge should choose.",
        (
            "plan.aliases('CE') shows what shares a column. Any factor may be a generated one.",
            "No defining word may be the product of two needed terms: ABCE is out, ABCD is not.",
        ),
        {
            "the default lettering": lambda: factorial.fractional(6, 16),
            "resolution III": lambda: "D=AC, F=ABE",
            "too many runs": lambda: "F=ABCDE",
        },
        judge=_judge,
    ),
}
