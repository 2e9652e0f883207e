"""The files in a run's folder that are derived from its store."""

import os
from pathlib import Path

import pandas as pd
import pyperf
import tomli_w

from ..analysis.run import Run
from ..errors import UsageError
from ..planning.study import with_paths
from ..storage.description import Description
from ..storage.store import STORE
from .files import replacing, write_csv, write_text

DERIVED = ("results.csv", "summary.csv", "failures.csv", "columns.csv", "timings.json", "report.html")
_STUDY_HEADER = "# Saved by harness. `harness run` on this file repeats the run, or goes on with it.\n"


def check_folder(folder: Path, also: tuple[str, ...] = ()) -> None:
    """Refuse a folder in which a run would overwrite files that it did not make."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; a run needs a folder")
    foreign = [] if (folder / STORE).exists() else [name for name in DERIVED + also if (folder / name).exists()]
    if foreign:
        raise UsageError(f"{folder} has a {foreign[0]} that no run made, and it would be lost; choose another --out")


def study_file(folder: Path) -> Path:
    """Where a run saves its study: beside, and never over, a study.toml of the user's."""
    path = folder / "study.toml"
    is_users = path.exists() and not path.read_bytes().startswith(_STUDY_HEADER.encode())
    return folder / "saved-study.toml" if is_users else path


def begin(folder: Path, description: Description) -> None:
    """Save the study, and remove the derived files, which describe the one before."""
    entries = {f"{kind}s": [entry.setting for entry in description.entries(kind)] for kind in ("selector", "dgp")}
    settings = with_paths(description.settings, lambda path: os.path.relpath(path, folder.resolve()))
    write_text(study_file(folder), _STUDY_HEADER + tomli_w.dumps(settings | entries))
    for name in DERIVED:
        (folder / name).unlink(missing_ok=True)


def write_all(results: Run, folder: Path, report: bool = True, figure_format: str | None = None) -> None:
    write_tables(results, folder)
    if report:
        from .report.run_page import write_run_page  # matplotlib is slow to import

        write_run_page(results, folder / "report.html", study_file(folder), figure_format)


def write_tables(results: Run, folder: Path) -> None:
    write_csv(folder / "results.csv", results.fits)
    write_csv(folder / "summary.csv", results.summary)
    if len(results.failures):
        write_csv(folder / "failures.csv", results.failures)
    if names := results.study.columns:
        write_csv(folder / "columns.csv", pd.DataFrame({"index": range(len(names)), "column": names}))
    _write_timings(results, folder / "timings.json")


def _write_timings(results: Run, path: Path) -> None:
    ok = results.fits[results.fits["status"] == "ok"]
    benchmarks = []
    for (selector, dgp), seconds in ok.groupby(["selector", "dgp"], sort=False)["seconds"]:
        metadata = {"name": f"{selector} on {dgp}", "unit": "second", "cpu_model_name": results.provenance[-1]["cpu"]}
        benchmarks.append(pyperf.Benchmark([pyperf.Run(seconds.tolist(), metadata=metadata, collect_metadata=False)]))
    if benchmarks:  # pyperf has no empty suite
        with replacing(path) as draft:
            pyperf.BenchmarkSuite(benchmarks).dump(str(draft), replace=True)
