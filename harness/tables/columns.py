"""What a column is, judged from all its cells: numbers, labels or dates."""

import datetime
import numbers
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .dates import days_since_1970, is_date
from .grid import Cells, Grid, objects
from .labels import spelt_alike, stray_spelling
from .missing import AMONG_NUMBERS, DASHES, USUAL, Codes
from .names import folded, tidy
from .numerals import DURATIONS, LIMITS, SUMS, Number, parse_number
from .sources import PAIR, Source

Request = Literal["", "categorical", "verbatim", "numeric"]

_FEW = 20  # distinct cells, which can be a set of codes
_LARGEST = 1e150
_CODE = re.compile(r"(\d{1,3}) ?[A-Za-z]?")
_CODE_OF_DIGITS = re.compile(r"0\d\d+|\dE\d")
_MULTIPLES = set("kKMB")
_DURATION = re.compile(r"(.*[^a-z])?(duration|elapsed|lap|pace|length|run.?time|finish|split)([^a-z].*)?")


class Guess(NamedTuple):
    what: str
    undo: str


class Trouble(Exception):
    def __init__(self, what: str, remedy: str) -> None:
        self.what, self.remedy = what, remedy


@dataclass
class Column:
    name: str
    kind: Literal["numbers", "text", "dates"]
    values: np.ndarray
    """Floats with NaN for missing ones, or objects with None."""
    source: Source
    guesses: list[Guess] = field(default_factory=list)
    request: Request = ""
    decimal: str | None = None
    """The decimal mark, if the column's own cells settle it."""
    with_comma: np.ndarray | None = None
    """The other reading, if they do not."""
    example: str = ""
    order: list[str] | None = None
    """Of the labels, if the table gives them codes."""
    reference: str | None = None
    """The label that the others are set against, if it is not the usual one."""

    @property
    def known(self) -> np.ndarray:
        return self.values[~pd.isna(self.values)]


def type_column(cells: Cells, grid: Grid, request: Request, codes: Codes, marks: str) -> Column:
    """`marks` holds the decimal marks that are possible."""
    is_plain = cells.values.dtype == np.float64 and not (np.abs(cells.values) >= _LARGEST).any()
    if is_plain and (request == "numeric" or not (request or cells.labels)):
        column = Column(cells.name, "numbers", cells.values, Source(cells.name), request=request)
    else:
        column = _Judge(cells, grid, request, codes).column(marks)
    if column.kind == "numbers":
        column.values = np.where(codes.among_numbers(column.values), np.nan, column.values)
    if column.with_comma is not None:
        column.with_comma = np.where(codes.among_numbers(column.with_comma), np.nan, column.with_comma)
    return column


class _Judge:
    """Works on a column's distinct cells."""

    def __init__(self, cells: Cells, grid: Grid, request: Request, codes: Codes) -> None:
        self.cells, self.grid, self.request, self.codes = cells, grid, request, codes
        self.of_row, self.distinct = pd.factorize(cells.values, use_na_sentinel=False)
        self.counts = np.bincount(self.of_row, minlength=len(self.distinct))
        texts = [cell.strip().casefold() if isinstance(cell, str) else None for cell in self.distinct.tolist()]
        self.filled = (objects(texts) != "") & ~pd.isna(self.distinct) & ~codes.among_cells(self.distinct)
        self.present = self.filled & np.array([text not in USUAL for text in texts])

    def column(self, marks: str) -> Column:
        if self.request == "verbatim" or (self.cells.labels and self.request != "numeric"):
            return self._as_declared()
        are_truths = self.present.any() and all(isinstance(cell, bool) for cell in self.distinct[self.present])
        if self.request == "categorical" or (are_truths and not self.request):
            return self._labels()
        if "." in marks and (plain := _plain_numbers(self.distinct, self.present, marks)) is not None:
            column = self._made("numbers", plain[0], self.present, decimal=plain[1])
            column.guesses += self._doubts(plain[0]) if not self.request else []
            return column
        if self.request == "numeric" and (known := self.distinct[self.present]).size:
            if all(PAIR.fullmatch(tidy(cell)) and not is_date(cell) for cell in known):
                return self._labels()  # which `refining` parts
            if all(is_date(cell) and not _number(cell, ".") for cell in known):
                return self._days(known)
        cells = list(zip(self.distinct, self.present, strict=True))
        return self._judged({mark: [_number(cell, mark) if p else None for cell, p in cells] for mark in marks})

    def _days(self, known: np.ndarray) -> Column:
        readings, days = list(days_since_1970(known)), np.full(len(self.distinct), np.nan)
        if not readings or (readings[0] != readings[-1]).any():
            doubt = "that could have the day or the month first" if readings else "in several forms"
            raise Trouble(f"column {self.cells.name!r} has dates {doubt}", "write them as 2024-01-31")
        days[self.present] = readings[0]
        column = self._made("numbers", days, self.present)
        column.guesses.append(Guess("read dates as days since 1970", "--numeric asks for that"))
        return column

    def _doubts(self, values: np.ndarray) -> list[Guess]:
        """Of plain numbers among few enough to be codes."""
        texts = [cell.strip() for cell in self.distinct[self.present][:_FEW] if isinstance(cell, str)]
        example = next((text for text in texts if _CODE_OF_DIGITS.fullmatch(text)), None)
        is_merged = len(set(texts)) == len(self.distinct) > len(set(values)) if len(self.distinct) <= _FEW else False
        if example or is_merged:
            return [Guess("read what may be codes, such as 007, 1E2 or 1.10, as numbers", "--categorical reads labels")]
        return []

    def _judged(self, readings: dict[str, list[Number | None]]) -> Column:
        read = {mark: np.array([each is not None for each in reading]) for mark, reading in readings.items()}
        mark = max(readings, key=lambda each: self.counts[read[each]].sum())
        found = {tidy(cell): each for cell, each in zip(self.distinct, readings[mark], strict=True) if each}
        stray = [i for i in np.flatnonzero(self.present & ~read[mark]) if folded(self.distinct[i]) not in AMONG_NUMBERS]
        numeric, others = self.counts[read[mark]].sum(), self.counts[stray].sum()
        units = {each.unit for each in found.values()} - {""}
        if self.request != "numeric":
            dates = self.counts[[i for i in stray if is_date(self.distinct[i])]].sum()
            if dates > 0.8 * others and (others > numeric or all(1800 <= n.value <= 2200 for n in found.values())):
                return self._made("dates", self.distinct, self.present)
            if found and not stray and _are_times_of_day(found, self.cells.name):
                return self._made("dates", self.distinct, self.present)
            if all(each.form == LIMITS for each in found.values()) or (
                numeric < others and len(found) < max(len(stray), 3)
            ):
                return self._labels()
            if _are_codes(found, len(stray), len(units)):
                example = next((text for text, number in found.items() if number.form), next(iter(found)))
                return self._labels(Guess(f"read codes such as {example!r} as labels", "--numeric reads numbers"))
        if stray:
            raise Trouble(
                f"column {self.cells.name!r} has {'numbers, and ' * bool(found)}{self._where(int(stray[0]))}"
                + f", and {len(stray) - 1} more like it" * (len(stray) > 1),
                "mend it (a value below a limit can be written <0.5), or use --na to read it as missing, --decimal for "
                "another decimal mark, or --categorical or --drop with the column's name",
            )
        if len(units) > 1:
            raise Trouble(
                f"column {self.cells.name!r} mixes units ({', '.join(sorted(units)[:4])})",
                "convert it, or use --categorical or --drop",
            )
        return self._numbers(readings, read, mark)

    def _numbers(self, readings: dict[str, list[Number | None]], read: dict[str, np.ndarray], mark: str) -> Column:
        values = {each: np.array([n.value if n else np.nan for n in reading]) for each, reading in readings.items()}
        column = self._made("numbers", values[mark], read[mark])
        forms = sorted({each.form for each in readings[mark] if each} - {""})
        column.guesses += [Guess(f"read numbers with {form}", "--categorical reads labels") for form in forms]
        if len(readings) == 1 or (read["."] != read[","]).any():
            column.decimal = mark
        elif (differ := read["."] & (values["."] != values[","])).any():
            column.with_comma, column.example = values[","][self.of_row], self._where(int(np.argmax(differ)))
        return column

    def _labels(self, *guesses: Guess) -> Column:
        present = self.present & ~self.codes.among_labels(self.distinct)
        self.filled &= present | ~self.present
        if any(re.search(r"[+±]$|^\+", tidy(cell)) for cell in self.distinct[present]):  # then a dash is a minus
            present |= self.filled & np.array([folded(cell) in DASHES for cell in self.distinct])
        labels, spellings, are_merged = spelt_alike(self.distinct, self.counts * present)
        column = self._made("text", objects(labels), present)
        column.guesses += guesses
        if spellings and are_merged:
            column.guesses.append(Guess(f"merged spellings such as {_both(spellings)}", "--verbatim keeps them apart"))
        elif spellings:
            column.guesses.append(Guess(f"kept labels such as {_both(spellings)} apart", "their case may matter"))
        if stray := stray_spelling(labels, self.counts * present):
            column.guesses.append(Guess(f"warning: kept {_both(stray)} apart", "mend the file if they are one label"))
        return column

    def _as_declared(self) -> Column:
        labels = objects((self.cells.labels or {}).get(cell) or tidy(cell) for cell in self.distinct)
        self.filled &= ~self.codes.among_cells(labels) & ~self.codes.among_labels(self.distinct)
        column = self._made("text", labels, self.filled)
        if self.request:
            return column
        place = {code: place for place, code in enumerate(self.cells.labels or {})}
        codes = sorted(np.flatnonzero(self.filled), key=lambda i: place.get(self.distinct[i], len(place)))
        column.order = list(dict.fromkeys(labels[codes]))
        if any(not isinstance(cell, str) for cell in self.distinct[self.filled]):
            column.guesses.append(Guess("took the table's own categories", "--numeric reads their codes"))
        return column

    def _made(self, kind: Any, values: np.ndarray, present: np.ndarray, decimal: str | None = None) -> Column:
        spread = np.where(present, values, np.nan if kind == "numbers" else np.array(None))[self.of_row]
        labels = list(dict.fromkeys(values[present])) if kind == "text" else None
        source = Source(self.cells.name, labels, self.request == "verbatim")
        column = Column(self.cells.name, kind, spread, source, request=self.request, decimal=decimal)
        if words := sorted({repr(tidy(cell)) for cell in self.distinct[self.filled & ~present]}):
            column.guesses.append(Guess(f"read {' and '.join(words)} as missing", "--verbatim reads labels as written"))
        return column

    def _where(self, index: int) -> str:
        return f"{tidy(self.distinct[index])[:40]!r} {self.grid.place(int(np.argmax(self.of_row == index)))}"


def _both(spellings: list[str]) -> str:
    return " and ".join(repr(text[:40]) for text in spellings[:2])


def _are_times_of_day(found: dict[str, Number], name: str) -> bool:
    """And no durations, by their hours and their column's name."""
    are_clocks = all(
        each.form == DURATIONS and int("0" + re.sub(r"\D.*", "", text)) < 24 for text, each in found.items()
    )
    return are_clocks and not _DURATION.fullmatch(folded(name))


def _are_codes(found: dict[str, Number], strays: int, units: int) -> bool:
    """Whether cells that could be read as numbers are rather labels, as in 1B, 2nd, 3+4 and <50."""
    is_small = len(found) + strays <= _FEW
    if is_small and (strays or units > 1) and all(number.suffix for number in found.values()):
        return True
    if is_small and any(number.form == SUMS for number in found.values()):
        return True
    limits = sum(number.form == LIMITS for number in found.values())
    if limits and len(found) - limits < max(_FEW // 4, strays):
        return True
    letters, parts = {number.suffix for number in found.values()}, [_CODE.fullmatch(text) for text in found]
    if not all(parts) or letters <= {"", "k", "K", "M"}:
        return False
    if letters - {""} <= _MULTIPLES:  # billions come among thousands or millions, or in many sizes
        return is_small and not letters & set("kKM")
    if len(letters - {""}) > 1:
        return bool(letters & {*"Aab", *_MULTIPLES})
    return is_small and max(int(part[1]) for part in parts if part) < 10 and bool(letters & {"", *"ABCabc"})


def _number(cell: Any, mark: str) -> Number | None:
    if isinstance(cell, numbers.Real | Decimal):
        return Number(float(cell)) if abs(float(cell)) < _LARGEST else None
    if isinstance(cell, datetime.timedelta):  # a spreadsheet's duration
        return Number(cell.total_seconds() / 60, "", DURATIONS)
    return parse_number(str(cell), mark) if isinstance(cell, str | datetime.time) else None


def _plain_numbers(distinct: np.ndarray, present: np.ndarray, marks: str) -> tuple[np.ndarray, str | None] | None:
    """The quick way, for a column that Python reads as it stands and that has no second reading."""
    values = np.full(len(distinct), np.nan)
    try:
        values[present] = distinct[present].astype(np.float64)
    except (ValueError, TypeError):
        return None
    texts = [cell for cell in distinct[present] if isinstance(cell, str)]
    if not (np.abs(values[present]) < _LARGEST).all() or any("_" in text for text in texts):
        return None
    pointed = [text for text in texts if "." in text]
    if not pointed:
        return values, None
    return (values, ".") if marks == "." or any(parse_number(text, ",") is None for text in pointed) else None
