"""Joining the stores of a study's shards."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import UsageError
from ..messages import listed
from ..versions.uses import Uses
from .description import Description, StoredEntry
from .entries import METRIC, Found, unsettled, without_generation
from .record import Record, is_same_draw
from .store import STORE, Store

_Place = tuple[str, int | str]
"""A kind, and a position among the whole study's entries or a metric's name."""


def merge_stores(folders: Sequence[Path], out: Path) -> None:
    """Add the folders' current fits to the store in `out`, which becomes the whole study's."""
    sources = [folder for folder in dict.fromkeys(folders) if folder.resolve() != out.resolve()]
    studies = {folder: _study_of(folder) for folder in [*sources, *([out] if (out / STORE).exists() else [])]}
    if not studies:
        raise UsageError("there is nothing to merge")
    whole = _joint_study(studies)
    uses = _joint_uses(studies, whole)
    with Store(out, write=True) as store:
        whole = _stored_in(store, whole, uses)
        store.revisions.begin(whole)
        for folder in sources:
            with Store(folder) as source:
                _copy_fits(source, studies[folder], store, whole)
        store.revisions.finish(whole)


def _study_of(folder: Path) -> Description:
    with Store(folder) as store:
        return store.revisions.find().study


def _joint_uses(studies: dict[Path, Description], whole: Description) -> dict[_Place, Uses]:
    """What each entry used in any folder. The folders must agree on that, and on the draws."""
    uses: dict[_Place, Uses] = {}
    draws: dict[tuple[_Place, int], tuple[str, Path]] = {}
    for folder, study in studies.items():
        places = _places(study, whole)
        with Store(folder) as store:
            labels = {each.id: each.label for each in study.selectors + study.dgps}
            labels |= {each.id: name for name, each in study.metrics.items() if each.id}
            for number, place in places.items():
                uses.setdefault(place, set()).update(store.entries.uses(number))
                if differing := unsettled(uses[place]):
                    raise UsageError(
                        f"{folder} ran {labels[number]} with other code or data than the fits before it: "
                        f"{listed(list(map(str, differing)), 3)}"
                    )
            for record in (fit.record for fit in store.fits(study) if fit.record.draw):
                draw, first = draws.setdefault((places[record.dgp], record.replicate), (record.draw, folder))
                if first != folder and not is_same_draw(draw, record.draw):
                    raise UsageError(
                        f"DGP {labels[record.dgp]} gave other data in {folder} than in {first} (replicate "
                        f"{record.replicate}), so their fits cannot be paired. It has changed, or does not draw "
                        "only from rng"
                    )
    return uses


def _places(study: Description, whole: Description) -> dict[int, _Place]:
    """Where each of a folder's entries is in the whole study, by its id."""
    places: dict[int, _Place] = {each.id: (METRIC, name) for name, each in study.metrics.items() if each.id}
    for kind in ("selector", "DGP"):
        by_key = {entry.key: i for i, entry in enumerate(whole.entries(kind))}
        by_version = {(entry.key, entry.version): i for i, entry in enumerate(whole.entries(kind))}
        places |= {
            each.id: (kind, by_version.get((each.key, each.version), by_key[each.key])) for each in study.entries(kind)
        }
    return places


def _stored_in(store: Store, whole: Description, uses: dict[_Place, Uses]) -> Description:
    def found(kind: str, place: int | str, key: str, *versions: str) -> Found:
        own = uses.get((kind, place), set())
        entry = store.entries.find(kind, key, versions, lambda stored: "differs" * bool(unsettled(stored | own)))
        store.entries.add_uses([(entry.id, own)])
        return entry

    selectors, dgps = (
        [
            replace(each, id=found(kind, i, each.key, each.version, *each.former_versions).id)
            for i, each in enumerate(whole.entries(kind))
        ]
        for kind in ("selector", "DGP")
    )
    metrics = dict(whole.metrics)
    for name, each in whole.metrics.items():
        if each.id:
            entry = found(METRIC, name, name, without_generation(each.version))
            metrics[name] = replace(each, id=entry.id, version=entry.version)
    return replace(whole, selectors=selectors, dgps=dgps, metrics=metrics)


def _scoring(study: Description) -> dict[str, tuple[str | None, str]]:
    return {name: (each.better, without_generation(each.version)) for name, each in study.metrics.items()}


def _joint_study(studies: dict[Path, Description]) -> Description:
    first_folder, first = next(iter(studies.items()))
    for folder, study in studies.items():
        if (study.seed, study.seeding) != (first.seed, first.seeding):
            raise UsageError(f"{folder} and {first_folder} have different seeds or seeding, so they are not one study")
        if _scoring(study) != _scoring(first):
            raise UsageError(f"{folder} and {first_folder} were scored by different metrics")
    settings = {name: value for name, value in first.settings.items() if name != "shard"}
    settings["replicates"] = max(study.settings["replicates"] for study in studies.values())
    if plugins := [path for study in studies.values() for path in study.settings.get("plugins", [])]:
        settings["plugins"] = list(dict.fromkeys(plugins))
    selectors, dgps = _joint_entries("selector", studies), _joint_entries("DGP", studies)
    labels = {dgp.key: dgp.label for dgp in dgps}
    renamed = {dgp.label: labels[dgp.key] for study in studies.values() for dgp in study.dgps}
    renamed |= {dgp.label: dgp.label for dgp in dgps}
    selectors = [replace(each, dgps=each.dgps and sorted({renamed[dgp] for dgp in each.dgps})) for each in selectors]
    return replace(first, settings=settings, selectors=selectors, dgps=dgps)


def _joint_entries(kind: str, studies: dict[Path, Description]) -> list[StoredEntry]:
    joint: dict[tuple[str, str], StoredEntry] = {}
    for folder, study in studies.items():
        labels = {entry.label: entry for entry in joint.values()}
        for place, entry in _by_place(study.entries(kind)).items():
            known = joint.get(place) or labels.get(entry.label) or entry
            known = replace(entry, replicates=known.replicates) if _is_former(known, entry) else known
            if known.key != entry.key or not (known.version == entry.version or _is_former(entry, known)):
                raise UsageError(f"{folder} ran {entry.label} with other code or data than the folders before it")
            replicates = max(known.replicates, entry.replicates)
            dgps = None if known.dgps is None or entry.dgps is None else sorted({*known.dgps, *entry.dgps})
            joint[place] = replace(known, replicates=replicates, expected=replicates, dgps=dgps)
    return list(joint.values())


def _by_place(entries: list[StoredEntry]) -> dict[tuple[str, str], StoredEntry]:
    """By key, and by label too where a study compares versions of the same thing."""
    counts = Counter(entry.key for entry in entries)
    return {(entry.key, entry.label if counts[entry.key] > 1 else ""): entry for entry in entries}


def _is_former(old: StoredEntry, new: StoredEntry) -> bool:
    return old.key == new.key and old.version in new.former_versions


def _copy_fits(source: Store, study: Description, store: Store, whole: Description) -> None:
    ids = {
        number: whole.entries(kind)[i].id for number, (kind, i) in _places(study, whole).items() if isinstance(i, int)
    }
    statuses = {fit.record[:3]: fit.record.status for fit in store.fits(whole) if fit.is_scored}
    by_session: dict[int, list[tuple[int, Record]]] = {}
    for fit in source.fits(study):
        record = fit.record._replace(selector=ids[fit.record.selector], dgp=ids[fit.record.dgp])
        if fit.is_scored and statuses.get(record[:3]) not in ("ok", record.status):
            by_session.setdefault(fit.session, []).append((fit.id, record))
    sessions = source.sessions()
    for session, fits in sorted(by_session.items()):
        made_with = sessions.get(session, {"limits": {}, "provenance": {}}) | {"metrics": whole.metric_versions}
        whole_records = (record._replace(answer=source.answer(number).answer) for number, record in reversed(fits))
        store.add(store.add_session(**made_with), whole_records)
