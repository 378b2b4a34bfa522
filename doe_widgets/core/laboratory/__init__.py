"""A simulated process to experiment on, with a budget and a score."""

from doe_widgets.core.laboratory._laboratory import Laboratory
from doe_widgets.core.laboratory._report import Report

__all__ = ["Laboratory", "Report"]
