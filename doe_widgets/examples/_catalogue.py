"""The worked examples as data: the TOML files of `data/`. docs/architecture.md has the format."""

import functools
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from doe_widgets.core._checks import one_of

KINDS = ("agrees", "erratum", "simulation", "substitute")


@dataclass(frozen=True)
class Source:
    author: str
    title: str
    published: str


@dataclass(frozen=True)
class Printed:
    """One figure, or a row of them. Numbers are kept as text, since their digits matter."""

    label: str
    printed: tuple[str, ...] = ()  # empty where the source prints none
    kind: str = "agrees"
    items: tuple[str, ...] = ()  # a caption for each value of a row
    tolerance: float | None = None  # by default, half a unit of the last digit
    relative: float | None = None
    right: tuple[str, ...] = ()  # for an erratum
    why: str = ""  # needed for an erratum, a substitute and any tolerance

    def __post_init__(self) -> None:
        one_of("kind", self.kind, KINDS)
        excused = self.kind in ("erratum", "substitute") or self.tolerance or self.relative
        if excused and not self.why:
            raise ValueError(f"{self.label!r} departs from the printed figure without a `why`.")
        if len(self.right) != (len(self.printed) if self.kind == "erratum" else 0):
            raise ValueError(f"{self.label!r}: an erratum, and only one, has a `right` value.")


@dataclass(frozen=True)
class Example:
    title: str
    where: str
    source: Source
    figures: Mapping[str, Printed]
    errata: tuple[str, ...] = ()  # slips in the text that have no figure to compare


def _figure(entry: dict[str, Any]) -> Printed:
    rows = {k: entry[k] for k in ("printed", "right", "items") if k in entry}
    flat: dict[str, Any] = {k: tuple(np.array(v, dtype=object).ravel()) for k, v in rows.items()}
    if not all(isinstance(text, str) for row in flat.values() for text in row):
        raise ValueError(
            f"{entry['label']!r}: put printed numbers in quotes, to keep their digits."
        )
    entry.update(flat)
    return Printed(**entry)


@functools.cache
def catalogue() -> Mapping[str, Example]:
    """Every worked example, by name."""
    found = {}
    for path in sorted((Path(__file__).parent / "data").glob("*.toml")):
        content = tomllib.loads(path.read_text(encoding="utf-8"))
        source = Source(**content.pop("source"))
        for name, entry in content.items():
            if name in found:
                raise ValueError(f"Two worked examples are named {name!r}.")
            title, where, errata = entry.pop("title"), entry.pop("where"), entry.pop("errata", ())
            figures = MappingProxyType({key: _figure(figure) for key, figure in entry.items()})
            found[name] = Example(title, where, source, figures, tuple(errata))
    return MappingProxyType(found)


def find(example: str, figure: str) -> Printed:
    figures = catalogue()[one_of("example", example, catalogue())].figures
    return figures[one_of(f"figure of {example}", figure, figures)]


def printed(example: str, figure: str) -> Any:
    """A printed figure as a number, or a row of them as an array.

    >>> printed("polygon-exact", "determinant_6")
    0.001502
    """
    values = np.array([float(text) for text in find(example, figure).printed])
    return values.item() if len(values) == 1 else values
