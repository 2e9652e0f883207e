"""Numbers as people write them: 1.234,5 and 1,234.5, €565K, 12%, (3), 159lbs, 5'7, 88+2, <0.02, 28:55."""

import re
import unicodedata
from typing import NamedTuple

SUMS = "sums"
LIMITS = "a limit (taking half of one after <, and the whole after >)"
DURATIONS = "colons (taking 2:30 for 2.5, and 1:02:30 for 62.5)"

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUPED_BY_COMMA = r"[1-9]\d{0,2}(?:,\d{2})*(?:[,' ]\d{3})+"  # also the Indian 12,34,567
_GROUPED_BY_POINT = r"[1-9]\d{0,2}(?:[.' ]\d{3})+"
_DIGITS = {
    ".": re.compile(rf"(?:(?:{_GROUPED_BY_COMMA}|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"(?:(?:{_GROUPED_BY_POINT}|\d+)(?:,\d*)?|,\d+){_EXPONENT}"),
}
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪¢]|USD|EUR|GBP|CHF|JPY|SEK|NOK|DKK|PLN|CAD|AUD|INR|kr\.?|zł)"
_PARTS = re.compile(
    rf"(?P<sign>[-+])? ?(?P<currency>{_CURRENCY})? ?(?P<inner_sign>-)?"
    rf"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?{_EXPONENT})"
    rf" ?(?P<multiple>[kKMB](?![^\W\d])|bn)? ?(?P<unit>%|{_CURRENCY}|°[CF]?|[^\W\d_][^\W\d_]{{0,3}}[23]?(?:/\w+)?)?"
    r"(?P<last_sign>-)?"
)
_MULTIPLES = {None: 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "B": 1e9, "bn": 1e9}
_FEET_AND_INCHES = re.compile(r"(\d)' ?(\d{1,2})\"?")
_SUM = re.compile(r"(\d+)\+(\d+)")
_LIMIT = re.compile(r"([<>≤≥])=? ?(.+)")
_DURATION = re.compile(r"(?:(\d+):(?=[0-5]\d:))?(\d+):([0-5]\d(?:[.,]\d+)?)")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "’": "'"})


class Number(NamedTuple):
    value: float
    unit: str = ""
    """Numbers in different units cannot share a column."""
    form: str = ""
    """What was unusual about it, to tell the user."""
    suffix: str = ""
    """Its letters, if they could as well make it a code, as in 1B."""


def parse_number(text: str, decimal: str) -> Number | None:
    """The number that `text` is if `decimal` is the decimal mark, or None."""
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES).split()).removeprefix("'")
    if height := _FEET_AND_INCHES.fullmatch(text):
        return Number(12 * int(height[1]) + int(height[2]), "inches", "feet and inches")
    if terms := _SUM.fullmatch(text):
        return Number(int(terms[1]) + int(terms[2]), "", SUMS)
    if clock := _DURATION.fullmatch(text):
        return Number(60 * int(clock[1] or 0) + int(clock[2]) + float(clock[3].replace(",", ".")) / 60, "", DURATIONS)
    if limit := _LIMIT.fullmatch(text):
        number = None if _LIMIT.fullmatch(limit[2]) else parse_number(limit[2], decimal)
        return number and Number(number.value / (1 + (limit[1] in "<≤" and number.value > 0)), number.unit, LIMITS)
    bracketed = text.startswith("(") and text.endswith(")")
    parts = _PARTS.fullmatch(text[1:-1].strip() if bracketed else text) if len(text) < 100 else None
    if parts is None or not _DIGITS[decimal].fullmatch(parts["digits"]):
        return None
    value = float(re.sub(r"[,' ]" if decimal == "." else r"[.' ]", "", parts["digits"]).replace(",", "."))
    if bracketed or "-" in (parts["sign"], parts["inner_sign"], parts["last_sign"]):
        value = -value
    unit = parts["currency"] or parts["unit"] or ""
    if parts["currency"] and parts["unit"]:
        unit += parts["unit"]
    value *= _MULTIPLES[parts["multiple"]] / (100 if unit == "%" else 1)
    form = "thousands (K) or millions (M)" if parts["multiple"] else unit and "a currency, unit or percent sign"
    suffix = "" if parts["currency"] or unit == "%" else (parts["multiple"] or "") + unit
    return Number(value, unit, form, suffix) if abs(value) < 1e150 else None
