"""Why a figure may surprise: the notes that stand beside a DGP's table, on the terminal and in the report."""

import re
from collections import Counter

import pandas as pd

from ..adapters.handicaps import HANDICAP
from ..analysis.details import has_detail
from ..analysis.promises import Breach, breaches
from ..analysis.run import Run
from ..analysis.summary import irrepresentable_values, is_refitted
from ..messages import listed, plural, without_numbers
from ..storage.description import Description
from ..storage.record import FAILURES
from .formatting import BROKEN, with_interval


def notes_on(records: pd.DataFrame) -> list[str]:
    """The notes for one DGP's records. Selectors with the same note share a line."""
    notes: dict[str, list[str]] = {}
    promising = has_detail(records, '"nominal_')
    remarkable = records.loc[(records["status"] != "ok") | (records["message"] != "") | promising, "selector"].unique()
    own = records.loc[records["selector"].isin(remarkable), ["selector", "status", "message", "detail", "fdp", "fp"]]
    for selector, fits in own.groupby("selector", sort=False):
        for text in _selector_notes(fits):
            notes.setdefault(text, []).append(str(selector))
    return [f"{', '.join(selectors)}: {text}" for text, selectors in notes.items()] + _difficulty_note(records)


def _difficulty_note(records: pd.DataFrame) -> list[str]:
    draws = irrepresentable_values(records)
    if not len(draws):
        return []
    values, source = draws["value"], "the true covariance" if draws["is_true"].all() else "the sample's correlations"
    low, high = f"{values.min():.2f}", f"{values.max():.2f}"
    figure = low if low == high else f"{values.mean():.2f} ({low} to {high} on {len(values)} draws)"
    holds = "holds" if values.max() < 1 else "fails" if values.min() >= 1 else "fails on some draws"
    return [f"Irrepresentable value {figure}, from {source}: the lasso's condition (below 1) {holds}."]


def _selector_notes(fits: pd.DataFrame) -> list[str]:
    ok, skipped = fits[fits["status"] == "ok"], fits[fits["status"] == "skipped"]
    failed = int(fits["status"].isin(FAILURES).sum())
    notes = list(map(_breach_note, breaches(ok)))
    if len(skipped):
        share = "" if len(skipped) == len(fits) else f" {len(skipped)} of {len(fits)} fits"
        notes.append(f"skipped{share} ({skipped['message'].mode().iloc[0]}).")
    if failed and len(ok):
        is_own = (fits["status"].isin(FAILURES) & ~fits["message"].str.startswith("DGP: ")).any()
        effect = "so may flatter it" if is_own else "since the DGP did"
        notes.append(f"its means rest only on the {len(ok)} of {len(fits)} fits that did not fail, {effect}.")
    elif failed:
        notes.append("every fit failed." if failed == len(fits) else f"{plural(failed, 'fit')} failed.")
    alike: dict[str, list[str]] = {}
    for message in filter(None, ok["message"]):  # notes that begin alike, but for their numbers, count together
        alike.setdefault(re.sub(r"\d[\d.,]*", "", message).partition(". ")[0], []).append(message)
    for messages in sorted(alike.values(), key=len, reverse=True)[:3]:
        if len(messages) >= len(ok) / 4:
            ((message, exactly),) = Counter(messages).most_common(1)
            share = f"{len(messages)} of {plural(len(ok), 'fit')}"
            notes.append(f"{message} ({'this or the like in ' * (exactly < len(messages))}{share})")
    return notes


def refit_notes(fits: pd.DataFrame) -> list[str]:
    """For wherever a test error is shown."""
    refitted = list(fits.loc[is_refitted(fits), "selector"].unique())
    text = "the test error is from our unpenalised refit on the selection, since the method gives no predictions."
    return [f"{listed(refitted)}: {text}"] if refitted else []


def unscorable_notes(run: Run) -> list[str]:
    count, names = run.unscorable
    text = (
        f"The means of {listed(names)} cover only the newer fits. They leave out {plural(count, 'fit')} from an "
        "earlier release, which kept too little to be scored. A run with another --out has them all."
    )
    return [text] * bool(count)


def cannot_repeat(study: Description) -> str:
    names = " ".join(listed(study.objects, 4).split())
    return f"The saved study cannot repeat this run, which took {names} from Python as objects. Run that code again."


def _breach_note(breach: Breach) -> str:
    what = "FDR" if breach.metric == "fdp" else "mean number of false selections"
    return (
        f"it breaks its promise ({BROKEN}): its {what} is {with_interval(breach.mean, breach.low, breach.high)}, "
        f"clearly above its nominal {breach.promised:.3g}."
    )


def warning_counts(records: pd.DataFrame, most: int = 10) -> list[str]:
    """Each warning once, whatever its numbers, with how many of a selector's fits gave it."""
    warned = records[records["warnings"] != ""]
    pairs = zip(warned["selector"], warned["warnings"], strict=True)
    counts: Counter[tuple[str, str]] = Counter()
    wordings: dict[tuple[str, str], dict[str, None]] = {}
    for (selector, text), fits in Counter(pairs).items():
        for kind, line in {without_numbers(line): line for line in text.split("\n")}.items():
            counts[selector, kind] += fits
            wordings.setdefault((selector, kind), {})[line] = None
    lines = []
    for key in sorted(counts, key=lambda key: (HANDICAP not in key[1], -counts[key]))[:most]:
        first, *others = wordings[key]
        lines.append(f"{key[0]}, in {plural(counts[key], 'fit')}: {first}" + " (the numbers vary)" * bool(others))
    return lines + ([f"and {len(counts) - most:,} more, in results.csv"] if len(counts) > most else [])
