"""`harness report`: rebuild what derives from a store, and export the tables and figures that were asked for."""

from pathlib import Path

from ..analysis.findings import Findings
from ..analysis.run import Run
from ..errors import UsageError
from ..messages import note
from ..output.exports import PAGE, TABLES, check_folder, save_study, study_file, write_tables
from ..output.files import remove_ours
from ..output.ownership import check_replaceable
from ..output.references import bibtex
from ..output.select import files as selection_files
from ..output.select.text import findings_text
from ..output.table_export import export_tables
from ..storage.store import STORE
from .archive.packing import write_archive
from .asking import Asked
from .select.fits import is_selection_folder

_MOST_NAMED = 8


def report(folder: Path, asked: Asked) -> str:
    """Returns the text to print."""
    from ..output.report.run_page import write_run_page  # matplotlib is slow to import

    if is_selection_folder(folder):
        return _of_selection(folder, asked)
    whole = Run.load(folder, asked.revision)
    shown, request = asked.shown_of(whole)
    if asked.archive:
        write_archive(whole, asked, asked.archive)
    if not asked.archive or asked.out:
        out = _place(folder, asked, whole, TABLES)
        is_own = out.resolve() == folder.resolve()
        if not is_own:
            save_study(out, whole.study)
        # A run's own CSV files keep every row.
        written = write_tables(whole if is_own and (asked.selectors or asked.dgps) else shown, out)
        figures = write_run_page(shown, out / PAGE, study_file(out), asked.figures, request)
        remove_ours(out / name for name in TABLES if name not in written)
        files = figures if len(figures) <= _MOST_NAMED else [out / "figures"]
        note("Wrote " + "\nWrote ".join(map(str, [out / PAGE, *files])))
    return export_tables(shown, asked.form, request)


def _of_selection(folder: Path, asked: Asked) -> str:
    from ..output.select.page import write_selection_page  # matplotlib is slow to import

    if flags := asked.words + ["--archive"] * bool(asked.archive):
        raise UsageError(f"{flags[0].partition('=')[0]} is for `harness run`, and {folder} is of `harness select`")
    findings = Findings.load(folder, asked.revision)
    out = _place(folder, asked, findings.observed, selection_files.FILES)
    selection_files.write_tables(findings, out)
    write_selection_page(findings, out / PAGE, asked.figures)
    note(f"Wrote {out / PAGE}" + (f" and {out / 'figures'}" if asked.figures else ""))
    return bibtex(findings.observed.study) if asked.form == "bibtex" else findings_text(findings, asked.form)


def _place(folder: Path, asked: Asked, run: Run, files: tuple[str, ...]) -> Path:
    out = asked.out or (folder if asked.revision is None else folder / f"revision-{run.revision}")
    if asked.out and out.resolve() != folder.resolve():
        if (out / STORE).exists() or is_selection_folder(out):
            raise UsageError(f"{out} holds another run, whose files would be replaced; choose another --out")
        check_folder(out, report=False, names=())
    check_replaceable(out / name for name in (*files, PAGE))
    return out
