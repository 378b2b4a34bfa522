"""The distribution of an F ratio under assumed effects. Sizes and effects may be arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from doe_widgets.core.anova import _ems
from doe_widgets.core.anova._layout import Layout, Term, degrees_of_freedom, weight

_HUGE = 1e5  # past this noncentrality the series is slow, and the numerator is all but normal


class Law(NamedTuple):
    """The statistic is `scale` × F′(`shape`, `df_den`; `nc`), judged on `df_num` and `df_den`."""

    df_num: Any
    df_den: Any
    shape: Any
    nc: Any
    scale: Any

    def critical(self, alpha: float) -> Any:
        return 1 / special.fdtri(self.df_den, self.df_num, alpha)

    def above(self, f: Any) -> Any:
        """The chance that the statistic exceeds f; NaN where there are no degrees of freedom."""
        nu, df_den, nc, x = np.broadcast_arrays(self.shape, self.df_den, self.nc, f / self.scale)
        # Patnaik's two-moment form is exact for nc = 0, and serves where scipy's series gives up.
        chance = np.array(
            special.fdtrc((nu + nc) ** 2 / (nu + 2 * nc), df_den, x * nu / (nu + nc)), dtype=float
        )
        series = (nc > 0) & (nc < _HUGE) & np.isfinite(chance)
        exact = 1 - special.ncfdtr(nu[series], df_den[series], nc[series], x[series])
        chance[series] = np.where(np.isnan(exact), chance[series], exact)
        return chance

    def power(self, alpha: float) -> Any:
        return self.above(self.critical(alpha))


def law(
    layout: Layout,
    test: _ems.Ratio,
    sizes: Sequence[Any],
    effects: Mapping[Term, Any],
    restricted: bool,
) -> Law:
    """Exact for an exact test. Otherwise each side is matched to a χ² by its mean and variance."""
    sizes = [np.asarray(size, dtype=float) for size in sizes]
    tested = test.numerator[0][0]
    unit = effects[layout.terms[-1]]
    share = {
        term: weight(term, sizes) * effects[term] / unit
        for term in _ems.contributors(layout, tested, restricted)
    }
    ems = {t: sum(share[c] for c in _ems.contributors(layout, t, restricted)) for t in test.terms}
    counts = {term: degrees_of_freedom(layout, term, sizes) for term in test.terms}
    df = {term: np.where(count > 0, count, np.nan) for term, count in counts.items()}
    _, df_num = _ems.combine(test.numerator, ems, df)
    below, df_den = _ems.combine(test.denominator, ems, df)
    shift = 0.0
    if not tested.random:
        shift = share[tested]
        ems[tested] = sum(value for term, value in share.items() if term != tested)
    central, df_central = _ems.combine(test.numerator, ems, df)
    half_variance = central**2 / df_central + 2 * shift * ems[tested] / df[tested]
    step = half_variance / (central + 2 * shift)  # the numerator is step × χ′²(shape; nc)
    return Law(df_num, df_den, central / step, shift / step, central / below)
