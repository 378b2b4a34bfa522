"""The statistics: numpy, scipy and pandas, with no widgets, figures or files."""

from doe_widgets.core._checks import DoubtfulResultWarning, InputError

__all__ = ["DoubtfulResultWarning", "InputError"]
