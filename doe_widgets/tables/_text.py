"""Decode a text file and split it into cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from doe_widgets.core import _limits
from doe_widgets.core._checks import InputError
from doe_widgets.tables._grid import TOP, Ambiguity, Grid, check_size, file_rows, tidy
from doe_widgets.tables._numbers import is_number

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
ENCODINGS = ("utf-8", "utf-16", "cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "iso8859_15")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What other code pages look like when taken for Windows-1252: a symbol or a capital inside a
# word, or a run of characters none of which is plain.
_GARBLED = re.compile(
    r"[a-z][À-ÖØ-ÞŠŒŽŸ]|[A-Za-z][‚ƒ„†‡ˆ˜›¡¢£¤¥¦§¨©¬¯±³¸¹¼¾¿…][a-z]|[ƒŽ][a-z]|[a-z][‚ƒˆ]"
    r"|[^\x00-\x7f\xa0«»]{3}"
)
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*(?:\r\n?|\n)', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n?|\n")
_END = "\x00"  # a last line, which a quotation mark left open swallows


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding in which it was read."""
    name = encoding or _marked(content)
    try:
        return content.decode(name or "utf-8"), name or "utf-8"
    except LookupError:
        raise Ambiguity(f"There is no encoding {name!r}.", "encoding", ENCODINGS) from None
    except UnicodeError:
        if name is not None:
            raise Ambiguity(f"The file is not in {name}.", "encoding", _likely(content)) from None
    text = content.decode("cp1252", errors="replace")
    garbled = re.search("\ufffd", text) or _GARBLED.search(text)
    if garbled is None or "\x00" in text:
        return text, "cp1252"
    at = garbled.start()
    line = text.count("\n", 0, at) + 1
    raise Ambiguity(
        f"The file is not in UTF-8, and in Windows-1252 its line {line} would read "
        f"{text[max(at - 12, 0) : at + 12]!r}.",
        "encoding",
        _likely(content),
    )


def _marked(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _likely(content: bytes) -> list[str]:
    import charset_normalizer

    among = [*ENCODINGS, "cp1253", "cp1254", "cp1256", "gb18030", "cp932", "cp949"]
    guesses = charset_normalizer.from_bytes(content[:100_000], cp_isolation=among)
    return list(dict.fromkeys([*(guess.encoding for guess in guesses), *ENCODINGS[2:]]))


def split(text: str, separator: str | None) -> Grid:
    """The cells of delimited text."""
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if text.startswith("```") and text.rstrip().endswith("\n```"):  # copied with its code fence
        text = "\n" + text.rstrip()[:-3].partition("\n")[2]
    if "\x00" in text or re.match(r"\s*(%PDF|<\?xml|<html|<!doctype|[\[{]\s*[\[{\"])", text, re.I):
        raise InputError("This is not a table in CSV, text or xlsx form. Save it as one of those.")
    if separator is not None and (
        not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'
    ):
        raise InputError(f"separator must be one character, such as ';'; got {separator!r}.")
    if (declared := _DECLARED.match(text)) and declared[1] not in '"\r':
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _guess(text)
    if max(text.count("\n"), text.count("\r")) > _limits.FILE_ROWS.most + TOP:
        held = sum(1 for line in _lines(text) if line.strip(f"{separator} \r\n"))
        check_size(held - 1 if held > _limits.FILE_ROWS.most + TOP else 0)
    if text.count(separator) >= _limits.FILE_COLUMNS.most:
        cells = (
            len(s.split()) if separator == " " else s.count(separator) + 1 for s in _lines(text)
        )
        check_size(1, max(cells))
    grid, number = Grid([], [], {"separator": separator}), 0
    try:
        for number, row in enumerate(_records(text + "\n" + _END, separator), 1):
            if "".join(row).strip():
                grid.rows.append(tuple(row))  # which the garbage collector soon stops visiting
                grid.numbers.append(number)
    except csv.Error:
        raise InputError(
            f"A cell in {file_rows([number + 1])} is too long. Look there for a quotation mark "
            "that is never closed."
        ) from None
    if grid.rows.pop() != (_END,):
        raise InputError(f"A quotation mark in {file_rows([number])} is never closed. Remove it.")
    grid.numbers.pop()
    if '"' in text:
        _doubt_swallowed_rows(grid, separator)
    return grid


def _lines(text: str) -> Iterator[str]:
    """Lines with their ends, without a second copy of the whole text."""
    at = 0
    while at < len(text):
        end = _LINE_END.search(text, at + 100_000)
        stop = end.end() if end else len(text)
        yield from io.StringIO(text[at:stop], newline="")
        at = stop


def _records(text: str, separator: str) -> Iterator[list[str]]:
    lines = _lines(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _guess(text: str) -> str:
    """The separator that sets most numbers apart, and then the one that splits most rows."""
    held = (line for line in _lines(text) if line.strip() and not line.startswith("# "))
    sample = "".join(itertools.islice(held, 4 * TOP))[:120_000]
    lines = [tidy(line) for line in sample.splitlines() if line.strip()]
    whole = [is_number(line) for line in lines]
    scores: dict[str, tuple[int, int]] = {}
    for separator in SEPARATORS:
        rows = [row for row in _records(sample, separator) if "".join(row).strip()]
        parted = [row for row in rows if len(row) > 1]
        numeric = sum(any(is_number(tidy(cell)) for cell in row) for row in parted)
        if not parted or (2 * len(parted) < len(rows) and sum(len(r) > 1 for r in rows[-3:]) < 2):
            continue
        if separator in ", " and any(whole):  # one column of numbers such as 1,5 or 1 234?
            start = whole.index(True)
            if sum(whole[start:]) > 0.8 * len(whole[start:]) and (
                start == 0 or separator not in lines[start - 1]
            ):
                continue
        if separator == " ":
            regular = Counter(map(len, parted)).most_common(1)[0][1]
            if not numeric or (scores and regular < len(parted) - 1):
                continue
            if any(other in "\t;|" or other in parted[0][0] + parted[0][1] for other in scores):
                continue
        scores[separator] = (numeric, len(parted))
    if not scores:  # one column, or a few ragged rows
        first = sample.strip().partition("\n")[0] if 2 * sum(whole) < len(whole) else ""
        return next((mark for mark in "\t;," if mark in first), "\t")
    return max(scores, key=scores.__getitem__)


def _doubt_swallowed_rows(grid: Grid, separator: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    least = max(max(map(len, grid.rows[:TOP]), default=0) - 1, 1)
    suspects = [
        number
        for number, row in zip(grid.numbers, grid.rows, strict=True)
        if any(("\n" in cell or "\r" in cell) and cell.count(separator) >= least for cell in row)
    ]
    if suspects:
        grid.doubts.append(
            f"A quoted cell in {file_rows(suspects)} runs over several lines that look like rows. "
            "If they are, remove the stray quotation marks."
        )
