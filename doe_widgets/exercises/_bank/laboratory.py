"""Exercises of the virtual laboratory."""

import math
from typing import Any

from doe_widgets.core.laboratory import Laboratory, Report
from doe_widgets.exercises._exercise import Exercise

_SIGMA, _BATCH_SIGMA = 1.2, 2.5


def _active() -> set[str]:
    return set(Laboratory("exercise")._process.active)


def _report(ideal: bool, seed: str = "anyone") -> Report:
    lab = Laboratory(seed)
    process = lab._process
    settings = process.best().to_dict() if ideal else lab.standard
    made = lab.run({name: [value] for name, value in settings.items()})["yield"].iloc[0]
    return lab.recommend(settings, active=process.active, interval=(made - 4, made + 4))


def _judge(report: Any) -> str:
    if not isinstance(report, Report):
        return "Hand in the report that lab.recommend(...) returns."
    if report._process.top == Laboratory("practice")._process.top:
        return "That is the practice reactor. Open one under your own name."
    if report.runs.empty:
        return "A recommendation needs runs behind it."
    if report.score >= 80:
        return ""
    advice = {
        "yield": "Map the active factors on three levels or more, with batches in the model.",
        "factors": "Screen all seven factors, over wide ranges.",
        "interval": "Confirm in several batches, and build the interval on the batch means.",
    }
    weakest = (report.points - [70, 15, 15]).idxmin()
    return f"Score {report.score}. {advice[weakest]} Try again under another name."


EXERCISES = {
    "laboratory-1": Exercise(
        lambda: math.sqrt(_BATCH_SIGMA**2 / 3 + _SIGMA**2 / 24),
        "The number of batches, not of runs, sets the precision of a level.",
        ("Write the mean as η, plus a mean of batch effects, plus a mean of errors.",),
        {
            "That leaves the batches out.": lambda: _SIGMA / math.sqrt(24),
            "There are only three batch effects to average, not 24.": lambda: math.sqrt(
                (_BATCH_SIGMA**2 + _SIGMA**2) / 24
            ),
            "That is the variance. Take its square root.": lambda: (
                _BATCH_SIGMA**2 / 3 + _SIGMA**2 / 24
            ),
        },
    ),
    "laboratory-2": Exercise(
        _active,
        "Sixteen runs have cut the quadratic from 36 parameters to 15.",
        ("Reuse the plan of stage 1 on the new laboratory.", "Keep the effects with p < 0.01."),
        {
            "Those are the practice reactor's. Each laboratory has its own.": lambda: set(
                Laboratory("practice")._process.active
            ),
            "Some of the other five matter too. Vary all seven.": lambda: {
                "temperature",
                "pressure",
            },
        },
    ),
    "laboratory-3": Exercise(
        lambda: _report(ideal=True),
        "You have planned, run and analysed a whole investigation.",
        ("Follow the stages of the lesson.", "Keep some runs to confirm, each in its own batch."),
        {
            "The standard settings": lambda: _report(ideal=False),
            "The practice reactor": lambda: _report(ideal=True, seed="practice"),
        },
        judge=_judge,
    ),
}
