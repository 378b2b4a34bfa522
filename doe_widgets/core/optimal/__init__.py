"""Optimal designs: which runs to make, given a model and a region.

>>> design = exact_design("linear", Space({"x": (-1, 1)}), runs=10, rng=0)
>>> design.support.to_dict("list")
{'x': [-1.0, 1.0], 'runs': [5, 5]}
"""

from doe_widgets.core.optimal._approximate import approximate_design
from doe_widgets.core.optimal._coding import orthonormal_coding
from doe_widgets.core.optimal._design import ApproximateDesign, ExactDesign
from doe_widgets.core.optimal._exact import determinant_curve, exact_design
from doe_widgets.core.optimal._information import (
    d_efficiency,
    g_efficiency,
    information_matrix,
    normed_determinant,
    variance_function,
)
from doe_widgets.core.optimal._model import Model
from doe_widgets.core.optimal._published import (
    ExchangeStep,
    FedorovPath,
    TorsneyPath,
    exchange_gains,
    fedorov,
    torsney,
)
from doe_widgets.core.optimal._space import Space

__all__ = [
    "ApproximateDesign",
    "ExactDesign",
    "ExchangeStep",
    "FedorovPath",
    "Model",
    "Space",
    "TorsneyPath",
    "approximate_design",
    "d_efficiency",
    "determinant_curve",
    "exact_design",
    "exchange_gains",
    "fedorov",
    "g_efficiency",
    "information_matrix",
    "normed_determinant",
    "orthonormal_coding",
    "torsney",
    "variance_function",
]
