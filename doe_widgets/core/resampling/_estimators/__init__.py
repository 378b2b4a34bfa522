"""The jackknife, the bootstrap, and the simulation study that judges them."""

from doe_widgets.core.resampling._estimators._bootstrap import Bootstrap, bootstrap
from doe_widgets.core.resampling._estimators._jackknife import Jackknife, jackknife
from doe_widgets.core.resampling._estimators._median import exact_median
from doe_widgets.core.resampling._estimators._plans import distinct_resamples
from doe_widgets.core.resampling._estimators._study import SimulationStudy, simulation_study

__all__ = [
    "Bootstrap",
    "Jackknife",
    "SimulationStudy",
    "bootstrap",
    "distinct_resamples",
    "exact_median",
    "jackknife",
    "simulation_study",
]
