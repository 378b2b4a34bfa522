"""See what each observation does to an estimate."""

from doe_widgets.panels.jackknife._panel import JackknifeViewer

__all__ = ["JackknifeViewer"]
