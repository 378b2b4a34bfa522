"""Turn columns of cells into numbers or labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from doe_widgets.core._checks import listing
from doe_widgets.tables._grid import Ambiguity, Cell, file_rows, tidy
from doe_widgets.tables._numbers import plain

MISSING = {"", "N/A", "n/a", "#N/A", "#NA", "NaN", "nan", "<NA>"}
#: In lower case. Among labels, these are labels.
MISSING_AMONG_NUMBERS = {word.casefold() for word in MISSING} | {
    *("na", "n.a.", "n.a", "nd", "n.d.", "n/d", "#n/d", "none", "null", "nil", "missing"),
    *("manquant", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?", "*", "\\n"),
}
_TRUTH = {"true": True, "false": False, "vrai": True, "faux": False}
_CODE = re.compile(r"0\d+|\d{19,}")
_UNUSUAL = re.compile(r"[^-+0-9.,eE\n]|\n(?:0[0-9]+|[-+]?[0-9]{18,})(?![^\n])")
_GUARDED = re.compile(r"'+\s*[-=+@]")


def unguard(text: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return text[1:] if _GUARDED.match(text) else text


class Column:
    """The distinct cells of a column, and what each would be under either decimal mark."""

    def __init__(
        self, name: str, cells: Sequence[Cell], numbers: list[int], missing: Collection[str]
    ) -> None:
        self.name, self._numbers = name, numbers
        places: dict[Cell, int] = {}
        self._codes = np.array([places.setdefault(cell, len(places)) for cell in cells])
        self._counts = np.bincount(self._codes)
        self._cells = [tidy(cell) if isinstance(cell, str) else cell for cell in places]
        if missing:
            self._cells = ["" if _label(cell) in missing else cell for cell in self._cells]
        self._percent = _all_percentages(self._cells)
        bare = [str(c).rstrip(" %") for c in self._cells] if self._percent else self._cells
        point = [plain(c, ".") if isinstance(c, str) else repr(c) for c in bare]
        comma = [
            plain(c, ",") if isinstance(c, str) and ("," in c or "." in c) else same
            for c, same in zip(bare, point, strict=True)
        ]
        self._plain = {".": point, ",": comma}
        self._valid = {m: np.array([p is not None for p in v]) for m, v in self._plain.items()}
        either = self._valid["."] | self._valid[","]
        self._differs = np.array([a != b for a, b in zip(point, comma, strict=True)])
        self._absent = np.zeros(len(bare), dtype=bool)
        for at in np.flatnonzero(~either):
            self._absent[at] = str(bare[at]).casefold() in MISSING_AMONG_NUMBERS
        words = ~either if "+" in places else ~either & ~self._absent  # beside +, - is a level
        coded = any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in self._cells)
        fractions = coded and self._differs.any()
        #: Whether the column is mostly numbers, and these are not codes such as 01.
        self.numeric = (fractions or not coded) and (
            not words.any() or self._counts[either].sum() > self._counts[words].sum()
        )
        #: The decimal marks that some cell of the column leaves no doubt about.
        self.marks = {m for m in ".," if (self._valid[m] & ~self._valid[_other(m)]).any()}

    def _where(self, chosen: Any) -> str:
        """Some of the distinct cells, with their rows."""
        rows = np.asarray(self._numbers)[np.asarray(chosen)[self._codes]].tolist()
        cells = [self._cells[at] for at in np.flatnonzero(chosen)]
        return f"{listing(cells, 3)} in {file_rows(rows)}"

    def decimal(self, elsewhere: set[str], separator: str | None, doubts: list[str]) -> str:
        """The decimal mark, by the column's own cells or else by those of the other columns."""
        marks = self.marks or elsewhere
        torn = self._valid["."] & self._valid[","] & self._differs
        if not torn.any():
            return min(marks, default=".")
        example = str(self._cells[int(np.argmax(torn))])
        # Other columns do not make thousands of 1,234 amid semicolons, or of 1.234 amid commas.
        unusual = {";": ",", ",": "."}.get(separator or "", "none")
        if len(marks) == 1 and (self.marks or unusual in marks or unusual not in example):
            if self.marks == {","} and _points_unproved(self._cells):
                doubts.append(
                    f"Column {self.name!r} has decimal commas, so the point of "
                    f"{self._where(torn & np.array(['.' in str(c) for c in self._cells]))} was "
                    "taken to mark thousands. If it is a decimal point, correct the cells."
                )
            return min(marks)
        if not self.marks and not any("," in str(self._cells[at]) for at in np.flatnonzero(torn)):
            # 1.234 is a decimal, unless the file is continental or its neighbours are like 987.
            hundreds = any(re.fullmatch(r"-?\d{3}", str(cell)) for cell in self._cells)
            if not marks and (separator == "," or (separator != ";" and not hundreds)):
                return "."
        raise Ambiguity(
            f"Column {self.name!r} has {self._where(torn)}. {example} is "
            f"{plain(example.rstrip(' %'), ',')} if the decimal mark is a comma, and "
            f"{plain(example.rstrip(' %'), '.')} if it is a point.",
            "decimal",
            [",", "."],
        )

    def as_numbers(self, decimal: str, doubts: list[str], *, forced: bool) -> pd.Series:
        """Numbers; or text, with a doubt that names the cells that are not numbers."""
        texts, valid = self._plain[decimal], self._valid[decimal]
        if len(self.marks) > 1 and not forced:
            other = self._valid[_other(decimal)] & ~valid
            rarer = min(other, valid & self._differs, key=lambda cells: self._counts[cells].sum())
            doubts.append(
                f"Column {self.name!r} mixes decimal points and commas, as in "
                f"{self._where(rarer)}. Both were read as decimal marks."
            )
            texts = [a or b for a, b in zip(texts, self._plain[_other(decimal)], strict=True)]
            valid = valid | other
        if (stray := ~valid & ~self._absent).any():
            doubts.append(
                f"Column {self.name!r} holds numbers, but also {self._where(stray)}, so it was "
                "read as text. Correct the cells, or list the column among the labels."
            )
            cells = self._cells
            return self._series(
                None if cell in MISSING else text or cell
                for text, cell in zip(texts, cells, strict=True)
            )
        values = np.array([float(text or "nan") for text in texts])
        if np.isinf(values).any():
            doubts.append(f"Column {self.name!r} is infinite: {self._where(np.isinf(values))}.")
        if self._percent:
            doubts.append(f"Column {self.name!r} holds percentages: 50% was read as 0.5.")
            values = np.array([float(f"{value / 100:.15g}") for value in values])
        elif all(text and text.lstrip("+-").isdigit() and len(text) < 19 for text in texts):
            values = np.array([int(str(text)) for text in texts], dtype=np.int64)
        return pd.Series(values[self._codes])

    def as_labels(
        self, case: str | None, doubts: list[str], *, guarded: bool, verbatim: bool
    ) -> pd.Series:
        """Text; or truth values, if every cell is one."""
        texts = [unguard(_label(cell)) if guarded else _label(cell) for cell in self._cells]
        if not verbatim and all(text.casefold() in _TRUTH for text in texts):
            return pd.Series(np.array([_TRUTH[text.casefold()] for text in texts])[self._codes])
        absent = {""} if verbatim else MISSING
        uses: Counter[str] = Counter()
        for text, count in zip(texts, self._counts.tolist(), strict=True):
            uses[text] += count
        usual: dict[str, str] = {}
        for text, _ in uses.most_common():
            if text not in absent:
                usual.setdefault(text.lower(), text)
        merged = [None if text in absent else usual[text.lower()] for text in texts]
        odd = [new is not None and new != text for new, text in zip(merged, texts, strict=True)]
        if case is None and any(odd):
            raise Ambiguity(
                f"Column {self.name!r} has levels that differ only by case: "
                f"{merged[odd.index(True)]!r}, but {self._where(odd)}.",
                "case",
                ["merge", "keep"],
            )
        if case == "keep":
            merged = [None if text in absent else text for text in texts]
        spellings: dict[str, str] = {}
        for level in () if verbatim else usual.values():
            if (twin := spellings.setdefault(_bare(level), level)) != level:
                doubts.append(
                    f"Column {self.name!r} has the level {twin!r}, and "
                    f"{self._where([text == level for text in merged])} as another. Correct the "
                    "cells, or list the column among the labels if both are meant."
                )
                break
        return self._series(merged)

    def _series(self, distinct: Iterable[Any]) -> pd.Series:
        values = np.array([np.nan if v is None else v for v in distinct], dtype=object)
        return pd.Series(values[self._codes])


def plain_numbers(cells: Sequence[Cell], decimal: str | None) -> tuple[pd.Series, set[str]] | None:
    """A short cut for a column of bare numbers that leave no doubt, with its decimal mark."""
    try:
        text = "\n".join(cells)  # type: ignore[arg-type]
    except TypeError:  # a workbook's numbers
        return None
    marks = {mark for mark in ".," if mark in text}
    if _UNUSUAL.search(f"\n{text}") or len(marks | set(decimal or "")) > 1:
        return None
    if marks and not re.search(r"[.,](?!\d{3}(?!\d))", text):
        return None  # all like 1,234
    texts = text.replace(",", ".").split("\n")
    try:
        values = np.array(texts, dtype=float if marks else np.int64)
    except (ValueError, OverflowError):
        return None
    if len(values) != len(cells) or not np.isfinite(values).all():
        return None
    return pd.Series(values), marks


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _points_unproved(cells: list[Cell]) -> bool:
    """Whether some cell is like 1.234, and none like 1.234,5 or 1.234.567."""
    pointed = [cell for cell in cells if isinstance(cell, str) and "." in cell and plain(cell, ",")]
    return bool(pointed) and all("," not in cell and cell.count(".") == 1 for cell in pointed)


def _bare(text: str) -> str:
    """A level without its accents, spaces and final full stop."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return text.replace(" ", "").rstrip(".") or text


def _label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _all_percentages(cells: list[Cell]) -> bool:
    present = (cell for cell in cells if str(cell).casefold() not in MISSING_AMONG_NUMBERS)
    return str(next(present, "")).endswith("%") and all(str(c).endswith("%") for c in present)


def remarks(columns: Mapping[str, pd.Series], numbers: list[int]) -> list[str]:
    """What is worth knowing about the columns before an analysis, though it may be meant."""
    found, rows = [], np.asarray(numbers)
    for name, column in columns.items():
        absent = column.isna().to_numpy()
        if absent.all():
            found.append(f"Column {name!r} is empty.")
        elif absent.any():
            found.append(f"Column {name!r} has no value in {file_rows(rows[absent].tolist())}.")
        elif len(column) > 1 and (column == column.iloc[0]).all():
            found.append(f"Column {name!r} is constant.")
        if column.dtype.kind not in "iufb" and (kept := (column == "NA").to_numpy()).any():
            where = file_rows(rows[kept].tolist())
            found.append(f"'NA' was kept as a level of {name!r}, in {where}.")
    return found
