"""What the jackknife and bootstrap viewers share: a sample, its statistic and their picture."""

from doe_widgets.panels._samples.panel import SampleViewer
from doe_widgets.panels._samples.presets import presets
from doe_widgets.panels._samples.subject import Subject

__all__ = ["SampleViewer", "Subject", "presets"]
