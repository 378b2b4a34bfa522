"""Draw resamples one by one, then by the thousand."""

from doe_widgets.panels.bootstrap._panel import BootstrapViewer

__all__ = ["BootstrapViewer"]
