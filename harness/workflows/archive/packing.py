"""The steps from a run's folder to its archive."""

import re
import shutil
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

from ...analysis.run import Run
from ...discovery.references import with_path
from ...errors import UsageError
from ...execution.backlog import Backlog
from ...messages import listed, note, plural, wrap
from ...output import archive
from ...output.explanations import cannot_repeat
from ...output.exports import save_study, with_file
from ...output.files import replacing
from ...output.ownership import check_replaceable
from ...planning.plan import Plan
from ...planning.study import Study, with_paths
from ...scratch import temporary_folder
from ...storage.store import Store
from ...versions.fingerprints import Code
from ...versions.uses import Use
from ..asking import Asked
from . import software
from .materials import Materials

_OF_THIS_MACHINE = ("jobs", "backend", "scheduler", "report")
_FOLDERS = re.compile(r"""(?<![\w.:/\\])(?:[A-Za-z]:)?[/\\]+(?:[^\s/\\'"]+[/\\]+)+""")


def write_archive(run: Run, asked: Asked, path: Path) -> None:
    if path.suffix.lower() != ".zip":
        raise UsageError(f"--archive takes the name of a zip file, such as study.zip, not {str(path)!r}")
    check_replaceable([path])
    with temporary_folder() as scratch:
        plan, uses = _confirmed(run, scratch / "as-run")
        materials, top = Materials.of(plan, uses), scratch / "archive"
        own_folders = _own_folders(run, materials)
        portable = _portable(run, materials, top, own_folders)
        asked = _with_plain_names(asked)
        save_study(top, portable.study)
        archive.write_results(portable, *asked.shown_of(portable), top / archive.RESULTS, asked.figures or "pdf")
        versions = plan.registry.versions
        requirements = _requirements(plan, materials, top)
        r_packages = {name: version for name, version in versions.items() if name.split()[0] == "R"}
        about = archive.About(
            asked.words,
            asked.figures,
            requirements,
            r_packages,
            materials.import_folders,
            sorted(materials.variables),
            sorted(materials.left_out),
        )
        _copy(materials, top)
        archive.write_instructions(portable, about, top)
        with (
            replacing(path) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped,
        ):
            for name in (names := archive.contents(top)):
                zipped.write(top / name, name)
        naming = [name for name in names if any(each.encode() in (top / name).read_bytes() for each in own_folders)]
    note(f"Packed into {path}:\n" + "\n".join(f"  {line}" for line in archive.listing(names)))
    if materials.left_out:
        hidden = listed(sorted(materials.left_out))
        note(wrap(f"warning: not packed, being hidden or outside the study's folders, though read: {hidden}."))
    if naming:
        note(wrap(f"warning: {listed(naming)} names a folder of this machine. Make that path relative, and run again."))


def _confirmed(run: Run, scratch: Path) -> tuple[Plan, list[tuple[Code, Use]]]:
    """The study's plan, if today's files are those that made every fit, and what they were seen to use."""
    if run.study.objects:
        raise UsageError(
            f"{cannot_repeat(run.study).partition(' Run that')[0]} Name them as FILE.py::NAME to archive it"
        )
    if "shard" in run.study.settings:
        raise UsageError("this is one shard of a study; `harness merge` joins them, and that can be archived")
    save_study(scratch, run.study)
    plan = Plan.of(Study.of(scratch / "study.toml"))
    with Store(run.folder or "") as store:
        backlog = Backlog(plan, store)
        if left := sum(backlog.size({place: dgp.replicates for place, dgp in enumerate(run.study.dgps)})[1:]):
            reasons = " ".join(backlog.reasons()[0][:2]) or "The run is unfinished."
            raise UsageError(
                f"an archive must give these results again, and {plural(left, 'fit')} may differ. {reasons} "
                "Run the study again first"
            )
        study = backlog.study
        owners = [
            (stored.id, entry.code)
            for stored, entry in zip(study.selectors + study.dgps, plan.selectors + plan.dgps, strict=True)
        ]
        if [each.id for each in run.study.selectors + run.study.dgps] != [number for number, _ in owners]:
            raise UsageError("these results are of other code than today's, which is all that can be packed")
        owners += [(study.metrics[name].id, code) for name, code in plan.plugin_metrics.items()]
        return plan, [(code, use) for number, code in owners for use, _ in sorted(store.entries.uses(number))]


def _own_folders(run: Run, materials: Materials) -> list[str]:
    """Longest first. One of a single part, such as /work, could be any text."""
    folders = {Path.cwd(), Path.home(), Path(sys.prefix), Path(run.folder or "").resolve()}
    folders |= {path.parent for path in materials.files.values()}
    return sorted((str(each) for each in folders if len(each.parts) > 2), key=len, reverse=True)


def _portable(run: Run, materials: Materials, top: Path, own_folders: list[str]) -> Run:
    """The run as if it had been made in the archive."""

    def moved(path: str) -> str:
        return str(top.resolve() / materials.places[Path(path)])

    def without_folders(text: str) -> str:
        for folder in own_folders:
            text = text.replace(folder, "/folder")
        return _FOLDERS.sub("", text)

    settings = {name: value for name, value in run.study.settings.items() if name not in _OF_THIS_MACHINE}
    selectors, dgps = (
        [replace(each, setting=with_file(each.setting, moved)) for each in run.study.entries(kind)]
        for kind in ("selector", "dgp")
    )
    study = replace(run.study, settings=with_paths(settings, moved), selectors=selectors, dgps=dgps)
    texts = {name: run.records[name].map(without_folders) for name in ("message", "warnings")}
    provenance = [{name: value for name, value in each.items() if name != "command"} for each in run.provenance]
    return Run(run.records.assign(**texts), study, provenance, Path(archive.AGAIN, "run"))


def _with_plain_names(asked: Asked) -> Asked:
    """A method from a file is known by the file's base name."""

    def plain(text: str) -> str:
        return ",".join(with_path(each, lambda path: Path(path).name) for each in text.split(","))

    selectors, dgps = (tuple(map(plain, texts)) for texts in (asked.selectors, asked.dgps))
    return asked._replace(selectors=selectors, dgps=dgps, baseline=asked.baseline and plain(asked.baseline))


def _requirements(plan: Plan, materials: Materials, top: Path) -> list[str]:
    """The user's files have been imported by now, and so has whatever they need in order to load."""
    offers = plan.registry.offers
    used = [offers[each.kind].get(each.name) for each in plan.selectors + plan.dgps] + list(offers["metric"].values())
    loaded = [name for name in sys.modules if not name.startswith("_")]
    return [
        f"./software/{software.write_wheel(each, top / 'software').name}"
        if software.is_local(each)
        else f"{each.name}=={each.version}"
        for each in software.needed({each.source for each in used if each}, [*loaded, *materials.libraries])
    ]


def _copy(materials: Materials, top: Path) -> None:
    for place, file in materials.files.items():
        if (top / place).exists() or str(place) in archive.INSTRUCTIONS:
            raise UsageError(f"the study reads {place}, and the archive needs that name itself; rename it")
        (top / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, top / place)
