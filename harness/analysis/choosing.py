"""Part of a run: some of its selectors and DGPs, in an order of the reader's choice."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..discovery.references import split_reference, with_path
from ..errors import UsageError, unknown
from ..parameters import Parameter, spell
from ..storage.description import StoredEntry
from .run import Run
from .varying import base_name


def entries_named(run: Run, kind: str, texts: Sequence[str]) -> list[StoredEntry]:
    """Each text is a label, or a list of labels and of names with some of their parameters, as `linear:n=100/200`."""
    entries = run.study.entries(kind)
    labelled, found = {entry.label: entry for entry in entries}, list[StoredEntry]()
    for name in (part.strip() for text in texts for part in ([text] if text in labelled else text.split(","))):
        if name == "all" and name not in labelled:
            found += entries
        elif name in labelled:
            found.append(labelled[name])
        elif places := {each.label: place for each in entries if (place := _place_in(name, each)) is not None}:
            found += [labelled[label] for label in sorted(places, key=places.__getitem__)]
        else:
            raise unknown(f"{kind} of this run", name, labelled)
    return list({entry.label: entry for entry in found}.values())


def narrowed(run: Run, selectors: list[StoredEntry], dgps: list[StoredEntry]) -> Run:
    dgps = [dgp for dgp in dgps if any(each.runs_on(dgp.label) for each in selectors)]
    if not dgps:
        raise UsageError("none of these selectors ran on any of these DGPs")
    labels = [dgp.label for dgp in dgps]
    selectors = [
        each if each.dgps is None else replace(each, dgps=list(filter(each.runs_on, labels))) for each in selectors
    ]
    cells = [(dgp, each.label) for dgp in labels for each in selectors]
    rows = [row for cell in cells for row in run.rows_of_cells.get(cell, ())]
    return run.showing(
        run.records.iloc[rows].reset_index(drop=True), replace(run.study, selectors=selectors, dgps=dgps)
    )


def _place_in(text: str, entry: StoredEntry) -> list[int] | None:
    """For each parameter that the text gives, which of its values the entry has. None if it is not meant."""
    name, rest = split_reference(with_path(text, lambda path: Path(path).name))
    if name not in (base_name(entry), entry.label.partition(":")[0]):
        return None
    place = []
    for parameter, _, values in (each.partition("=") for each in rest.split(":")[1:]):
        wanted = [spell(Parameter(parameter, None).parse(value)) for value in values.split("/")]
        if parameter not in entry.parameters or spell(entry.parameters[parameter]) not in wanted:
            return None
        place.append(wanted.index(spell(entry.parameters[parameter])))
    return place
