"""Step through Fisher scoring, with the natural link beside the canonical."""

from doe_widgets.panels.scoring._panel import ScoringStepper

__all__ = ["ScoringStepper"]
