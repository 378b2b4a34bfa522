"""Linear models by least squares."""

from doe_widgets.core.regression._linear._fit import LinearFit, ols
from doe_widgets.core.regression._linear._tables import FTest, SumsOfSquares

__all__ = ["FTest", "LinearFit", "SumsOfSquares", "ols"]
