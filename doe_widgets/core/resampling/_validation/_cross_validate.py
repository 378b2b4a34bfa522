"""Cross-validation of any procedure that fits and predicts."""

import functools
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from doe_widgets.core import _batches, _columns
from doe_widgets.core._checks import Floats, InputError, Seed, doubt, listing, one_of
from doe_widgets.core.resampling._validation._folds import deal
from doe_widgets.core.resampling._validation._procedures import (
    LeastSquares,
    MisshapenPrediction,
    UserProcedure,
)
from doe_widgets.core.resampling._validation._result import CrossValidation

Loss = Callable[[Any, Any], Any]
_Procedure = LeastSquares | UserProcedure
_LOSSES: dict[str, Loss] = {
    "squared": lambda observed, predicted: (observed - predicted) ** 2,
    "absolute": lambda observed, predicted: np.abs(observed - predicted),
    "misclassification": lambda observed, predicted: observed != predicted,
}
_MOST_BATCHES = 200


class _Outcome(NamedTuple):
    prediction: Any = np.nan
    chosen: tuple[str, ...] = ()
    failure: str = ""


def cross_validate(
    data: Any,
    procedure: str | Callable[[pd.DataFrame, pd.DataFrame], Any],
    response: str | None = None,
    *,
    folds: str | float = "leave-one-out",
    groups: str | None = None,
    select: int | None = None,
    loss: str | Loss = "squared",
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CrossValidation:
    """Estimate the error that a procedure makes on new rows.

    `procedure` is a formula, fitted by least squares, or a function `(train, test)` that returns
    predictions of the column `response` for the rows of `test`, from which that column is hidden.
    Whatever the function does, selection included, is repeated in every fold. With a formula,
    `select` picks that many terms by forward selection in each fold, and errors are on the scale
    of its left-hand side.

    `folds` is "leave-one-out", a number of folds, "halves" (train on one random half, test on the
    other), or the fraction to hold out once. Rows that share a value in the column `groups` stay
    together. `loss` is "squared", "absolute", "misclassification", or a function of the arrays
    `(observed, predicted)` that returns a loss for each row.

    >>> data = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [2, 3, 5, 4, 8]})
    >>> cross_validate(data, "y ~ x")
    CrossValidation(leave-one-out, squared error 2.596, apparent 0.86)
    >>> cross_validate(data, lambda train, test: train["y"].median(), "y", loss="absolute")
    CrossValidation(leave-one-out, absolute error 2, apparent 1.6)
    """
    table = _columns.as_table(data)
    name = "mean" if callable(loss) else one_of("loss", loss, _LOSSES)
    measure = loss if callable(loss) else _LOSSES[loss]
    learner = _learner(table, procedure, response, select, name)
    codes, labels, scheme = deal(table, folds, groups, rng)
    numeric, everything = learner.observed.dtype != object, np.arange(len(table))
    prediction = np.full(len(table), np.nan, dtype=learner.observed.dtype)
    todo = np.arange(len(labels))
    if isinstance(learner, LeastSquares):
        whole_fit = _Outcome(*learner.predict(everything, everything))
        if len(labels) == len(table) and select is None:
            prediction = learner.leave_one_out()
            todo = codes[np.isnan(prediction)]
    else:
        whole_fit = _attempt(learner, everything, everything)

    size = max(1, -(-len(todo) // _MOST_BATCHES))
    batches = [todo[span.start : span.stop] for span in _batches.spans(len(todo), size)]
    work = functools.partial(_work, learner, codes)
    done = _batches.run(work, batches, n_jobs=n_jobs, progress=progress, label="folds")
    failed, tally = {}, Counter[str]()
    for fold, outcome in zip(todo, (outcome for batch in done for outcome in batch), strict=True):
        prediction[codes == fold] = outcome.prediction
        tally.update(outcome.chosen)
        if outcome.failure:
            failed[fold] = outcome.failure
    failures = pd.Series(list(failed.values()), index=labels[list(failed)], dtype=object)
    if len(failures) == len(labels):
        raise InputError(f"The procedure failed in every fold. The first: {failures.iloc[0]}")

    notes, apparent = _doubts(failures, len(labels), whole_fit), np.nan
    if name == "misclassification":
        notes += _strange_labels(learner.observed, prediction)
    for message in notes:
        doubt(message)
    if not whole_fit.failure:
        apparent = _losses(measure, learner.observed, whole_fit.prediction, table.index).mean()
    known, losses = pd.notna(prediction), np.full(len(table), np.nan)
    losses[known] = _losses(measure, learner.observed[known], prediction[known], table.index[known])
    columns = {"fold": labels[codes], "observed": learner.observed, "prediction": prediction}
    if numeric:
        columns["residual"] = learner.observed - prediction
    errors = pd.DataFrame(columns | {"loss": losses}, index=table.index)[codes >= 0]
    selected = None
    if select is not None:
        selected = _selection(whole_fit.chosen, tally, len(labels) - len(failures))
        notes.append(
            f"Terms were chosen afresh in each fold. All the rows give {listing(whole_fit.chosen)}."
        )
    return CrossValidation(errors, float(apparent), failures, selected, scheme, name, tuple(notes))


def _learner(
    table: pd.DataFrame, procedure: Any, response: Any, select: Any, loss: str
) -> _Procedure:
    if isinstance(procedure, str):
        if response is not None:
            raise InputError("A formula names its own response. Leave out the argument response.")
        if loss == "misclassification":
            raise InputError("A formula predicts numbers. To classify, give a function.")
        return LeastSquares(procedure, table, select)
    if not callable(procedure):
        raise InputError(
            f"procedure must be a formula or a function (train, test); got {type(procedure)}."
        )
    if select is not None:
        raise InputError("select goes with a formula. A function makes its own selection.")
    if not isinstance(response, str):
        raise InputError("Name the column that the procedure predicts, as in response='y'.")
    text = not _columns.is_numeric(_columns.complete(table, response))
    labels = loss == "misclassification" or (text and loss not in _LOSSES)
    return UserProcedure(procedure, table, response, labels)


def _attempt(learner: _Procedure, train: Any, test: Any) -> _Outcome:
    """A numerical failure belongs to the fold. Any other error is a mistake, and is raised."""
    try:
        return _Outcome(*learner.predict(train, test))
    except MisshapenPrediction:
        raise
    except (ArithmeticError, RuntimeError, ValueError) as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return _Outcome(failure=f"{kind}{error}")


def _work(learner: _Procedure, codes: Any, folds: Any) -> list[_Outcome]:
    return [_attempt(learner, *map(np.flatnonzero, (codes != k, codes == k))) for k in folds]


def _losses(measure: Loss, observed: Any, predicted: Any, index: pd.Index) -> Floats:
    losses = np.asarray(measure(observed, predicted), dtype=float)
    if losses.shape != observed.shape:
        raise InputError("loss must return one value for each row, not their mean or their sum.")
    if (undefined := ~np.isfinite(losses)).any():
        where = _columns.rows(index, undefined)
        raise InputError(f"The loss is undefined in {where}. Choose another loss.")
    return losses


def _doubts(failures: pd.Series, folds: int, whole_fit: _Outcome) -> list[str]:
    found = []
    if len(failures):
        found.append(
            f"The procedure failed in {len(failures):,} of {folds:,} folds "
            f"({listing(failures.index)}). The error leaves out their rows, and may be too small. "
            f"The first: {failures.iloc[0]}"
        )
    if whole_fit.failure:
        found.append(f"There is no apparent error: the fit to all rows failed. {whole_fit.failure}")
    return found


def _strange_labels(observed: Any, predicted: Any) -> list[str]:
    known = set(observed)
    strange = [
        label for label in dict.fromkeys(predicted[pd.notna(predicted)]) if label not in known
    ]
    message = (
        f"The procedure predicted {listing(strange, 3)}, which the response never takes, and that "
        "counts as an error. Return labels, not codes or probabilities."
    )
    return [message] if strange else []


def _selection(chosen: tuple[str, ...], tally: Counter[str], folds: int) -> pd.DataFrame:
    terms = list(dict.fromkeys([*chosen, *(term for term, _ in tally.most_common())]))
    steps = pd.array([chosen.index(t) + 1 if t in chosen else None for t in terms], dtype="Int64")
    shares = [tally[term] / folds for term in terms]
    return pd.DataFrame({"step": steps, "share": shares}, index=pd.Index(terms, name="term"))
