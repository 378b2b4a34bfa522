"""Find how large an experiment must be."""

from doe_widgets.panels.power._panel import PowerCalculator

__all__ = ["PowerCalculator"]
