"""The files in a run's folder that are derived from its store."""

import itertools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyperf
import tomli_w

from ..analysis.run import Run
from ..discovery.references import with_path
from ..errors import UsageError
from ..messages import printable
from ..planning.entry import FROM_PYTHON
from ..planning.study import with_paths
from ..storage.description import Description
from ..storage.store import STORE
from .explanations import cannot_repeat
from .files import remove_ours, replacing, write_csv, write_text
from .ownership import check_replaceable, is_ours

TABLES = ("results.csv", "summary.csv", "failures.csv", "columns.csv", "timings.json")
PAGE = "report.html"
_STUDY_HEADER = "# Saved by harness. `harness run` on this file repeats the run, or goes on with it.\n"


def check_folder(folder: Path, report: bool, names: Sequence[str] = TABLES, store: Path | None = None) -> None:
    """Before any work, refuse a folder in which a file would be lost. With no store, exports are all that is left."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; a run needs a folder")
    paths = [folder / name for name in (*names, *[PAGE] * report)]
    check_replaceable(paths)
    if not (store or folder / STORE).exists() and (orphans := [path.name for path in paths if path.exists()]):
        raise UsageError(
            f"{folder} has a {orphans[0]} that no run made here, and it would be lost; choose another --out"
        )


def study_file(folder: Path) -> Path:
    """Where a run saves its study: beside, and never over, one that the user wrote or edited."""
    names = itertools.chain(["study", "saved-study"], (f"saved-study-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := folder / f"{name}.toml").exists() or is_ours(path))


def save_study(folder: Path, study: Description) -> None:
    def relative(path: str) -> str:
        return _relative(path, folder)

    entries = {
        f"{kind}s": [with_file(entry.setting, relative) for entry in study.entries(kind)]
        for kind in ("selector", "dgp")
    }
    header = _STUDY_HEADER
    if study.objects:
        header = f"# Saved by harness. {printable(cannot_repeat(study))}\n"
    write_text(study_file(folder), header + tomli_w.dumps(with_paths(study.settings, relative) | entries))


def with_file(setting: str | dict[str, Any], change: Callable[[str], str]) -> str | dict[str, Any]:
    """An entry from a file is always a table, since its path has slashes."""
    if isinstance(setting, str) or FROM_PYTHON in setting:
        return setting
    if "name" not in setting:
        return {label: with_file(each, change) for label, each in setting.items()}
    return setting | {
        "name": with_path(setting["name"], lambda path: change(path) if Path(path).is_absolute() else path)
    }


def write_all(results: Run, folder: Path, report: bool = True) -> None:
    """Each file is replaced when its successor is whole. Those of an earlier study that have none go last."""
    written = write_tables(results, folder)
    if report:
        from .report.run_page import write_run_page  # matplotlib is slow to import

        write_run_page(results, folder / PAGE, study_file(folder))
    remove_ours(folder / name for name in {*TABLES, PAGE} - {*written, *[PAGE] * report})


def write_tables(results: Run, folder: Path) -> list[str]:
    frames = {"results.csv": results.fits, "summary.csv": results.summary}
    if len(results.failures):
        frames["failures.csv"] = results.failures
    if names := results.study.columns:
        frames["columns.csv"] = pd.DataFrame({"index": range(len(names)), "column": names})
    for name, frame in frames.items():
        write_csv(folder / name, frame)
    if not results.summary["ok"].any():  # pyperf has no empty suite
        return list(frames)
    _write_timings(results, folder / "timings.json")
    return [*frames, "timings.json"]


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path


def _write_timings(results: Run, path: Path) -> None:
    ok = results.fits[results.fits["status"] == "ok"]
    cpu = next((each["cpu"] for each in reversed(results.provenance) if each.get("cpu")), "unknown")
    benchmarks = []
    for (selector, dgp), seconds in ok.groupby(["selector", "dgp"], sort=False)["seconds"]:
        metadata = {"name": f"{selector} on {dgp}", "unit": "second", "cpu_model_name": cpu}
        benchmarks.append(pyperf.Benchmark([pyperf.Run(seconds.tolist(), metadata=metadata, collect_metadata=False)]))
    with replacing(path) as draft:
        pyperf.BenchmarkSuite(benchmarks).dump(str(draft), replace=True)
