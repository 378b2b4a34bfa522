"""Variograms, ordinary kriging, and the validation of its error bars.

>>> xy, z = [(0, 0), (1, 0), (0, 1), (2, 2)], [1, 2, 4, 3]
>>> predict(xy, z, Variogram("exponential", partial_sill=1, range=1), at=(0.5, 0.5)).table.round(5)
   prediction  variance       se
0     2.45544   0.55776  0.74684
"""

from doe_widgets.core.kriging._empirical import EmpiricalVariogram, empirical_variogram
from doe_widgets.core.kriging._fit import fit_variogram
from doe_widgets.core.kriging._prediction import Prediction, predict, simulate_field, weights
from doe_widgets.core.kriging._validation import Validation, hold_out, leave_one_out
from doe_widgets.core.kriging._variogram import Variogram

__all__ = [
    "EmpiricalVariogram",
    "Prediction",
    "Validation",
    "Variogram",
    "empirical_variogram",
    "fit_variogram",
    "hold_out",
    "leave_one_out",
    "predict",
    "simulate_field",
    "weights",
]
