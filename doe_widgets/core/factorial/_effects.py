"""The effects of a two-level trial, and their analysis of variance."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core import _columns
from doe_widgets.core._checks import Floats, InputError, doubt, listing, number, unknown
from doe_widgets.core._result import Result, figure
from doe_widgets.core.factorial import _blocks, _coding, _trial
from doe_widgets.core.factorial._anova import analysis_of_variance
from doe_widgets.core.factorial._coding import Levels
from doe_widgets.core.factorial._lenth import Lenth, lenth, pseudo_standard_error
from doe_widgets.core.factorial._plan import Plan, products
from doe_widgets.core.factorial._solve import Nuisance, by_qr, by_yates
from doe_widgets.core.factorial._trial import Trial
from doe_widgets.core.factorial._words import Alphabet, Word, pieces

_ORDERS = {"linear": 1, "interactions": 2}
_ROUNDING = 8 * np.finfo(float).eps  # of the largest response


@dataclass(frozen=True, repr=False, eq=False)
class Effects(Result):
    """The result of `effects`.

    `table` has a row for each alias chain, named by its shortest term:

    - `effect`: the mean response where the term is +1, less the mean where it is -1;
    - `coefficient`: half of that, the slope in coded units;
    - `effect_se`, `t`, `p`: for terms in the model, if `df_residual` is not 0;
    - `in_model`, and `aliases` (of up to three factors in plans of up to six, else two).

    `anova` has the columns df, ss, ms, f and p. `intercept` is the fitted mean of the corners, and
    `curvature` is that less the mean at the centre (NaN without centre points). `plan` is the plan
    that was recognised, or None if the runs are not a whole regular fraction.
    """

    table: pd.DataFrame
    anova: pd.DataFrame
    intercept: float
    curvature: float
    df_residual: int
    orthogonal: bool
    alpha: float
    _trial: Trial
    _words: list[Word]
    _signal: Floats
    _residuals: Floats

    @property
    def plan(self) -> Plan | None:
        return self._trial.plan

    @property
    def factors(self) -> Levels:
        """The levels that were coded -1 and +1."""
        return dict(self._trial.levels)

    @property
    def response(self) -> str:
        return self._trial.response

    @property
    def terms(self) -> list[str]:
        """The terms in the model."""
        return list(self.table.index[self.table["in_model"]])

    @property
    def residuals(self) -> pd.Series:
        return pd.Series(self._residuals, self._trial.index, name="residual", copy=True)

    @property
    def fitted(self) -> pd.Series:
        """With the blocks and the curvature."""
        return pd.Series(self._trial.y - self._residuals, self._trial.index, name="fitted")

    @property
    def sigma(self) -> float:
        """The residual standard deviation; NaN if the model leaves no degrees of freedom."""
        return math.sqrt(self._residuals @ self._residuals / (self.df_residual or math.nan))

    @property
    def r_squared(self) -> float:
        return float(1 - self._residuals @ self._residuals / self.anova.at["Total", "ss"])

    @property
    def adjusted_r_squared(self) -> float:
        return float(1 - self.sigma**2 * (len(self._residuals) - 1) / self.anova.at["Total", "ss"])

    @functools.cached_property
    def lenth(self) -> Lenth | None:
        """Lenth's method on all the effects; None if they are correlated, under 3, or mostly 0."""
        sizes = self.table["effect"]
        usable = self.orthogonal and len(sizes) >= 3 and pseudo_standard_error(sizes.to_numpy())
        return lenth(sizes, self.alpha) if usable else None

    @property
    def active(self) -> list[str]:
        """The model's terms that pass their t test or, with no error to test by, Lenth's margin."""
        if self.df_residual:
            return list(self.table.index[self.table["p"] < self.alpha])
        return [] if self.lenth is None else list(self.table.index[self.lenth.table["active"]])

    def half_normal(self) -> pd.DataFrame:
        """The effects by rising `size`, with the half-normal `quantile` of each rank."""
        from scipy.special import ndtri

        sizes = self.table["effect"].abs()
        ranks = np.argsort([float(f"{size:.10g}") for size in sizes], kind="stable")
        quantiles = ndtri(0.5 + 0.5 * (np.arange(len(sizes)) + 0.5) / len(sizes))
        return sizes.iloc[ranks].to_frame("size").assign(quantile=quantiles)

    def means(self, *factors: str) -> pd.Series:
        """The mean response at each combination of some factors' levels, clear of blocks.

        Treatments count equally, however often each was run. Centre points are left out.
        """
        trial, names = self._trial, list(self._trial.levels)
        for name in _coding.names_of(factors):
            if name not in names:
                raise unknown("factor", name, names)
        corner = trial.signs[:, 0] != 0
        signs = trial.signs[corner]
        _, cell, sizes = np.unique(
            trial.fraction.cells(signs), return_inverse=True, return_counts=True
        )
        values = (self.intercept + self._signal + self._residuals)[corner]
        high = signs[:, [names.index(name) for name in factors]] > 0
        groups, group = np.unique(high, return_inverse=True, axis=0)
        means = np.bincount(group.ravel(), values / sizes[cell])
        means /= np.bincount(group.ravel(), 1 / sizes[cell])
        levels = [
            [trial.levels[name][int(h)] for h in col]
            for name, col in zip(factors, groups.T, strict=True)
        ]
        index = pd.MultiIndex.from_arrays(levels, names=factors)
        return pd.Series(
            means, index if len(factors) > 1 else index.get_level_values(0), name="mean"
        )

    def predict(self, settings: Any) -> pd.Series:
        """The model's terms at settings in the units of `factors`, for an average block.

        Curvature is left out, since a two-level plan cannot say which factor it belongs to.
        """
        table = _columns.as_table(settings, "settings")
        inside = self.table["in_model"].to_numpy()
        words = [word for word, kept in zip(self._words, inside, strict=True) if kept]
        names = list(self._trial.levels)
        used = sorted({at for word in words for at in word})
        coded = np.zeros((len(table), len(names)))
        coded[:, used] = _coding.to_coded(
            {names[at]: self.factors[names[at]] for at in used}, table
        )
        if (beyond := (np.abs(coded) > 1).any(axis=1)).any():
            doubt(f"The plan's levels do not cover {_columns.rows(table.index, beyond)}.")
        values = products(coded, words) @ self.table["coefficient"].to_numpy()[inside]
        return pd.Series(self.intercept + values, table.index, name=self.response)

    def _summary(self) -> str:
        if self.df_residual:
            noise = f"σ {figure(self.sigma)} on {self.df_residual} df"
        else:
            noise = f"Lenth's PSE {figure(self.lenth.pse)}" if self.lenth else "no measure of noise"
        active = self.active
        named = ", ".join(active[:10]) + f" and {len(active) - 10} more" * (len(active) > 10)
        return f"{len(self._residuals)} runs, {noise}, active: {named or 'none'}"

    def _shown(self) -> pd.DataFrame:
        table = self.table[self.table["in_model"]].drop(columns="in_model")
        table = table if table["aliases"].any() else table.drop(columns="aliases")
        return (
            table
            if self.df_residual
            else table.drop(columns=["effect_se", "t", "p"], errors="ignore")
        )

    def _remarks(self) -> tuple[str, ...]:
        remarks = ["An effect is the change from low to high; its coefficient is half of that."]
        labelled = {n: pair for n, pair in self.factors.items() if not _coding.is_range(pair)}
        remarks += [f"{name} goes from {low} to {high}." for name, (low, high) in labelled.items()]
        if not self.df_residual and self.lenth:
            remarks.append(
                "No error degrees of freedom: effects are judged by Lenth's margin, "
                f"{figure(self.lenth.margin)} at α = {self.alpha:g}."
            )
        if self.plan is not None and self.plan.confounded:
            remarks.append(f"Confounded with blocks: {listing(self.plan.confounded)}.")
        return tuple(remarks)


def effects(
    data: Any,
    response: Any,
    terms: Any = None,
    *,
    factors: Any = None,
    block: str | bool | None = None,
    alpha: float = 0.05,
) -> Effects:
    """Estimate and test the effects of a two-level trial.

    Parameters
    ----------
    data, response
        A table in any units and row order, and the name of its response; or a `Plan`, and the
        responses in the order of its table. Generators and aliases are worked out from the runs.
    terms
        The model: a list such as ["A", "C", "AC"], "linear", or "interactions". Other effects are
        pooled into the residual. By default, everything that can be estimated.
    factors
        A list of columns, a dict of `(low, high)` levels, or the plan. By default, every column
        but the response, the blocks, "run" and "standard order".
    block
        The column of blocks. By default "block", if there is one; False ignores it.

    >>> runs = {"temp": [150, 200, 150, 200], "bar": [1, 1, 5, 5], "y": [10, 16, 11, 21]}
    >>> effects(runs, "y").table["effect"].to_dict()
    {'temp': 8.0, 'bar': 3.0, 'temp:bar': 2.0}
    """
    from scipy.special import stdtr

    level = number("alpha", alpha, above=0, below=1)
    trial = _trial.read(data, response, factors, block)
    noise = _ROUNDING * np.abs(trial.y).max()
    if np.ptp(trial.y) <= noise:
        raise InputError(f"{trial.response!r} is constant, so there is no effect to estimate.")
    centre = trial.signs[:, 0] == 0
    confounded, orthogonal = _structure(trial)
    words, inside = _choose(trial, terms, confounded)
    y = trial.y - np.sort(trial.y)[len(trial.y) // 2]  # exact, and spares a large mean's digits
    solve = functools.partial(by_yates if orthogonal else by_qr, trial, y, words, inside)
    rest = Nuisance(trial.block, centre)
    solution = solve(rest)
    if np.abs(solution.residuals).max() <= 4 * noise:
        solution = solution._replace(residuals=np.zeros(len(y)))
    kept = np.isfinite(solution.coefficients)
    words, inside = [word for word, k in zip(words, kept, strict=True) if k], inside[kept]
    slopes, variances = solution.coefficients[kept], solution.variances[kept]
    slopes[np.abs(slopes) <= noise / 4] = 0.0
    alphabet = Alphabet(trial.levels)
    labels = pd.Index([alphabet.label(word) for word in words], name="term")
    squares = pd.Series(slopes**2 / variances, labels)[inside]
    anova, df = analysis_of_variance(trial, y, squares, solution.residuals, solve, rest)
    error = solution.residuals @ solution.residuals / df if df else math.nan
    se = np.where(inside, np.sqrt(error * variances), np.nan)
    t = slopes / np.where(se > 0, se, np.nan)
    columns = {"effect": 2 * slopes, "coefficient": slopes, "effect_se": 2 * se, "t": t}
    columns |= {"p": 2 * stdtr(df, -np.abs(t)), "in_model": inside}
    table = pd.DataFrame({**columns, "aliases": _aliases(trial, alphabet, words)}, index=labels)
    level_only = trial.y - solution.signal - solution.residuals
    curvature = math.nan
    if rest.bends:
        bend = Nuisance(trial.block).remove(centre.astype(float))
        curvature = float(-(bend @ (y - solution.signal)) / (bend @ bend))
    result = Effects(
        table, anova, float(level_only[~centre].mean()), curvature, df, orthogonal, level,
        trial, words, solution.signal, solution.residuals,
    )  # fmt: skip
    for message in _doubts(result, terms is None, centre.any() and not rest.bends):
        doubt(message)
    return result


def _structure(trial: Trial) -> tuple[set[int], bool]:
    """The columns lost to blocks, and whether the others are orthogonal."""
    if trial.plan is None:
        return set(), False
    corner = trial.signs[:, 0] != 0
    cells = trial.fraction.cells(trial.signs[corner])
    confounded, balanced = _blocks.overlap(trial.fraction, cells, trial.block[corner])
    return confounded, balanced and not np.ptp(np.bincount(cells))


def _choose(trial: Trial, terms: Any, confounded: set[int]) -> tuple[list[Word], Any]:
    """A word for each column that can be estimated, and which of them are in the model."""
    fraction, alphabet = trial.fraction, Alphabet(trial.levels)
    leaders = fraction.leaders(2 if trial.plan is None else None)
    named: dict[int, Word] = {}
    longest = 0
    if terms is None:
        longest = 1 if trial.plan is None else len(trial.levels)
    elif isinstance(terms, str) and terms in _ORDERS:
        longest = _ORDERS[terms]
    else:
        for word in map(alphabet.read, pieces(terms, "terms")):
            column = fraction.column(word)
            if not column or column in confounded:
                raise InputError(
                    f"{alphabet.label(word)!r} cannot be told from the "
                    f"{'blocks' if column else 'mean'} in these runs. Leave it out of the terms."
                )
            if named.setdefault(column, word) != word:
                raise InputError(
                    f"{alphabet.label(named[column])!r} and {alphabet.label(word)!r} are aliases: "
                    "they have one column between them. Keep one, or fold the plan over."
                )
    chosen = {c: word for c, word in (leaders | named).items() if c not in confounded}
    inside = [column in named or len(word) <= longest for column, word in chosen.items()]
    return list(chosen.values()), np.array(inside, dtype=bool)


def _aliases(trial: Trial, alphabet: Alphabet, words: list[Word]) -> list[str]:
    fraction = trial.fraction
    if len(fraction.base) == len(fraction.columns):
        return [""] * len(words)
    chains = fraction.chains(3 if len(fraction.columns) <= 6 else 2)
    return [
        " = ".join(
            alphabet.label(other, fraction.sign(word) * fraction.sign(other))
            for other in chains.get(fraction.column(word), ())
            if other != word
        )
        for word in words
    ]


def _doubts(result: Effects, by_default: bool, centre_is_lost: bool) -> list[str]:
    found = []
    if result.plan is None:
        trial = result._trial
        made = len(np.unique(trial.fraction.cells(trial.signs[trial.signs[:, 0] != 0])))
        found.append(
            f"These runs are not a whole regular fraction: they hold {made} of the "
            f"{trial.fraction.size:,} treatments of the smallest. Terms left out of the model can "
            "bias effects beyond the aliases listed."
            + " Only main effects are fitted; name the terms to fit others."
            * by_default
        )
    elif not result.orthogonal:
        found.append(
            "Replicates are unequal, or blocks partly confound some terms. Effects are fitted by "
            "least squares, each adjusted for the others, so sums of squares may not add up."
        )
    alphabet = Alphabet(result.factors)
    mains = [alphabet.label((at,)) for at in range(len(alphabet.names))]
    if result.plan is not None and (lost := [t for t in result.plan.confounded if t in mains]):
        found.append(f"{listing(lost)} never changes within a block, so its effect is unknown.")
    if result.df_residual and not result.sigma:
        found.append("The model fits exactly, so there is no error to test against.")
    if centre_is_lost:
        found.append("The centre points have blocks to themselves, so curvature cannot be tested.")
    return found
