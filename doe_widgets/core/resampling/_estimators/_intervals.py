"""Bootstrap intervals for many columns of replicates at once. NaN marks a failed resample."""

import numpy as np
from scipy import special

from doe_widgets.core._checks import Floats
from doe_widgets.core.resampling._estimators._statistic import Rows

METHODS = ("percentile", "basic", "bca")


def quantiles(replicates: Floats, shares: Floats, probabilities: Floats | None = None) -> Floats:
    """For each column, its quantiles at the shares in the same column.

    Random draws are interpolated, as by `numpy.quantile`. An exact law is inverted.
    """
    shares = np.broadcast_to(shares, (len(shares), replicates.shape[1]))
    safe = np.nan_to_num(shares)
    if probabilities is not None:
        found = np.empty(shares.shape)
        for at, column in enumerate(replicates.T):
            good = ~np.isnan(column)
            exact = {"weights": probabilities[good], "method": "inverted_cdf"}
            found[:, at] = np.quantile(column[good], safe[:, at], **exact)
    else:
        ordered = np.sort(replicates, axis=0)
        place = safe * np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
        low = np.take_along_axis(ordered, np.floor(place).astype(np.intp), axis=0)
        high = np.take_along_axis(ordered, np.ceil(place).astype(np.intp), axis=0)
        found = low + (place % 1) * (high - low)
    return np.where(np.isnan(shares), np.nan, found)


def tails(level: float) -> Floats:
    return np.array([[(1 - level) / 2], [(1 + level) / 2]])


def bias_correction(replicates: Floats, estimate: Floats, weights: Floats | None = None) -> Floats:
    """z₀, the normal quantile of the share of replicates below the estimate. Ties count half."""
    weights = np.ones(len(replicates)) if weights is None else weights
    gaps, slack = replicates - estimate, 4e-15 * np.abs(estimate)
    with np.errstate(invalid="ignore"):
        below = (weights @ (gaps < -slack) + weights @ (gaps <= slack)) / 2
        return special.ndtri(below / (weights @ ~np.isnan(gaps)))


def acceleration(shifts: Floats, estimate: Floats, strata: Rows | None = None) -> Floats:
    """a, from the skewness of the leave-one-out values: NaN if they are all equal.

    Efron and Tibshirani (1993), equation 14.15, and 15.36 for several samples.
    """
    codes = np.zeros(len(shifts), dtype=np.intp) if strata is None else strata
    sizes = np.bincount(codes)
    totals = np.zeros((len(sizes), shifts.shape[1]))
    np.add.at(totals, codes, shifts)
    size = sizes[codes, None]
    influence = (totals[codes] / size - shifts) * (size - 1) / size
    reach = np.abs(influence).max(axis=0)
    influence = influence / np.where(reach > 1e-15 * np.abs(estimate), reach, np.nan)
    squares = influence**2
    return (squares * influence).sum(axis=0) / (6 * squares.sum(axis=0) ** 1.5)


def bca_shares(z0: Floats, a: Floats, level: float) -> Floats:
    """The shares at which BCa cuts: NaN where it is undefined."""
    with np.errstate(all="ignore"):
        z = z0 + special.ndtri(tails(level))
        return np.where(np.isfinite(z0) & (a * z < 1), special.ndtr(z0 + z / (1 - a * z)), np.nan)
