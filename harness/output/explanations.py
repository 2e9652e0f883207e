"""Why a figure may surprise: the notes that stand beside a DGP's table, on the terminal and in the report."""

from collections import Counter

import pandas as pd

from ..messages import plural
from ..storage.record import FAILURES


def notes_on(records: pd.DataFrame) -> list[str]:
    """The notes for one DGP's records. Selectors with the same note share a line."""
    notes: dict[str, list[str]] = {}
    for selector, fits in records[["selector", "status", "message"]].groupby("selector", sort=False):
        for text in _selector_notes(fits):
            notes.setdefault(text, []).append(str(selector))
    return [f"{', '.join(selectors)}: {text}" for text, selectors in notes.items()]


def _selector_notes(fits: pd.DataFrame) -> list[str]:
    ok, skipped = fits[fits["status"] == "ok"], fits[fits["status"] == "skipped"]
    failed = int(fits["status"].isin(FAILURES).sum())
    notes = []
    if len(skipped):
        share = "" if len(skipped) == len(fits) else f" {len(skipped)} of {len(fits)} fits"
        notes.append(f"skipped{share} ({skipped['message'].mode().iloc[0]}).")
    if failed and len(ok):
        notes.append(f"its means rest only on the {len(ok)} of {len(fits)} fits that did not fail, so may flatter it.")
    elif failed:
        notes.append("every fit failed." if failed == len(fits) else f"{plural(failed, 'fit')} failed.")
    for message, count in Counter(ok["message"]).most_common(3):
        if message and count >= len(ok) / 4:
            notes.append(f"{message} ({count} of {plural(len(ok), 'fit')})")
    return notes


def warning_counts(records: pd.DataFrame, most: int = 10) -> list[str]:
    """Each warning once, with how many of a selector's fits gave it."""
    warned = records[records["warnings"] != ""]
    pairs = zip(warned["selector"], warned["warnings"], strict=True)
    counts = Counter((selector, line) for selector, lines in pairs for line in lines.split("\n"))
    lines = [f"{selector}, in {plural(count, 'fit')}: {line}" for (selector, line), count in counts.most_common(most)]
    return lines + ([f"and {len(counts) - most:,} more, in results.csv"] if len(counts) > most else [])
