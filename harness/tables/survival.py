"""A time and an event column as a survival response."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UsageError
from ..messages import listed, plural
from .classes import class_called, classes_of
from .columns import Column
from .names import folded, tidy
from .notes import Notes

FEWEST_EVENTS = 10
_EVENT = re.compile(r"(\d\W*)?(dead|died|death|deceased|event|relapsed?|recur\w*|progress\w*|fail\w*|yes|y|true|t)")
_NO_EVENT = re.compile(r"(\d\W*)?(alive|living|surviv\w*|censor\w*|no\b.*|not\b.*|none|.*free|n|false|f|\(blank\))")
_NO_EVENT_COLUMN = re.compile(r"(is\W*_*)?(alive|living|survived|survivor|\w*[ _.-]free)")


def survival_response(time: Column, event: Column, positive: str | None, notes: Notes) -> np.ndarray:
    """Shape (n, 2), with NaN where either is missing."""
    if time.kind != "numbers":
        raise UsageError(f"the survival time {time.name!r} must be numbers, such as days, and holds {time.kind}")
    if count := int(np.sum(time.values < 0)):
        raise UsageError(f"{time.name} is negative in {plural(count, 'row')}; if that is a code, give it with --na")
    if count := int(np.sum(time.values == 0)):
        raise UsageError(
            f"{time.name} is zero in {plural(count, 'row')}, and a survival time must be above it. --na 0 makes every "
            "0 missing, in all columns; or remove those rows, or add half a unit to their times"
        )
    codes = classes_of(event)
    if not codes:
        raise UsageError(f"the event column {event.name!r} is empty")
    one = _likely_event(event.name, codes) if positive is None else class_called(positive, codes)
    others = [tidy(each) for each in codes if each != one]
    censored = f", and {listed(others, 4).replace(', ', ' or ')} a censored time" if others else ", in every row"
    notes.append(f"in {event.name}, {tidy(one)} is the event{censored}" + " (--positive sets it)" * (positive is None))
    if positive is None and folded(event.name).startswith("cens"):
        notes.append(f"warning: by its name, {event.name} may mark the censored rows instead; see --positive")
    return np.column_stack([time.values, np.where(pd.isna(event.values), np.nan, event.values == one)]).astype(float)


def _likely_event(name: str, codes: list[Any]) -> Any:
    """1 of 0 and 1, 2 of 1 and 2 as in R, or a word for one."""
    words = [folded(tidy(each)) for each in codes]
    if _NO_EVENT_COLUMN.fullmatch(folded(name)):
        raise UsageError(
            f"by its name, {name} marks the rows with no event; say which code is the event with --positive"
        )
    if len(codes) == 1 and (words == ["0"] or _NO_EVENT.fullmatch(words[0])):
        raise UsageError(f"there are no events: {name} is {tidy(codes[0])} in every row")
    if sorted(words) in (["0", "1"], ["1", "2"], ["1"]):
        return codes[words.index(max(words))]
    events = [each for each, word in zip(codes, words, strict=True) if _EVENT.fullmatch(word)]
    others = [each for each, word in zip(codes, words, strict=True) if not _NO_EVENT.fullmatch(word)]
    if len(codes) <= 2 and (len(events) == 1 or (not events and len(others) == len(codes) - 1 == 1)):
        return (events or others)[0]
    raise UsageError(
        f"{name} has {plural(len(codes), 'code')} ({listed([tidy(each) for each in codes], 6)}); say which is the "
        "event with --positive. The others then count as censored"
    )


def state_events(name: str, y: np.ndarray, notes: Notes) -> None:
    events = int(y[:, 1].sum())
    notes.append(f"{name} is a survival time, with {plural(events, 'event')} and {len(y) - events:,} censored")
    if events < FEWEST_EVENTS:
        notes.append(f"warning: {plural(events, 'event')} are too few to trust any selection or held-out error")
