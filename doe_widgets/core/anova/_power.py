"""The power of a planned test, and the plans that reach a target."""

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from doe_widgets.core._checks import InputError, Seed, doubt, listing, number, unknown, whole
from doe_widgets.core._limits import ENUMERATION
from doe_widgets.core._result import Result, figure
from doe_widgets.core.anova import _ems, _search
from doe_widgets.core.anova._effects import checked_effects
from doe_widgets.core.anova._law import Law, law
from doe_widgets.core.anova._layout import (
    RESIDUAL,
    Layout,
    Names,
    Term,
    as_layout,
    checked_sizes,
    degrees_of_freedom,
)
from doe_widgets.core.anova._rejections import SimulatedPower, rejections

#: With fewer denominator df, a pseudo-F's simulated power can be 0.05 or more off the formula.
_FEW_DF = {"sums": 10, "subtraction": 20}


@dataclass(frozen=True, repr=False, eq=False)
class Power(Result):
    """The power of one test in one plan. Its methods give the plans that reach a target.

    Where a method takes a size, that is a factor's name or "replicates" (also called "Residual").
    """

    layout: Layout
    term: str
    test: _ems.Ratio
    alpha: float
    restricted: bool
    pseudo: str
    _sizes: tuple[int, ...] = field(repr=False)
    _effects: Mapping[Term, float] = field(repr=False)

    @property
    def _tested(self) -> Term:
        return self.test.numerator[0][0]

    def _law_at(self, sizes: Sequence[Any], effect: Any = None) -> Law:
        effects = self._effects if effect is None else {**self._effects, self._tested: effect}
        return law(self.layout, self.test, sizes, effects, self.restricted)

    @functools.cached_property
    def _law(self) -> Law:
        return Law(*map(float, self._law_at(self._sizes)))

    @property
    def power(self) -> float:
        """The chance of rejecting: exact if `test.exact`, else by Satterthwaite's approximation."""
        return float(self._law.power(self.alpha))

    @property
    def levels(self) -> dict[str, int]:
        return dict(zip(self.layout.factors, self._sizes, strict=False))

    @property
    def replicates(self) -> int:
        return self._sizes[-1]

    @property
    def runs(self) -> int:
        return math.prod(self._sizes)

    @property
    def effects(self) -> dict[str, float]:
        """Φ or the variance of each term that bears on this test."""
        return {term.name: value for term, value in self._effects.items()}

    @property
    def effect(self) -> float:
        """Φ or the variance of the tested term."""
        return self._effects[self._tested]

    @property
    def df(self) -> tuple[float, float]:
        """Of the numerator and denominator; for a pseudo-F, at the expected mean squares."""
        return self._law.df_num, self._law.df_den

    @property
    def critical(self) -> float:
        return float(self._law.critical(self.alpha))

    @property
    def nc(self) -> float:
        """The noncentrality as scipy and R define it. It is 0 for a random term."""
        return float(self._law.nc)

    @property
    def lambda_(self) -> float:
        """Bertrand's λ: `nc`/2 for a fixed term, and √(ratio of the two EMS) for a random one."""
        return math.sqrt(self._law.scale) if self._tested.random else self.nc / 2

    @property
    def phi(self) -> float | None:
        """φ = √(2λ/(ν₁ + 1)), with which the printed charts are entered. None if random."""
        return None if self._tested.random else math.sqrt(self.nc / (self._law.shape + 1))

    @property
    def normal_approximation(self) -> float | None:
        """The power by the normal approximation to the noncentral F. None for a random term."""
        nu, df_den, nc = self._law.shape, self._law.df_den, self.nc
        if self._tested.random or df_den < 0.5:
            return None
        q, f = (nu + 2 * nc) / (nu + nc), nu * self.critical / self._law.scale / df_den
        z = (math.sqrt((2 * df_den - 1) * f) - math.sqrt(max(2 * (nu + nc) - q, 0))) / (
            f + q
        ) ** 0.5
        return float(special.ndtr(-z))

    def tails(self, f: Any) -> pd.DataFrame:
        """The chance that F exceeds each value, under the "null" and the "alternative"."""
        f = _not_negative("f", f)
        columns = {"null": special.fdtrc(*self.df, f), "alternative": self._law.above(f)}
        return pd.DataFrame(columns, pd.Index(f, name="f"))

    def _subscript(self, size: Any) -> int:
        names = [*self.layout.factors, "replicates"]
        if size == RESIDUAL:
            return len(names) - 1
        if size not in names:
            raise unknown("size", size, names)
        return names.index(size)

    def _power_with(self, changes: Mapping[int, Any]) -> Any:
        sizes = [changes.get(s, size) for s, size in enumerate(self._sizes)]
        shape = np.broadcast_shapes(*map(np.shape, sizes))
        return np.broadcast_to(self._law_at(sizes).power(self.alpha), shape)

    def _resized(self, changes: Mapping[int, int]) -> "Power":
        sizes = tuple(changes.get(s, size) for s, size in enumerate(self._sizes))
        return dataclasses.replace(self, _sizes=sizes)._vetted()

    def _vetted(self) -> "Power":
        if not self.test.exact and self.df[1] < _FEW_DF[self.pseudo]:
            doubt(
                f"The pseudo-F has only about {self.df[1]:.1f} degrees of freedom in its "
                "denominator, so this power may be well off, most often too high. Check it by "
                "simulation."
            )
        return self

    def _least(self, subscript: int) -> int:
        return 1 if subscript == len(self.layout.factors) else 2

    def curve(self, effects: Any) -> pd.Series:
        """The power at each Φ or variance of the tested term."""
        effects = _not_negative("effects", effects)
        powers = self._law_at(self._sizes, effects).power(self.alpha)
        return pd.Series(powers, pd.Index(effects, name="effect"), name="power")

    def over(self, sizes: Mapping[str, Iterable[int]]) -> pd.Series:
        """The power at every combination of some sizes, with Φ and the variances held.

        It is NaN where one replicate leaves no error degrees of freedom.
        """
        if not isinstance(sizes, Mapping) or not sizes or not all(map(np.iterable, sizes.values())):
            raise InputError("sizes must be a dict such as {'replicates': [2, 3, 4]}.")
        subscripts = [self._subscript(name) for name in sizes]
        if len(set(subscripts)) < len(subscripts):
            raise InputError("sizes names the replicates twice. Keep one.")
        given = [values if isinstance(values, range) else list(values) for values in sizes.values()]
        ENUMERATION.check(math.prod(map(len, given)), "Try fewer sizes.")
        axes = [
            [whole(f"Each size of {name!r}", value, self._least(s), 10**9) for value in values]
            for name, s, values in zip(sizes, subscripts, given, strict=True)
        ]
        grid = np.meshgrid(*axes, indexing="ij")
        powers = self._power_with(dict(zip(subscripts, grid, strict=True))).flatten()
        if len(axes) == 1:
            return pd.Series(powers, pd.Index(axes[0], name=next(iter(sizes))), name="power")
        return pd.Series(powers, pd.MultiIndex.from_product(axes, names=list(sizes)), name="power")

    def ceiling(self, size: str) -> float:
        """The power that one size alone leads to, however large it grows (taken at 10⁹)."""
        return float(self._power_with({self._subscript(size): 1e9}))

    def solve(self, size: str, target: float = 0.8) -> "Power":
        """The plan with the fewest levels of a factor, or replicates, that reaches a power."""
        return _search.fewest(self, size, self._target(target))

    def detectable(self, target: float = 0.8) -> "Power":
        """The same plan, at the smallest `effect` that it detects with a given power."""
        effect = _search.smallest_effect(self, self._target(target))
        return dataclasses.replace(self, _effects={**self._effects, self._tested: effect})._vetted()

    def cost(self, costs: Mapping[str, float]) -> float:
        """What the plan costs, given the price of one unit of some terms.

        {"shore": 200, "Residual": 5} charges 200 for each shore and 5 for each observation.
        """
        return float(_search.cost(_search.prices(self, costs), self._sizes))

    def cheapest(
        self,
        costs: Mapping[str, float],
        target: float = 0.8,
        *,
        vary: Names | None = None,
        most: int | None = None,
    ) -> "Power":
        """The cheapest plan that reaches a power, by trying every plan in order of `cost`.

        The sizes in `vary` (by default, the random factors and the replicates) go up to `most`.
        """
        names = [*self.layout.random, RESIDUAL] if vary is None else vary
        free = sorted({self._subscript(n) for n in ([names] if isinstance(names, str) else names)})
        return _search.cheapest(self, costs, self._target(target), free, most)

    def _target(self, target: float) -> float:
        return number("The target power", target, above=self.alpha, below=1)

    def simulate(self, experiments: int = 2000, rng: Seed = None) -> SimulatedPower:
        """Simulate whole experiments, analyse each, and count the rejections."""
        return deque(self.simulating(experiments, rng), maxlen=1)[0]

    def simulating(self, experiments: int = 2000, rng: Seed = None) -> Iterator[SimulatedPower]:
        """As `simulate`, but yields the count so far after each batch."""
        return rejections(self, experiments, rng)

    @property
    def sentence(self) -> str:
        """The plan, its assumptions and its power, for a methods section."""
        layout, sizes = self.layout, []
        for name, count in self.levels.items():
            parents = " × ".join(layout._parents(name))
            kind = "random" if name in layout.random else "fixed"
            sizes.append(
                f"{count} {kind} levels of {name}{f' within each {parents}' * bool(parents)}"
            )
        *others, last = (
            f"{figure(value, 3)} for {term.name if term.name != RESIDUAL else 'the residual'}"
            for term, value in self._effects.items()
            if term != self._tested
        )
        variances = f"{', '.join(others)} and {last}" if others else last
        test = "F test" if self.test.exact else f"pseudo-F test (by {_ems.PSEUDO[self.pseudo]})"
        effect = "a variance of" if self._tested.random else "an effect of Φ ="
        power = f"{self.power:.1%}" if self.power < 0.9995 else "over 99.9%"
        pooled = f" and no {' or '.join(layout.pooled)} interaction" if layout.pooled else ""
        return (
            f"With {', '.join(sizes)} and {self.replicates} replicate{'s' * (self.replicates > 1)} "
            f"({self.runs:,} observations), the {test} of {self.term} on {figure(self.df[0], 3)} "
            f"and {figure(self.df[1], 3)} degrees of freedom at α = {figure(self.alpha)} has "
            f"{'a' if self.test.exact else 'an approximate'} power of {power} to detect {effect} "
            f"{figure(self.effect, 3)}, assuming a variance of {variances}{pooled} "
            f"({_ems.model_name(self.restricted)})."
        )

    def _summary(self) -> str:
        about = "" if self.test.exact else "about "
        return (
            f"{self.term}, {' × '.join(map(str, self._sizes))} = {self.runs} runs, "
            f"effect {figure(self.effect)}, power {about}{self.power:.4f}"
        )

    def _shown(self) -> pd.DataFrame:
        row = {"power": self.power, "df_num": self.df[0], "df_den": self.df[1]}
        row |= {"critical": self.critical, "lambda": self.lambda_}
        fixed = {} if self._tested.random else {"nc": self.nc, "phi": self.phi}
        return pd.DataFrame({**row, **fixed}, pd.Index([self.term], name="term"))

    def _remarks(self) -> tuple[str, ...]:
        return (self.sentence,)


def _not_negative(name: str, values: Any) -> Any:
    try:
        array = np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{name} must be finite numbers, none of them negative.")
    return array


def power(
    layout: Layout,
    term: Names,
    *,
    levels: Mapping[str, int],
    replicates: int,
    effects: Mapping[str, Any],
    alpha: float = 0.05,
    restricted: bool = True,
    pseudo: str = "sums",
) -> Power:
    """The power of the test of one term.

    Parameters
    ----------
    levels
        The number of levels of each factor; for a nested one, within each level of its parent.
    effects
        By term: the variance if it is random; if it is fixed, Φ or the means of its levels. Every
        term in the expected mean square of the tested one is needed, and no other matters.

    >>> power(Layout(["diet"]), "diet", levels={"diet": 3}, replicates=10,
    ...       effects={"diet": [20, 22, 24], "Residual": 9})
    Power(diet, 3 × 10 = 30 runs, effect 4, power 0.7142)
    """
    sizes = checked_sizes(as_layout(layout), levels, replicates)
    _ems.check_model(restricted, pseudo)
    alpha, tested = number("alpha", alpha, above=1e-12, below=1), layout.term(term)
    if tested.name == RESIDUAL:
        raise InputError(f"The residual has no test. Choose from {listing(layout.names[:-1])}.")
    test = _ems.ratio(layout, tested, restricted, pseudo)
    if not all(degrees_of_freedom(layout, other, sizes) for other in test.terms):
        raise InputError(_ems.without_replicates(layout, [tested.name]))
    given, _ = checked_effects(layout, sizes, effects)
    needed = _ems.contributors(layout, tested, restricted)
    if absent := [other.name for other in needed if other not in given]:
        raise InputError(
            f"The test of {tested.name!r} depends on {listing(absent)}. Give each in `effects`: Φ "
            "if fixed, the variance if random, or 0 if you take it to be absent."
        )
    kept = {other: given[other] for other in needed}
    return Power(layout, tested.name, test, alpha, bool(restricted), pseudo, sizes, kept)._vetted()
