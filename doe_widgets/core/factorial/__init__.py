"""Full and fractional two-level plans, and their analysis.

>>> plan = fractional(factors=5, runs=16)
>>> y = plan.simulate({"A": 8, "C": -6, "AC": 5}, mean=50, sigma=1, rng=1)
>>> effects(plan, y).active
['A', 'C', 'AC']
"""

from doe_widgets.core.factorial._analysis import effects
from doe_widgets.core.factorial._construct import fractional, full
from doe_widgets.core.factorial._effects import Effects
from doe_widgets.core.factorial._lenth import Lenth, lenth
from doe_widgets.core.factorial._plan import Plan

__all__ = ["Effects", "Lenth", "Plan", "effects", "fractional", "full", "lenth"]
