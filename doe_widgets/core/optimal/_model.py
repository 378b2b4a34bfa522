"""A model tied to its factors: the regressors f(x) at any settings."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core import _columns
from doe_widgets.core._checks import Floats, InputError, unknown
from doe_widgets.core._encoding import Encoding
from doe_widgets.core._expression import Expression, quote
from doe_widgets.core._formula import Factor, Term, parse_formula
from doe_widgets.core.optimal._space import Space

NAMED_MODELS = ("linear", "interactions", "quadratic")


class Model:
    """The regressors of a linear model on a space or a table of candidates.

    "linear", "interactions" and "quadratic" code each numeric factor to [-1, 1] over its range
    in the space. A formula sees the values as they are. Categorical factors are effect-coded.

    >>> model = Model("quadratic", Space({"temp": (150, 200)}))
    >>> model.terms
    ('Intercept', 'temp', 'temp²')
    >>> model.matrix({"temp": [150, 175]})
    array([[ 1., -1.,  1.],
           [ 1.,  0.,  0.]])
    """

    def __init__(self, model: str, space: Space | pd.DataFrame) -> None:
        if not isinstance(model, str):
            raise InputError(f"model must be one of {NAMED_MODELS} or a formula; got {model!r}.")
        sample = _sample(space)
        self.name = model
        #: What was left out of the model, and why.
        self.notes: tuple[str, ...] = ()
        if model in NAMED_MODELS:
            terms = self._named_terms(sample)
        elif model.isidentifier() and model not in sample.columns:
            raise unknown("model", model, [*NAMED_MODELS, *sample.columns])
        else:
            terms = list(parse_formula(model).terms)
        used = {name for term in terms for factor in term for name in factor.expression.names}
        self.factors: tuple[str, ...] = tuple(name for name in sample.columns if name in used)
        self._encoding = Encoding(terms, sample, "effect")
        #: The name of each parameter.
        self.terms = self._encoding.columns

    def __repr__(self) -> str:
        return f"Model({self.name!r}, {len(self.terms)} parameters)"

    def _named_terms(self, sample: pd.DataFrame) -> list[Term]:
        mains, squares = [], []
        for name in sample.columns:
            _columns.refuse_stray_text(sample, name)
            if not _columns.is_numeric(sample[name]):
                mains.append(Factor(name, Expression(quote(name)), categorical=True))
                continue
            values = np.unique(_columns.numbers(sample, name))
            if len(values) < 2:
                raise InputError(f"Column {name!r} is constant ({values[0]:g}). Leave it out.")
            low, high = float(values[0]), float(values[-1])
            coded = f"(({quote(name)} - {(high + low) / 2!r}) / {(high - low) / 2!r})"
            mains.append(Factor(name, Expression(coded)))
            if self.name == "quadratic" and len(values) == 2:
                self.notes += (f"{name}² is left out: {name} has only two levels.",)
            elif self.name == "quadratic":
                squares.append(Factor(f"{name}²", Expression(f"{coded}**2")))
        pairs = [] if self.name == "linear" else itertools.combinations(mains, 2)
        return [(), *((f,) for f in mains), *((f,) for f in squares), *pairs]

    def matrix(self, points: Any) -> Floats:
        """The model matrix: one row f(x) for each row of a table of settings."""
        return self._encoding.matrix(_columns.as_table(points, "points"))


def _sample(space: Space | pd.DataFrame) -> pd.DataFrame:
    """A table that shows each factor's type, range and levels."""
    if not isinstance(space, Space):
        return _columns.as_table(space, "space")
    values = {
        name: [v[0], (v[0] + v[1]) / 2, v[1]] if isinstance(v, tuple) else v
        for name, v in space.factors.items()
    }
    count = max(map(len, values.values()))
    columns: dict[str, Any] = {}
    for name, levels in values.items():
        repeated = list(itertools.islice(itertools.cycle(levels), count))
        labels = any(isinstance(level, str | bool) for level in levels)
        columns[name] = pd.Categorical(repeated, categories=levels) if labels else repeated
    return pd.DataFrame(columns)
