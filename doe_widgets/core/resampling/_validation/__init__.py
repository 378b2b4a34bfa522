from doe_widgets.core.resampling._validation._cross_validate import cross_validate
from doe_widgets.core.resampling._validation._result import CrossValidation

__all__ = ["CrossValidation", "cross_validate"]
