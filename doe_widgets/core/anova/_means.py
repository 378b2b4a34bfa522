"""Means of fixed terms and their differences, each on its proper error term."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from doe_widgets.core._checks import Floats, InputError, number, one_of
from doe_widgets.core._limits import Limit
from doe_widgets.core.anova import _ems
from doe_widgets.core.anova._cells import Cells
from doe_widgets.core.anova._layout import GRAND_MEAN, Layout, Term, pooled_terms, weight
from doe_widgets.core.anova._squares import centre

_PAIRS = Limit(1_000_000, "pairs of means")
_TUKEY_PAIRS = Limit(5_000, "pairs of means in Tukey's method")


@dataclass(frozen=True)
class Strata:
    """What a fit keeps of its data. `cell_means` are measured from `origin`."""

    layout: Layout
    restricted: bool
    cells: Cells
    origin: float
    cell_means: Floats
    ms: dict[Term, float]
    df: dict[Term, int]

    def _margin(self, term: Term) -> Floats:
        absent = tuple(s for s in range(self.cell_means.ndim) if s not in term.subscripts)
        margin: Floats = self.cell_means.mean(axis=absent, keepdims=True)
        return margin

    def fitted(self) -> Floats:
        pooled = sum(centre(self._margin(term), term.live) for term in pooled_terms(self.layout))
        fitted: Floats = (self.cell_means - pooled).ravel()[self.cells.index]
        return fitted

    def _labels(self, term: Term) -> dict[str, np.ndarray]:
        factors = [self.layout.factors[s] for s in sorted(term.subscripts)]
        count = math.prod(self.cells.sizes[s] for s in term.subscripts)
        return self.cells.labels(factors, np.arange(count))

    def _error(self, term: Term, parts: _ems.Combination) -> tuple[float, float]:
        if term.random:
            raise InputError(
                f"{term.name!r} is random, so its levels are only a sample. See `components`, or "
                "choose a fixed term."
            )
        if not all(self.df[other] for other, _ in parts):
            raise InputError(_ems.without_replicates(self.layout, [term.name]))
        value, df = _ems.combine(parts, self.ms, self.df)
        if not value > 0:
            raise InputError(
                f"The error variance for {term.name!r} is estimated as zero or less, so there is "
                "no standard error. Pool an interaction that is negligible, or take more levels."
            )
        return float(value), float(df)

    def means(self, term: Term, level: float) -> pd.DataFrame:
        # A mean is the sum of its projections on the terms that it contains. These are
        # independent, and each has variance (its error mean square) × df / N.
        tail = (1 - number("level", level, above=0, below=1)) / 2
        parts: Counter[Term] = Counter()
        for inner in (GRAND_MEAN, *self.layout.terms):
            if inner.subscripts <= term.subscripts:
                for other, times in _ems.error_term(self.layout, inner, self.restricted):
                    parts[other] += times * self.df.get(inner, 1)
        variance, df = self._error(term, tuple(part for part in parts.items() if part[1]))
        se = math.sqrt(variance / math.prod(self.cells.sizes))
        means, half = self.origin + self._margin(term).ravel(), se * special.stdtrit(df, 1 - tail)
        columns = {"mean": means, "se": se, "df": df, "low": means - half, "high": means + half}
        return pd.DataFrame(columns, _index(self._labels(term)))

    def compare(self, term: Term, level: float, method: str) -> pd.DataFrame:
        level = number("level", level, above=0, below=1)
        one_of("method", method, ("tukey", "bonferroni", "none"))
        variance, df = self._error(term, _ems.error_term(self.layout, term, self.restricted))
        if len(term.live) > 1:
            raise InputError(f"{term.name!r} is an interaction. Compare the levels of one factor.")
        axis, margin = term.live[0], self._margin(term)
        count = self.cells.sizes[axis]
        limit = _TUKEY_PAIRS if method == "tukey" else _PAIRS
        cure = "Use method='bonferroni'." if method == "tukey" else "Use `means`."
        limit.check(margin.size * (count - 1) / 2, cure)
        families = np.moveaxis(np.arange(margin.size).reshape(margin.shape), axis, -1)
        first, second = (families[..., side].ravel() for side in np.triu_indices(count, 1))
        difference = margin.ravel()[second] - margin.ravel()[first]
        se = math.sqrt(2 * variance / weight(term, self.cells.sizes))
        critical, p = _adjusted(np.abs(difference) / se, count, df, level, method)
        labels, name = self._labels(term), self.layout.factors[axis]
        own = labels[name]
        pairs = [f"{own[j]} − {own[i]}" for i, j in zip(first, second, strict=True)]
        index = {parent: values[first] for parent, values in labels.items() if parent != name}
        columns = {"difference": difference, "se": se, "df": df}
        columns |= {"low": difference - critical * se, "high": difference + critical * se, "p": p}
        return pd.DataFrame(columns, _index({**index, name: np.array(pairs, dtype=object)}))


def _index(labels: dict[str, np.ndarray]) -> pd.Index:
    index = pd.MultiIndex.from_arrays([v.tolist() for v in labels.values()], names=list(labels))
    return index.get_level_values(0) if len(labels) == 1 else index


def _adjusted(t: Floats, means: int, df: float, level: float, method: str) -> tuple[float, Floats]:
    """The multiplier of the standard error in the intervals, and the p-values."""
    if method == "tukey" and means > 2:  # with two means, the range is √2·|t|
        from scipy.stats import studentized_range

        law = studentized_range(means, df)
        return law.ppf(level) / math.sqrt(2), law.sf(t * math.sqrt(2))
    family = means * (means - 1) // 2 if method == "bonferroni" else 1
    critical = -special.stdtrit(df, (1 - level) / (2 * family))
    return critical, np.minimum(2 * family * special.stdtr(df, -t), 1.0)
