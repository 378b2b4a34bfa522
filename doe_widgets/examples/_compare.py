"""Printed beside computed, with a verdict."""

import math
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from doe_widgets.core._checks import InputError, one_of
from doe_widgets.core._result import escape, figure, inert
from doe_widgets.examples._catalogue import Example, Printed, catalogue, find

_STANDARD_ERRORS = 4


class UnexpectedDifference(AssertionError):
    """A computed figure is neither the printed one nor a known erratum's right value."""


class Simulated(NamedTuple):
    """A value from random draws, with the Monte Carlo standard error of its gap to the print."""

    value: Any
    se: Any


class Against(NamedTuple):
    """For a figure that the source does not print: the value, and the same by another route."""

    value: Any
    reference: Any


class _Row(NamedTuple):
    figure: str
    printed: str
    computed: str
    verdict: str


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """`table` has a row for each value: the figure, printed, computed and the verdict."""

    name: str
    example: Example
    table: pd.DataFrame
    notes: tuple[str, ...]
    _groups: tuple[tuple[Printed, tuple[_Row, ...]], ...]

    def __repr__(self) -> str:
        counts = Counter(self.table["verdict"])
        return f"Comparison({self.name}: {', '.join(f'{n} {v}' for v, n in counts.items())})"

    def _repr_html_(self) -> str:
        def cells(tag: str, texts: Any) -> str:
            return "".join(f'<{tag} style="text-align:left">{escape(t)}</{tag}>' for t in texts)

        lines = []
        for spec, rows in self._groups:
            if len(rows) > 1 and not spec.items:  # a bare row of numbers reads best on one line
                _, printed, computed, verdicts = zip(*rows, strict=True)
                joined = (", ".join(printed) if spec.printed else printed[0], ", ".join(computed))
                lines.append(_Row(spec.label, *joined, ", ".join(dict.fromkeys(verdicts))))
            else:
                lines.extend(rows)
        example = self.example
        head = cells("th", ("Figure", "Printed", "Computed", "Verdict"))
        body = "".join(f"<tr>{cells('td', line)}</tr>" for line in lines)
        return inert(
            f"<p><b>{escape(example.title)}</b> ({escape(example.source.author)}, "
            f"{escape(example.where)})</p><table><thead><tr>{head}</tr></thead>"
            f"<tbody>{body}</tbody></table>"
            + "".join(f"<p><small>{escape(note)}</small></p>" for note in self.notes)
        )


def compare(example: str, /, **computed: Any) -> Comparison:
    """Set computed values beside the printed figures of the same names.

    Raises `UnexpectedDifference` unless each rounds to the printed figure, or to the right value
    of a known erratum, or (a `Simulated`) lies within four standard errors of it.
    """
    entry = catalogue()[one_of("example", example, catalogue())]
    if not computed:
        raise InputError(f"Give at least one of the figures {', '.join(entry.figures)}.")
    groups = []
    reasons: dict[str, list[str]] = {}
    for key, value in computed.items():
        spec = find(example, key)
        groups.append((spec, tuple(_rows(example, spec, value))))
        if spec.why:
            reasons.setdefault(spec.why, []).append(spec.label)
    notes = [f"{'; '.join(labels)}: {why}" for why, labels in reasons.items()]
    if list(entry.figures)[-1] in computed:  # once an example, with its last figure
        notes += [f"Erratum: {erratum}" for erratum in entry.errata]
    table = pd.DataFrame([row for _, rows in groups for row in rows])
    return Comparison(example, entry, table, tuple(notes), tuple(groups))


def _flat(value: Any) -> list[Any]:
    return list(np.array(value, dtype=object).ravel())


def _number(text: str) -> Decimal | None:
    try:
        return Decimal(text)
    except InvalidOperation:
        return None


def _rows(example: str, spec: Printed, given: Any) -> list[_Row]:
    paired = isinstance(given, Simulated | Against)
    values = _flat(given.value if paired else given)
    if (spec.kind == "simulation") != isinstance(given, Simulated):
        raise InputError(
            f"{spec.label!r}: Simulated(value, se) goes with a simulation, and only so."
        )
    if isinstance(given, Against) and spec.printed:
        raise InputError(f"{spec.label!r} is printed, so give the computed value alone.")
    seconds = _flat(given[1]) if paired else [None]
    seconds *= len(values) if len(seconds) == 1 else 1
    if {len(seconds), len(spec.printed or values), len(spec.items or values)} != {len(values)}:
        raise UnexpectedDifference(f"{example}, {spec.label}: {len(values)} values do not fit.")
    rows = []
    for at, (value, second) in enumerate(zip(values, seconds, strict=True)):
        label = f"{spec.label}, {spec.items[at]}" if spec.items else spec.label
        row, sound = (
            _judge(spec, at, value, second) if spec.printed else _unprinted(spec, value, second)
        )
        if not sound:
            expected = spec.right[at] if spec.right else row[0] if spec.printed else second
            raise UnexpectedDifference(
                f"{example}, {label}: expected {expected}, computed {value}."
            )
        rows.append(_Row(label, *row))
    return rows


def _unprinted(spec: Printed, value: Any, second: Any) -> tuple[tuple[str, str, str], bool]:
    shown = figure(value, scale=1)
    if second is None or spec.kind == "simulation":
        shown += "" if second is None else f" ± {figure(second, 2)}"
        verdict = "computed" if spec.kind == "agrees" else spec.kind
        return ("none", shown, verdict), isinstance(value, str) or math.isfinite(value)
    sound = value == second or (
        not isinstance(value, str)
        and math.isclose(
            value, second, rel_tol=spec.relative or 1e-8, abs_tol=spec.tolerance or 1e-12
        )
    )
    return ("none", shown, "checked another way"), sound


def _judge(spec: Printed, at: int, value: Any, se: Any) -> tuple[tuple[str, str, str], bool]:
    printed = spec.printed[at]
    expected = spec.right[at] if spec.right else printed
    verdict = "agrees" if spec.kind == "erratum" and expected == printed else spec.kind
    number = _number(expected)
    if number is None or isinstance(value, str):
        return (printed, figure(value), verdict), spec.kind == "substitute" or str(
            value
        ) == expected
    place = int(number.as_tuple().exponent)
    allowed = max(0.5 * 10.0**place, spec.tolerance or 0, (spec.relative or 0) * abs(float(number)))
    digits = max(len(number.as_tuple().digits) + 1, 2)
    shown = figure(value, digits, scale=10.0 ** (place + 5))
    if se is not None:
        allowed += _STANDARD_ERRORS * se
        shown += f" ± {figure(se, 2)}"
    near = abs(value - float(number)) <= allowed * (1 + 1e-9)
    return (printed, shown, verdict), math.isfinite(value) and (near or spec.kind == "substitute")
