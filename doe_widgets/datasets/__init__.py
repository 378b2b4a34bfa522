"""The small data sets of the course. Each `data/NAME.csv` has its credit in `data/NAME.toml`."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from doe_widgets.core._checks import one_of

__all__ = ["catalogue", "credit", "load", "names"]

_FOLDER = Path(__file__).parent / "data"


def names() -> list[str]:
    """The names that `load` takes."""
    return sorted(path.stem for path in _FOLDER.glob("*.csv"))


def _entry(name: str) -> dict[str, Any]:
    path = _FOLDER / f"{one_of('data set', name, names())}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a bundled data set.

    >>> load("polygon").shape
    (17, 3)
    """
    labels = dict.fromkeys(_entry(name).get("labels", ()), str)
    return pd.read_csv(_FOLDER / f"{name}.csv", dtype=labels, encoding="utf-8")


def credit(name: str) -> str:
    """Where a data set comes from."""
    return str(_entry(name)["credit"])


def catalogue() -> pd.DataFrame:
    """Every data set, with what it holds and its credit."""
    entries = {name: _entry(name) for name in names()}
    return pd.DataFrame.from_dict(entries, orient="index")[["description", "credit"]]
