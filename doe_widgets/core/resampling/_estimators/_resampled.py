"""What the results of the jackknife and the bootstrap share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import Floats, InputError, unknown
from doe_widgets.core._result import Result, figure


@dataclass(frozen=True, repr=False, eq=False)
class Resampled(Result):
    """Figures are floats for a scalar statistic, and Series by component for a vector."""

    statistic: str
    _estimate: Floats
    _names: pd.Index | None

    @property
    def _bias(self) -> Floats:
        raise NotImplementedError

    @property
    def _deviations(self) -> Floats:
        """A matrix D with a column for each component, such that D′D is the covariance."""
        raise NotImplementedError

    @property
    def estimate(self) -> Any:
        """The statistic on the whole sample."""
        return self._figure(self._estimate, "estimate")

    @property
    def bias(self) -> Any:
        return self._figure(self._bias, "bias")

    @property
    def corrected(self) -> Any:
        """The estimate less its bias."""
        return self._figure(self._estimate - self._bias, "corrected")

    @property
    def variance(self) -> Any:
        return self._figure(self._se**2, "variance")

    @property
    def se(self) -> Any:
        return self._figure(self._se, "se")

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the components of the statistic."""
        return pd.DataFrame(self._deviations.T @ self._deviations, self._index, self._index)

    @property
    def correlations(self) -> pd.DataFrame:
        se = np.where(self._se > 0, self._se, np.nan)
        return self.covariance / np.outer(se, se)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each component, with columns estimate, bias, corrected and se."""
        columns = [self._estimate, self._bias, self._estimate - self._bias, self._se]
        names = ["estimate", "bias", "corrected", "se"]
        return pd.DataFrame(np.column_stack(columns), self._index, names)

    @property
    def _se(self) -> Floats:
        return np.linalg.norm(self._deviations, axis=0)

    @property
    def _index(self) -> pd.Index:
        return pd.Index([self.statistic]) if self._names is None else self._names

    def _figure(self, values: Any, name: str) -> Any:
        if self._names is None:
            return values[0].item()
        return pd.Series(values, self._names, name=name, copy=True)

    def _by_row(self, values: Any, index: pd.Index, name: str) -> Any:
        if self._names is None:
            return pd.Series(values[:, 0], index, name=name, copy=True)
        return pd.DataFrame(values, index, self._names, copy=True)

    def _position(self, name: Any) -> list[int]:
        if self._names is None:
            raise InputError("The statistic is one number, so it has no components to choose.")
        if name not in self._names:
            raise unknown("component", name, self._names)
        return [list(self._names).index(name)]

    def _text(self, value: float, at: int = 0) -> str:
        """A figure on the scale of a component, with what is only rounding error shown as 0."""
        noise = max(1e-9 * np.nan_to_num(self._se[at]), 1e-13 * abs(self._estimate[at]))
        return figure(0.0 if abs(value) <= noise else value)

    def _shown(self) -> pd.DataFrame:
        table = self.table
        cells = [[self._text(x, at) for x in row] for at, row in enumerate(table.to_numpy())]
        return pd.DataFrame(cells, table.index, table.columns)

    def _key_figures(self, *columns: str) -> str:
        if self._names is not None:
            return f"{len(self._names)} components"
        values = {"estimate": self._estimate, "bias": self._bias, "se": self._se}
        values["corrected"] = self._estimate - self._bias
        figures = (f"{name} {self._text(values[name][0]) or 'undefined'}" for name in columns)
        return f"{self.statistic}: {', '.join(figures)}"
