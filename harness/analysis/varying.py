"""The parameters that a study varies."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..storage.description import Description, StoredEntry

KINDS = ("dgp", "selector")


def base_name(entry: StoredEntry) -> str:
    """An object's name has its parameters in it."""
    return entry.name.partition(":")[0] if entry.is_object else entry.name


def by_name(entries: Iterable[StoredEntry]) -> dict[str, list[StoredEntry]]:
    found: dict[str, list[StoredEntry]] = {}
    for entry in entries:
        found.setdefault(base_name(entry), []).append(entry)
    return found


def differing(entries: Sequence[StoredEntry]) -> list[str]:
    """The parameters that are not the same in all of these entries. Having none counts as a value."""
    names = dict.fromkeys(name for entry in entries for name in entry.parameters)
    return [name for name in names if len({entry.parameters.get(name) for entry in entries}) > 1]


def varying(entries: Sequence[StoredEntry], kind: str) -> list[str]:
    """DGPs share their parameters' names. Different selectors' are compared only where the user set them."""
    within = {name for namesakes in by_name(entries).values() for name in differing(namesakes)}
    values: dict[str, set[Any]] = {}
    for entry in entries:
        for name, value in entry.parameters.items():
            values.setdefault(name, set()).update([value] if kind == "dgp" or name in entry.given else [])
    return [name for name, own in values.items() if name in within or len(own) > 1]


def with_parameters(frame: pd.DataFrame, study: Description) -> pd.DataFrame:
    """A column for each, as `dgp.snr`, and one for the entries' names. A plugin's metric keeps its own name."""
    columns = {}
    for kind in KINDS:
        entries = study.entries(kind)
        if names := varying(entries, kind):
            columns[f"{kind}_name"] = frame[kind].map({entry.label: base_name(entry) for entry in entries})
        for name in names:
            values = {entry.label: entry.parameters.get(name) for entry in entries}
            columns[f"{kind}.{name}"] = frame[kind].map(pd.Series(values))
    return frame.assign(**{name: column for name, column in columns.items() if name not in frame})
