"""Draw data from the model of a layout."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, InputError, Seed, generator, number
from doe_widgets.core._limits import Limit
from doe_widgets.core.anova import _ems
from doe_widgets.core.anova._effects import checked_effects, shape_of
from doe_widgets.core.anova._layout import RESIDUAL, Layout, Term, as_layout, checked_sizes
from doe_widgets.core.anova._squares import centre

RUNS = Limit(5_000_000, "runs in a simulated experiment")


def draw(
    layout: Layout,
    sizes: Sequence[int],
    effects: Mapping[Term, float],
    restricted: bool,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Responses with an axis for each subscript, and a last one for `count` experiments."""
    y = np.zeros((*sizes, count))
    for term in (term for term in layout.terms if effects.get(term)):
        shape = [*shape_of(term, sizes), count if term.random else 1]
        if term.random:  # the restricted model centres effects that were drawn with variance σ²
            drawn = rng.normal(scale=math.sqrt(effects[term]), size=shape)
            y += centre(drawn, _ems.centred(layout, term, restricted))
        else:
            y += math.sqrt(effects[term]) * _evenly_spaced(term, shape)
    return y


def _evenly_spaced(term: Term, shape: Sequence[int]) -> Floats:
    """Fixed effects with Φ = 1, which rise in equal steps along each factor."""
    effects = np.ones(shape)
    for s in term.live:
        steps = np.arange(shape[s]) - (shape[s] - 1) / 2
        along = [-1 if axis == s else 1 for axis in range(len(shape))]
        effects = effects * (steps / steps.std(ddof=1)).reshape(along)
    return effects


def simulate(
    layout: Layout,
    *,
    levels: Mapping[str, int],
    replicates: int,
    effects: Mapping[str, Any],
    mean: float = 0.0,
    response: str = "y",
    restricted: bool = True,
    rng: Seed = None,
) -> pd.DataFrame:
    """One simulated experiment with normal effects, a row an observation.

    `effects` is as in `power`. It must hold "Residual"; any other term left out has no effect.
    Given Φ alone, a fixed term's effects are evenly spaced. Levels are numbered from 1.

    >>> simulate(Layout(["dose"]), levels={"dose": 3}, replicates=4,
    ...          effects={"dose": [0, 1, 5], "Residual": 1}, rng=0).shape
    (12, 2)
    """
    sizes = checked_sizes(as_layout(layout), levels, replicates)
    RUNS.check(math.prod(sizes), "Take fewer levels or replicates.")
    _ems.check_model(restricted)
    values, patterns = checked_effects(layout, sizes, effects)
    if layout.terms[-1] not in values:
        raise InputError(f"effects needs the variance of the errors, under {RESIDUAL!r}.")
    if not isinstance(response, str) or response in layout.factors:
        raise InputError(f"response must be a name that no factor has; got {response!r}.")
    drawn = {term: value for term, value in values.items() if term not in patterns}
    y = draw(layout, sizes, drawn, restricted, 1, generator(rng))[..., 0]
    y += number("mean", mean) + sum(patterns.values())
    places = np.unravel_index(np.arange(y.size), sizes)
    columns = {name: place + 1 for name, place in zip(layout.factors, places, strict=False)}
    return pd.DataFrame({**columns, response: y.ravel()})
