"""Derive a layout's expected mean squares and tests, rule by rule."""

from doe_widgets.panels.ems._panel import EMSStepper

__all__ = ["EMSStepper"]
