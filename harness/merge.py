"""Joining the stores of a study's shards."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import exports
from .errors import UsageError
from .execution.record import Record
from .results import Results
from .store import STORE, Store


def merge(folders: Sequence[Path], out: Path, report: bool = True) -> Results:
    """Add the folders' current fits to the store in `out`, which becomes the whole study's."""
    exports.check_folder(out)
    sources = [folder for folder in dict.fromkeys(folders) if folder.resolve() != out.resolve()]
    studies = {folder: _study_of(folder) for folder in [*sources, *([out] if (out / STORE).exists() else [])]}
    if not studies:
        raise UsageError("there is nothing to merge")
    whole = _joint_study(studies)
    with Store(out, write=True) as store:
        for kind, name in (("selectors", "selector"), ("dgps", "DGP")):
            for entry in whole[kind]:
                entry["id"] = store.entry_id(name, entry["key"], entry["version"])
        store.set_study(whole)
        for folder in sources:
            with Store(folder) as source:
                _copy_fits(source, studies[folder], store, whole)
        results = Results.of(store)
        exports.begin(out, whole)
        exports.write_all(results, out, report)
    return results


def _study_of(folder: Path) -> dict[str, Any]:
    with Store(folder) as store:
        study = store.study()
    if study is None:
        raise UsageError(f"the run in {folder} stopped before it stored anything; run it again")
    return study


def _joint_study(studies: dict[Path, dict[str, Any]]) -> dict[str, Any]:
    first_folder, first = next(iter(studies.items()))
    joint: dict[str, dict[str, Any]] = {"selectors": {}, "dgps": {}}
    for folder, study in studies.items():
        if study["settings"]["seed"] != first["settings"]["seed"]:
            raise UsageError(f"{folder} and {first_folder} have different seeds, so they are not parts of one study")
        if study["metrics"] != first["metrics"]:
            raise UsageError(f"{folder} and {first_folder} were scored by different metrics")
        for kind, entries in joint.items():
            labels = {entry["label"]: entry for entry in entries.values()}
            for entry in study[kind]:
                known = (
                    entries.get(entry["key"])
                    or labels.get(entry["label"])
                    or entries.setdefault(entry["key"], {**entry})
                )
                if (known["key"], known["version"]) != (entry["key"], entry["version"]):
                    raise UsageError(
                        f"{folder} ran {entry['label']} with other code or data than the folders before it"
                    )
                if kind == "dgps":
                    known["replicates"] = known["expected"] = max(known["replicates"], entry["replicates"])
    settings = {name: value for name, value in first["settings"].items() if name != "shard"}
    settings["replicates"] = max(study["settings"]["replicates"] for study in studies.values())
    if plugins := [path for study in studies.values() for path in study["settings"].get("plugins", [])]:
        settings["plugins"] = list(dict.fromkeys(plugins))
    return first | {"settings": settings} | {kind: list(entries.values()) for kind, entries in joint.items()}


def _copy_fits(source: Store, study: dict[str, Any], store: Store, whole: dict[str, Any]) -> None:
    ids: dict[int, int] = {}
    for kind in ("selectors", "dgps"):
        by_key = {entry["key"]: entry["id"] for entry in whole[kind]}
        ids |= {entry["id"]: by_key[entry["key"]] for entry in study[kind]}
    statuses = {row[:3]: row[3] for row in store.current_fits(Record._fields[:4], whole)}
    by_session: dict[int, list[Record]] = {}
    with contextlib.closing(source.current_fits(["session", *Record._fields], study)) as rows:
        for session, selector, dgp, *fields in rows:
            record = Record(ids[selector], ids[dgp], *fields)
            if statuses.get(record[:3]) not in ("ok", record.status):
                by_session.setdefault(session, []).append(record)
    sessions = source.sessions()
    for session, records in by_session.items():
        store.add_fits(store.add_session(**sessions[session]), records)
