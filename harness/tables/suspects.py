"""Numbers that may be no measurements: codes for missing values, and slips of the typist's."""

import re
from collections import defaultdict

import numpy as np

from ..messages import command_line, listed
from .columns import Column
from .grid import Grid
from .notes import Notes

_NINES = re.compile(r"-?9+(\.9+)?|-?9+[78]|-?(88+|77+|66+)|-1|9\.9692\d*e\+36|-?1e\+[23]\d")
_HIGH_CODES = re.compile(r"[789]|77+|88+|9+[6-9]")
_LOW_CODES = re.compile(r"-([1-9]|66+|77+|88+|9+[6-9])")
_MOST_NAMED = 12
_MOST_SLIPS = 3


def warn_of_suspects(columns: list[Column], grid: Grid, notes: Notes) -> None:
    coded: dict[tuple[str, ...], list[str]] = defaultdict(list)
    slips, reach = [], 3 * max(1, np.sqrt(len(columns) / 100))  # a wide table has some far values by chance
    for column in (each for each in columns if each.kind == "numbers" and each.source.numbers is None):
        values, counts = np.unique(column.known, return_counts=True)
        if codes := _survey_codes(values, counts) or _far_code(values):
            coded[tuple(f"{code:.10g}" for code in codes)].append(column.name)
        elif (far := _far_value(values, counts, reach)) is not None:
            slips.append(f"{column.name} is {far:.6g} {grid.place(int(np.argmax(column.values == far)))}")
    for spelt, names in list(coded.items())[:_MOST_NAMED]:
        notes.warn_gravely(_on_codes(spelt, names))
    if more := [name for names in list(coded.values())[_MOST_NAMED:] for name in names]:
        notes.warn_gravely(f"{listed(more)} may have such codes too (see --na)")
    if slips:
        notes.warn_gravely(
            f"{listed(slips, 5)}, far from the column's other values. A slip would hide its effect, and let a "
            "look-alike be selected; mend it, or use --na COLUMN=VALUE"
        )


def _on_codes(codes: tuple[str, ...], names: list[str]) -> str:
    flags = [word for name in names[:3] for word in ("--na", f"{name}={','.join(codes)}")]
    own = command_line(flags) + " and so on" * (len(names) > 3)
    if len(codes) > 1:
        return (
            f"{', '.join(codes)} look like codes for missing values, and were read as numbers in {listed(names)} "
            f"({own} makes them missing)"
        )
    everywhere = f"; --na {codes[0]} makes it missing in every column" * (len(codes[0]) > 1)
    return (
        f"{codes[0]} looks like a code for a missing value, and was read as a number in {listed(names)} ({own} makes "
        f"it missing{everywhere})"
    )


def _survey_codes(values: np.ndarray, counts: np.ndarray) -> list[float]:
    """Such as 7 and 9 after 1 to 5, 77 and 99 after a count, or -7 to -9 before a scale."""
    if len(values) < 3 or (values[-1] % 1 and values[0] % 1):
        return []
    low = _negative_codes(values, counts)
    for first in range(max(len(low) + 2, len(values) - 4), len(values)):
        high, top = values[first:], values[first - 1]
        if all(_HIGH_CODES.fullmatch(f"{each:g}") for each in high) and _stand_apart(values, counts, first, top):
            return low + high.tolist()
    return low


def _negative_codes(values: np.ndarray, counts: np.ndarray) -> list[float]:
    low = values[values < 0].tolist()
    if not 0 < len(low) <= min(5, len(values) - 2) or not all(_LOW_CODES.fullmatch(f"{each:g}") for each in low):
        return []
    is_apart = low[-1] < -1 - 2 * np.diff(values[len(low) :][:6]).max()
    return low if is_apart and counts[: len(low)].sum() > 1 else []  # else they may be the end of a scale


def _stand_apart(values: np.ndarray, counts: np.ndarray, first: int, top: float) -> bool:
    """Whether those from `first` on are no tail of the rest: beyond a gap, and too many for it."""
    code, many = values[first], counts[first:].sum()
    if code < 10:  # the rest must be a short scale. If it thins out as a count does, a few may be its tail
        is_thinning = counts[first - 1] < 0.5 * counts[:first].max()
        return bool(top <= 5 and code - top >= 2 and values[-1] >= 8 and many >= (6 if is_thinning else 2))
    usual = counts[max(0, first - 5) : first].max()
    is_beyond = code - top > 3 * np.diff(values[max(0, first - 6) : first]).max()
    return bool(is_beyond and many >= (2 if code > 1.3 * top else 3 * usual + 2))


def _far_code(values: np.ndarray) -> list[float]:
    """A value such as -9999 that lies far from all the others."""
    for end, rest in ((values[0], values[1:]), (values[-1], values[:-1])) if len(values) > 2 else ():
        if _NINES.fullmatch(f"{end:.10g}"):
            is_only_negative = end < -1 and rest.min() >= 0
            if is_only_negative or np.abs(rest - end).min() > np.ptp(rest) * (1 if abs(end) > 9 else 2):
                return [float(end)]
    return []


def _far_value(values: np.ndarray, counts: np.ndarray, reach: float) -> float | None:
    """One of a few that are further from the rest than `reach` times their range, and are no mere long tail."""
    if len(values) < 12:
        return None
    for sign, ordered, many in ((1, values, counts), (-1, -values[::-1], counts[::-1])):
        for few in (few for few in range(1, _MOST_SLIPS + 1) if many[-few:].sum() <= _MOST_SLIPS):
            rest, far = ordered[:-few], ordered[-few]
            if far - rest[-1] <= reach * (rest[-1] - rest[0]):
                continue
            # In a skewed column, the step from the middle to the top says how long a next step may be.
            middle = np.median(rest)
            is_skewed = rest[-1] - middle > 3 * (middle - rest[0])
            if not is_skewed or (far - rest[0]) / (rest[-1] - rest[0]) > (rest[-1] - rest[0]) / (middle - rest[0]):
                return float(sign * ordered[-1])
    return None
