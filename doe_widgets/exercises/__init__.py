"""Instant feedback on the lessons' exercises.

>>> check("information-1", None)
Not answered yet. Replace None with your answer, or ask for exercises.hint('information-1').
"""

from doe_widgets.exercises._feedback import Feedback, check, hint

__all__ = ["Feedback", "check", "hint"]
