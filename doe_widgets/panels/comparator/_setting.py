"""The comparator's examples, and its state put into the core's terms."""

import itertools
from collections import Counter
from typing import Any

import numpy as np

from doe_widgets.core import optimal
from doe_widgets.core._expression import quote
from doe_widgets.panels._base import Preset
from doe_widgets.panels.drawer import _shapes

LINE = {"x": (-1.0, 1.0)}
Runs = list[tuple[float, ...]]


def _preset(caption: str, model: str, runs: int, curvature: float, **region: Any) -> Preset:
    state = {"factors": LINE, "vertices": [], "forbidden": [], "own_runs": [], "unit": 1.0}
    state |= {"model": model, "runs": runs, "curvature": curvature, "pair": "", **region}
    return Preset(caption, lambda: state)


def _drawn(name: str, runs: int) -> Preset:
    caption, state = _shapes.PRESETS[name]
    return _preset(
        caption, "quadratic", runs, 2.0, factors=_shapes.CODED, vertices=state()["vertices"]
    )


PRESETS = {
    "parabola": _preset("A parabola on [−1, 1]", "quadratic", 15, 4.0),
    "line": _preset("A line that may bend", "linear", 6, 4.5),
    "offset": _preset("A line on [0, 1]", "linear", 20, 4.5, factors={"x": (0.0, 1.0)}),
    "square": _preset("Square", "quadratic", 12, 2.0, factors=_shapes.CODED),
    "gauchi": _drawn("gauchi", 14),
    "l-shape": _drawn("l-shape", 12),
}


def _monomials(names: list[str], model: str) -> list[tuple[str, ...]]:
    pairs = itertools.combinations_with_replacement(names, 2)
    kept = [p for p in pairs if model == "quadratic" or (model != "linear" and p[0] != p[1])]
    return [*((name,) for name in names), *kept]


def formula(names: list[str], model: str, unit: float) -> str:
    """The polynomial in the factors as recorded: their values times `unit`."""
    products = (
        "*".join(f"({unit!r}*{quote(name)})" for name in term) for term in _monomials(names, model)
    )
    return " + ".join(f"I({product})" for product in products)


def captions(names: list[str], model: str) -> list[str]:
    """A short name for each coefficient of `formula`."""
    powers = (Counter(term).items() for term in _monomials(names, model))
    return ["intercept", *("·".join(n + "²" * (k - 1) for n, k in term) for term in powers)]


def omitted(factors: dict[str, Any], model: str) -> str:
    """The terms of the next degree, in coded factors."""
    if model != "quadratic":
        return "quadratic"
    coded = [f"(({quote(n)} - {(a + b) / 2!r})/{(b - a) / 2!r})" for n, (a, b) in factors.items()]
    cubes = itertools.combinations_with_replacement(coded, 3)
    return " + ".join(f"I({'*'.join(term)})" for term in cubes)


def snap(factors: dict[str, Any], x: float, y: float) -> tuple[float, ...]:
    both = factors if len(factors) == 2 else {"x": next(iter(factors.values())), "y": (0, 1)}
    return _shapes.snap(both, x, y)[: len(factors)]


def spread(space: optimal.Space, runs: int) -> Runs:
    """Runs spread over the region by eye, as someone without a criterion might place them."""
    if len(space.factors) == 1:
        ((low, high),) = space.factors.values()
        return [snap(space.factors, x, 0) for x in np.linspace(low, high, runs).tolist()]
    points = space.candidates().to_numpy()
    scaled, chosen = points / np.ptp(list(space.factors.values()), axis=1), []
    room = -np.hypot(*(scaled - scaled.mean(axis=0)).T)
    for _ in range(runs):  # the centre, then each time the point farthest from those before
        chosen.append(at := int(room.round(9).argmax()))
        away = np.hypot(*(scaled - scaled[at]).T)
        room = np.minimum(room, away) if len(chosen) > 1 else away
    return list(map(tuple, points[chosen].tolist()))
