"""Set the designs of six criteria side by side."""

from doe_widgets.panels.comparator._panel import CriterionComparator

__all__ = ["CriterionComparator"]
