"""Telling dates and times from other cells, and counting their days."""

import datetime
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .names import folded

_MONTH = r"(?:jan|feb|mar|mär|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-zé]*\.?"
_TIME = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[-+]\d{2}:?\d{2})?"
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}|(?:19|20)\d\d(?:[-/]\d\d|[-/ ]?q[1-4])"
    rf"|(?:\d{{1,2}}(?:st|nd|rd|th|\.)?[- ]?)?{_MONTH}[- ]?\d{{1,4}}(?:st|nd|rd|th)?(?:,? \d{{2,4}})?)"
    rf"(?:,?[ t]{_TIME})?|{_TIME}"
)


def is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date | datetime.time) or bool(_DATE.fullmatch(folded(cell)))


def are_packed_dates(values: np.ndarray) -> bool:
    """Whether every number is a day written as YYYYMMDD."""
    known = values[~np.isnan(values)]
    if len(known) < 3 or known.min() < 19000101 or known.max() > 21001231 or (known % 1).any():
        return False
    return bool(pd.to_datetime(known.astype(np.int64).astype(str), format="%Y%m%d", errors="coerce").notna().all())


def days_since_1970(cells: np.ndarray) -> Iterator[np.ndarray]:
    """Each way in which all of them can be read: Excel's form for months, the month first, and the day first."""
    texts = pd.Series(cells).astype(str).str.replace(r"[-/ ](?=[Qq]\d$)", "", regex=True)
    forms: list[dict[str, Any]] = [{"format": "%b-%y"}, {}, {"dayfirst": True}]
    for form in [{"format": "ISO8601"}] if texts.str.match(r"\d{4}-\d\d-\d\d").all() else forms:
        with warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(texts, errors="coerce", utc=True, **form)
        if dates.notna().all():
            yield ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy()
