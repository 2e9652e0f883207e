"""What each column is: numbers, categories, dates or an identifier."""

import datetime
import numbers
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import UsageError
from .names import folded, tidy
from .numerals import Number, parse_number

MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "<na>", "?", ".", "..", "-", "--", "–", "—", "\\n", "#n/a", "#nv"}
_MISSING_AMONG_NUMBERS = {"none", "missing", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
_MONTH = r"(?:jan|feb|mar|mär|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-zé]*\.?"
_TIME = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[-+]\d{2}:?\d{2})?"
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}|(?:19|20)\d\d[-/](?:\d\d|q[1-4])"
    rf"|(?:\d{{1,2}}(?:st|nd|rd|th|\.)?[- ]?)?{_MONTH}[- ]?\d{{1,4}}(?:st|nd|rd|th)?(?:,? \d{{2,4}})?)"
    rf"(?:,?[ t]{_TIME})?|{_TIME}"
)


@dataclass
class Column:
    name: str
    kind: Literal["numbers", "text", "dates"]
    values: np.ndarray
    """Floats with NaN for missing ones, or objects with None."""
    forms: set[str] = field(default_factory=set)
    decimal: str | None = None
    """The decimal mark, if the column's own cells settle it."""
    with_comma: np.ndarray | None = None
    """The other reading, if they do not."""
    example: str = ""
    text_by_request: bool = False


def type_column(
    name: str, cells: np.ndarray, lines: np.ndarray, na: Collection[str], marks: str, as_text: bool
) -> Column:
    """`marks` holds the decimal marks that are possible."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    present = np.array([not _is_missing(cell, na) for cell in distinct], dtype=bool)
    counts = np.bincount(codes, minlength=len(distinct)) * present

    def where(index: int) -> str:
        return f"{tidy(distinct[index])[:40]!r} on line {lines[np.argmax(codes == index)]}"

    if as_text or (present.any() and all(isinstance(cell, bool) for cell in distinct[present])):
        return replace(_categories(name, distinct, present, codes), text_by_request=as_text)
    if "." in marks and (plain := _plain_numbers(distinct, present, marks)) is not None:
        return Column(name, "numbers", plain[0][codes], decimal=plain[1])

    readings = {
        mark: [_number(c, mark) if p else None for c, p in zip(distinct, present, strict=True)] for mark in marks
    }
    read = {mark: np.array([each is not None for each in reading]) for mark, reading in readings.items()}
    mark = max(marks, key=lambda each: counts[read[each]].sum())
    stray = [i for i in np.flatnonzero(present & ~read[mark]) if folded(distinct[i]) not in _MISSING_AMONG_NUMBERS]
    dates = [i for i in stray if _is_date(distinct[i])]
    numeric, others = counts[read[mark]].sum(), counts[stray].sum()
    years = all(1800 <= each.value <= 2200 for each in readings[mark] if each)
    if dates and counts[dates].sum() > 0.8 * others and (years or others > numeric):
        return Column(name, "dates", _spread(distinct, present, codes))
    units = {each.unit for each in readings[mark] if each} - {""}
    if numeric == 0 or (numeric < others and read[mark].sum() < max(len(stray), 3)):
        return _categories(name, distinct, present, codes)
    if stray:
        raise UsageError(
            f"column {name!r} has numbers, and {where(int(stray[0]))}; mend it, or use --na to read it as missing, "
            "--decimal for another decimal mark, or --categorical or --drop with the column's name"
        )
    if len(units) > 1:
        raise UsageError(
            f"column {name!r} mixes units ({', '.join(sorted(units)[:4])}); convert it, or use --categorical or --drop"
        )
    values = {each: np.array([n.value if n else np.nan for n in reading]) for each, reading in readings.items()}
    column = Column(name, "numbers", values[mark][codes], {each.form for each in readings[mark] if each} - {""})
    if len(marks) == 1 or (read["."] != read[","]).any():
        column.decimal = mark
    elif (differ := read["."] & (values["."] != values[","])).any():
        column.with_comma, column.example = values[","][codes], where(int(np.argmax(differ)))
    return column


def settle_decimal_mark(columns: list[Column], separator: str | None, notes: list[str]) -> None:
    """Read 1,234 and 1.234 as the file's other columns, or a comma between its cells, say to."""
    marks = {column.decimal for column in columns} - {None} or ({"."} if separator == "," else set())
    for column in columns:
        if column.with_comma is not None and len(marks) != 1:
            raise UsageError(
                f"column {column.name!r}: {column.example} could have a decimal mark or a thousands separator; "
                "say which mark is the decimal one with --decimal . or --decimal ,"
            )
        if column.with_comma is not None and marks == {","}:
            column.values = column.with_comma
    if "," in marks:
        notes.append("read commas as decimal marks")


def _is_missing(cell: Any, na: Collection[str]) -> bool:
    if isinstance(cell, str):
        return cell.strip().casefold() in na
    return cell is None or cell != cell or (len(na) > len(MISSING) and folded(cell) in na)


def _is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date | datetime.time) or bool(_DATE.fullmatch(folded(cell)))


def _number(cell: Any, mark: str) -> Number | None:
    if isinstance(cell, numbers.Real | Decimal):
        return Number(float(cell)) if abs(float(cell)) < 1e150 else None
    return parse_number(cell, mark) if isinstance(cell, str) else None


def _plain_numbers(distinct: np.ndarray, present: np.ndarray, marks: str) -> tuple[np.ndarray, str | None] | None:
    """The quick way, for a column that Python reads as it stands and that has no second reading."""
    values = np.full(len(distinct), np.nan)
    try:
        values[present] = distinct[present].astype(np.float64)
    except (ValueError, TypeError):
        return None
    texts = [cell for cell in distinct[present] if isinstance(cell, str)]
    if not (np.abs(values[present]) < 1e150).all() or any("_" in text for text in texts):
        return None
    pointed = [text for text in texts if "." in text]
    if not pointed:
        return values, None
    return (values, ".") if marks == "." or any(parse_number(text, ",") is None for text in pointed) else None


def _categories(name: str, distinct: np.ndarray, present: np.ndarray, codes: np.ndarray) -> Column:
    """Labels that differ in spaces or letter case are one category, under its commonest spelling."""
    spellings: dict[str, str] = {}
    for i in np.argsort(-np.bincount(codes), kind="stable"):
        spellings.setdefault(folded(distinct[i]), tidy(distinct[i]))
    labels = np.array([spellings[folded(cell)] for cell in distinct], dtype=object)
    return Column(name, "text", _spread(labels, present, codes))


def _spread(values: np.ndarray, present: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return np.where(present, values, np.array(None))[codes]
