"""Fit a variogram model by weighted least squares.

γ is linear in the nugget and the partial sill, so for each range and anisotropy those two come
from non-negative least squares. What remains is searched on a grid, then polished: no starting
values are needed, and the fit can be repeated unattended in every fold of a validation.
"""

import itertools
import math
from typing import Any

import numpy as np

from doe_widgets.core._checks import Floats, InputError, doubt, number, one_of
from doe_widgets.core.kriging._empirical import EmpiricalVariogram
from doe_widgets.core.kriging._variogram import SHAPES, Variogram, not_negative, stretch

#: The range is sought up to this many times the longest lag, and the ratio down to its inverse.
_FARTHEST = 20.0


def fit_variogram(
    empirical: EmpiricalVariogram,
    model: str,
    *,
    nugget: float | None = None,
    angle: float | None = None,
) -> Variogram:
    """The model nearest to an empirical variogram, with weights pairs / distance².

    These weights favour short lags, which matter most in kriging. Give `nugget` to hold it fixed.
    If `empirical` has several directions, the anisotropy is fitted too. Its axes need three
    directions; with two, give the `angle` of either axis.

    >>> from doe_widgets.core.kriging import empirical_variogram
    >>> classes = empirical_variogram([0, 1, 2, 3], [5, 6, 8, 7], bins=2, max_distance=2)
    >>> fit_variogram(classes, "linear", nugget=0)
    Variogram(linear: nugget 0, slope 1.1)
    """
    if not isinstance(empirical, EmpiricalVariogram):
        raise InputError("Fit to the result of empirical_variogram(xy, z), not to the data.")
    variogram, doubts = fit(empirical, model, nugget, angle)
    for message in doubts:
        doubt(message)
    return variogram


class _Misfit:
    """The weighted misfit as a function of a vector: log range, then the anisotropy.

    With free axes, anisotropy is the point -log(ratio) × (cos 2·angle, sin 2·angle), which is
    smooth through isotropy. With given axes it is one signed number along that line.
    """

    def __init__(
        self, empirical: EmpiricalVariogram, model: str, nugget: float | None, angle: float | None
    ):
        table = empirical.table
        self.model, self.nugget, self.angle = model, nugget, angle
        self.distance, self.headings = table["distance"].to_numpy(), empirical._headings
        gamma = table["semivariance"].to_numpy()
        weight = np.sqrt(table["pairs"].to_numpy()) / self.distance
        self.weight = weight / np.linalg.norm(weight)
        self.unit = float(np.linalg.norm(self.weight * gamma))
        self.target = self.weight * (gamma - (nugget or 0.0)) / self.unit
        self.bounded = model != "linear"
        self.longest = float(self.distance.max())
        shortest = math.log(self.distance.min() / self.longest / SHAPES[model].reach or 1.0)
        tilts = 0 if len(empirical.directions) < 2 else 2 if angle is None else 1
        far = math.log(_FARTHEST)
        self.bounds = [(shortest, far)] * self.bounded + [(-far, far)] * tilts
        self.grids = [np.linspace(shortest, far, 12 if tilts else 40)] * self.bounded
        self.grids += [np.array([0.0, -0.7, 0.7])] * tilts

    def geometry(self, x: Floats) -> tuple[float, float, float]:
        """The range, angle and ratio that a vector stands for."""
        scale = self.longest * (math.exp(x[0]) if self.bounded else 1.0)
        tilt = x[self.bounded :]
        if len(tilt) == 2:
            angle = math.degrees(math.atan2(tilt[1], tilt[0])) / 2
        else:
            angle = (self.angle or 0.0) + (90 if tilt.sum() < 0 else 0)
        size = math.hypot(*tilt)
        return scale * math.exp(size / 2), angle, math.exp(-size)

    def solve(self, x: Floats) -> tuple[float, float, Floats]:
        """The best nugget and height for a geometry, and the weighted residuals."""
        from scipy.optimize import nnls

        scale, angle, ratio = self.geometry(x)
        turn = 2 * math.radians(angle)
        # Each class is stretched by its own pairs' directions, not by its nominal one.
        lags = self.distance * stretch(self.headings @ (math.cos(turn), math.sin(turn)), ratio)
        rise = self.weight * SHAPES[self.model].rise(lags / scale)
        design = np.column_stack([rise, self.weight] if self.nugget is None else [rise])
        found = nnls(design, self.target)[0]
        nugget = found[1] * self.unit if self.nugget is None else self.nugget
        return nugget, found[0] * self.unit, design @ found - self.target

    def residuals(self, x: Floats) -> Floats:
        return self.solve(x)[2]

    def best(self) -> Floats:
        from scipy.optimize import least_squares

        starts = np.array(list(itertools.product(*self.grids)))
        # Rounded, so that rounding error does not choose among equal fits.
        misfits = [round(float(np.sum(self.residuals(x) ** 2)), 12) for x in starts]
        start: Floats = starts[np.argmin(misfits)]
        if not self.bounds:
            return start
        low, high = np.transpose(self.bounds)
        tight = {"xtol": 1e-12, "ftol": 1e-14, "gtol": 1e-14}
        found = least_squares(self.residuals, start, "3-point", (low, high), "dogbox", **tight)
        return np.asarray(found.x)


def fit(
    empirical: EmpiricalVariogram, model: str, nugget: Any = None, angle: Any = None
) -> tuple[Variogram, list[str]]:
    """The fitted variogram, and the reasons to doubt it."""
    one_of("variogram model", model, SHAPES)
    nugget = None if nugget is None else not_negative("nugget", nugget)
    angle = _axis(empirical.directions, angle)
    if not empirical.table["semivariance"].any():
        raise InputError("z is constant at these distances, so it has no variogram. Check z.")
    misfit = _Misfit(empirical, model, nugget, angle)
    unknowns = len(misfit.bounds) + 1 + (nugget is None)
    if len(empirical.table) < unknowns:
        raise InputError(
            f"{len(empirical.table)} classes cannot settle {unknowns} parameters. "
            "Raise max_distance or bins, or use more points."
        )
    x = misfit.best()
    scale, angle, ratio = misfit.geometry(x)
    level, height, residuals = misfit.solve(x)
    flat = misfit.target - misfit.weight * max(misfit.weight @ misfit.target, 0.0)
    doubts = []
    if height == 0 or (nugget is None and residuals @ residuals >= flat @ flat - 1e-12):
        doubts.append(
            "The variogram does not rise with distance, so the fit is a pure nugget and kriging "
            "will predict the mean. Try shorter distances."
        )
        if nugget is None:
            level = misfit.unit * float(misfit.weight @ misfit.target)
        height, scale, angle, ratio = 0.0, misfit.longest, 0.0, 1.0
    elif misfit.bounded and x[0] >= misfit.bounds[0][1] - 1e-6:
        doubts.append(
            "The variogram reaches no sill within max_distance, so the range and the partial sill "
            "mean nothing apart. Try the linear model, or look for a trend."
        )
    elif misfit.bounded and x[0] <= misfit.bounds[0][0] + 1e-6:
        doubts.append("The range is below the shortest lag and cannot be fitted. Use more bins.")
    if ratio <= (1 + 1e-6) / _FARTHEST:
        doubts.append(
            f"One direction varies at least {_FARTHEST:g} times as fast as another, which is the "
            "most that is fitted. Check the units of the coordinates, or look for a trend."
        )
    rise = {"partial_sill": height, "range": scale} if misfit.bounded else {"slope": height / scale}
    return Variogram(model, nugget=level, angle=angle, ratio=ratio, **rise), doubts


def _axis(directions: tuple[float, ...], angle: Any) -> float | None:
    """Check that the directions can settle the anisotropy that is asked for."""
    if angle is None:
        if len(directions) == 2:
            raise InputError(
                "Two directions cannot locate the axes of anisotropy. Use three or more, or say "
                f"where one axis lies, as in angle={directions[0]:g}."
            )
        return None
    turns = np.radians(np.array(directions) - number("angle", angle))
    if len(directions) < 2 or np.ptp(np.cos(2 * turns)) < 1e-9:
        raise InputError(
            "angle needs an empirical variogram along and across that axis, as in "
            f"directions=[{angle:g}, {angle + 90:g}]."
        )
    return float(angle)
