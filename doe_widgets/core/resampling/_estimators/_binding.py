"""From what a user passes as data and statistic to a `Statistic`."""

from collections.abc import Mapping
from typing import Any

from doe_widgets.core._checks import InputError
from doe_widgets.core._result import Result
from doe_widgets.core.resampling._estimators import _fits
from doe_widgets.core.resampling._estimators._statistic import (
    Function,
    Statistic,
    as_columns,
    as_sample,
)
from doe_widgets.core.resampling._estimators._typed import Typed


def bind(data: Any, statistic: Any) -> Statistic:
    if isinstance(data, Result):
        fit = _fitted(data)
        return fit if statistic is None else _fits.Derived(fit, statistic)
    sample = as_sample(data)
    if callable(statistic):
        return Function(sample, statistic)
    several = statistic.values() if isinstance(statistic, Mapping) else statistic
    listed = isinstance(statistic, Mapping | list | tuple)
    if isinstance(statistic, str) or (listed and all(isinstance(text, str) for text in several)):
        return Typed(as_columns(sample), statistic)
    raise InputError(
        "statistic must be a name such as 'mean', a text such as 'sd(x)/mean(x)', a list of "
        f"these, or a function of the rows kept; got {statistic!r}."
    )


def _fitted(result: Result) -> _fits.Fit:
    from doe_widgets.core import regression

    if isinstance(result, regression.LinearFit):
        return _fits.Linear(result)
    if isinstance(result, regression.NonlinearFit):
        return _fits.Nonlinear(result)
    raise InputError(
        f"A {type(result).__name__} cannot be resampled as it is. Give the table as data, and as "
        "statistic a function that fits it."
    )
