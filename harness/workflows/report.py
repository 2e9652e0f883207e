"""`harness report`: rebuild what derives from a store, and export the tables and figures that were asked for."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..analysis.findings import Findings
from ..analysis.measures import Measure, usual_measures
from ..analysis.run import Run
from ..analysis.sweeps import Sweep
from ..errors import UsageError
from ..messages import note
from ..output.comparison import AskedTable
from ..output.exports import PAGE, TABLES, save_study, write_all
from ..output.ownership import check_replaceable
from ..output.references import bibtex
from ..output.select.files import FILES, write_tables
from ..output.select.text import findings_text
from ..output.table_export import export_tables
from .select.fits import is_selection_folder

_MOST_NAMED = 8


class Asked(NamedTuple):
    """The command's flags."""

    form: str
    figures: str | None
    revision: int | None
    metrics: Sequence[str]
    against: str | None
    digits: int | None

    @property
    def is_one_table(self) -> bool:
        return bool(self.metrics) or self.against is not None or self.digits is not None


def report(folder: Path, asked: Asked) -> str:
    """Returns the text to print."""
    if is_selection_folder(folder):
        return _of_selection(folder, asked)
    results = Run.load(folder, asked.revision)
    request = _request(results, asked) if asked.is_one_table else None
    out = _place(folder, asked, results, TABLES)
    if asked.revision is not None:
        save_study(out, results.study)
    figures = write_all(results, out, True, asked.figures or ("pdf" if asked.against else None), request)
    files = [*figures] if len(figures) <= _MOST_NAMED else [out / "figures"]
    note("Wrote " + "\nWrote ".join(map(str, [out / PAGE, *files])))
    return export_tables(results, asked.form, request)


def _request(results: Run, asked: Asked) -> AskedTable:
    names = [name.strip() for text in asked.metrics for name in text.split(",") if name.strip()]
    measures = {each.name: each for each in (Measure.named(results, name) for name in names)}
    chosen = list(measures.values()) or usual_measures(results)
    if not chosen:
        raise UsageError("no fit of this run has succeeded, so there is nothing to put in a table")
    return AskedTable(
        results, chosen, None if asked.against is None else Sweep.along(results, asked.against), asked.digits
    )


def _of_selection(folder: Path, asked: Asked) -> str:
    from ..output.select.page import write_selection_page  # matplotlib is slow to import

    if asked.is_one_table:
        raise UsageError(
            f"--metrics, --against and --digits are for `harness run`, and {folder} is of `harness select`"
        )
    findings = Findings.load(folder, asked.revision)
    out = _place(folder, asked, findings.observed, FILES)
    write_tables(findings, out)
    write_selection_page(findings, out / PAGE, asked.figures)
    note(f"Wrote {out / PAGE}" + (f" and {out / 'figures'}" if asked.figures else ""))
    return bibtex(findings.observed.study) if asked.form == "bibtex" else findings_text(findings, asked.form)


def _place(folder: Path, asked: Asked, run: Run, files: Sequence[str]) -> Path:
    out = folder if asked.revision is None else folder / f"revision-{run.revision}"
    check_replaceable(out / name for name in (*files, PAGE))
    return out
