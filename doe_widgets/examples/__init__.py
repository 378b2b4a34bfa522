"""The sources' printed figures, and their comparison with what the library computes.

>>> compare("four-line-designs", determinants=[6, 8, 4, 16.0000001])
Comparison(four-line-designs: 4 agrees)
"""

from doe_widgets.examples._catalogue import Example, Printed, Source, catalogue, printed
from doe_widgets.examples._compare import (
    Against,
    Comparison,
    Simulated,
    UnexpectedDifference,
    compare,
)

__all__ = [
    "Against",
    "Comparison",
    "Example",
    "Printed",
    "Simulated",
    "Source",
    "UnexpectedDifference",
    "catalogue",
    "compare",
    "printed",
]
