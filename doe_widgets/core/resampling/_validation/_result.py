"""The result of a cross-validation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from doe_widgets.core._result import Result, figure


@dataclass(frozen=True, repr=False, eq=False)
class CrossValidation(Result):
    """Predictions of rows that the procedure did not see.

    `table` has a row for each row tested: its `fold`, the `observed` and the `prediction`, the
    `residual` (observed minus predicted; absent for labels) and the `loss`. `apparent_error` is
    the mean loss when all the rows both train and test. `failures` has the reason for each fold
    that failed; its rows are NaN in `table` and count in no summary. After a selection, `selected`
    has each term's `step` in the fit to all the rows, and the `share` of folds that chose it.
    """

    table: pd.DataFrame
    apparent_error: float
    failures: pd.Series
    selected: pd.DataFrame | None
    scheme: str
    loss: str
    _notes: tuple[str, ...]

    @property
    def error(self) -> float:
        """The mean loss: by default, the mean squared error of prediction."""
        return float(self.table["loss"].mean())

    @property
    def se(self) -> float:
        """A rough standard error of `error`, which takes the rows' losses for independent."""
        return float(self.table["loss"].sem())

    @property
    def bias(self) -> float:
        """The mean residual."""
        return float(self.table["residual"].mean()) if "residual" in self.table else np.nan

    @property
    def variance(self) -> float:
        """The variance of the residuals: their mean square minus the square of `bias`."""
        return float(self.table["residual"].var(ddof=0)) if "residual" in self.table else np.nan

    def _summary(self) -> str:
        failed = f", {len(self.failures):,} failed" if len(self.failures) else ""
        return (
            f"{self.scheme}, {self.loss} error {figure(self.error)}, "
            f"apparent {figure(self.apparent_error, scale=self.error) or 'undefined'}{failed}"
        )

    def _shown(self) -> pd.DataFrame:
        values = {
            "apparent error": self.apparent_error,
            "cross-validated error": self.error,
            "its standard error, roughly": self.se,
        }
        if "residual" in self.table:
            values["mean residual"] = self.bias
        return pd.DataFrame({"value": values})

    def _remarks(self) -> tuple[str, ...]:
        return self._notes
