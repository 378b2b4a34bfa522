"""Nonlinear least squares."""

from doe_widgets.core.regression._nls._fit import NonlinearFit, nls
from doe_widgets.core.regression._nls._solve import ConvergenceError

__all__ = ["ConvergenceError", "NonlinearFit", "nls"]
