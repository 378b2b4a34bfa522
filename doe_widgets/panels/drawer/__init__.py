"""Draw a region and watch its optimal design."""

from doe_widgets.panels.drawer._panel import DesignSpaceDrawer

__all__ = ["DesignSpaceDrawer"]
