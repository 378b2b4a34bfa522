"""Fit a regression and question its residuals."""

from doe_widgets.panels.regression._panel import RegressionInspector

__all__ = ["RegressionInspector"]
