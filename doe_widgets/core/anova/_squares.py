"""Sums of squares from marginal means, for one experiment or a stack of simulated ones."""

from collections.abc import Iterable, Sequence
from typing import Any

from doe_widgets.core._checks import Floats
from doe_widgets.core.anova._layout import Layout, Term, pooled_terms, weight


def centre(values: Floats, axes: Iterable[int]) -> Floats:
    """Take out the mean along each axis in turn: a factor (i − 1) of the symbolic product."""
    for axis in axes:
        values = values - values.mean(axis=axis, keepdims=True)
    return values


def sums_of_squares(
    layout: Layout, sizes: Sequence[int], cell_means: Floats, within_cells: Any
) -> dict[Term, Any]:
    """Rules II.2 to II.4. `cell_means` has an axis for each factor, then any of the stack."""
    axes = tuple(range(len(layout.factors)))
    margins = {frozenset(axes): cell_means}
    squares = {}
    for term in sorted(layout._unpooled[:-1], key=lambda t: -len(t.subscripts)):
        wider = min(
            (means for kept, means in margins.items() if kept >= term.subscripts),
            key=lambda means: means.size,
        )
        absent = tuple(axis for axis in axes if axis not in term.subscripts)
        margins[term.subscripts] = means = wider.mean(axis=absent, keepdims=True)
        squares[term] = weight(term, sizes) * (centre(means, term.live) ** 2).sum(axis=axes)
    squares[layout.terms[-1]] = within_cells + sum(squares[t] for t in pooled_terms(layout))
    return {term: squares[term] for term in layout.terms}
