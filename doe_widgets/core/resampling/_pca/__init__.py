from doe_widgets.core.resampling._pca._stability import PCAStability, pca_stability
from doe_widgets.core.resampling._pca._weights import weight_matrix

__all__ = ["PCAStability", "pca_stability", "weight_matrix"]
