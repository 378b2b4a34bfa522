"""The relation between a model's F ratio and its R²: significant is not the same as important."""

from scipy import special

from doe_widgets.core._checks import InputError, number, whole


def _degrees(df_model: int, df_residual: int) -> tuple[int, int]:
    return whole("df_model", df_model, 1), whole("df_residual", df_residual, 1)


def critical_f(df_model: int, df_residual: int, alpha: float = 0.05) -> float:
    """The F ratio that a useless model exceeds with probability `alpha`.

    >>> round(critical_f(1, 50), 2)
    4.03
    """
    model, residual = _degrees(df_model, df_residual)
    alpha = number("alpha", alpha, above=0, below=1)
    return float(1 / special.fdtri(residual, model, alpha))  # the lower tail keeps a tiny alpha


def r_squared_from_f(f: float, df_model: int, df_residual: int) -> float:
    """The R² of a model with this overall F ratio.

    >>> round(r_squared_from_f(4.03, 1, 50), 2)
    0.07
    """
    model, residual = _degrees(df_model, df_residual)
    if number("f", f) < 0:
        raise InputError(f"An F ratio cannot be negative; got {f!r}.")
    return float(model * f / (model * f + residual))


def f_from_r_squared(r_squared: float, df_model: int, df_residual: int) -> float:
    """The overall F ratio of a model with this R².

    >>> f_from_r_squared(0.5, 2, 20)
    10.0
    """
    model, residual = _degrees(df_model, df_residual)
    if not 0 <= number("r_squared", r_squared) < 1:
        raise InputError(f"r_squared must be a fraction from 0 to below 1; got {r_squared!r}.")
    return float(residual * r_squared / (model * (1 - r_squared)))
