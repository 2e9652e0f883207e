"""Commands that read runs: report, history, compare and merge."""

from pathlib import Path

import click

from ..errors import UsageError
from . import options
from .runs import show

_FOLDER = click.Path(path_type=Path)


@click.command()
@click.argument("folder", type=_FOLDER)
@options.output_format("table", "markdown", "latex", "json")
@click.option("--figures", type=click.Choice(["svg", "pdf"]), help="Also write each figure to FOLDER/figures.")
@click.option("--revision", type=int, metavar="N", help="One of `harness history`, written to FOLDER/revision-N.")
def report(folder: Path, form: str, figures: str | None, revision: int | None) -> int:
    """Rebuild a run's report, and export its tables and figures."""
    from ..analysis.run import Run
    from ..messages import note
    from ..output.exports import TABLES, save_study, write_all
    from ..output.ownership import check_replaceable
    from ..output.table_export import export_tables
    from ..output.terminal import summary_text
    from ..workflows.select.fits import is_selection_folder

    if is_selection_folder(folder):
        from ..workflows.select.findings import Findings
        from ..workflows.select.page import write_selection_page
        from ..workflows.select.text import CSV_FILES, findings_text, write_csv_files

        findings = Findings.load(folder, revision)
        out = folder if revision is None else folder / f"revision-{findings.observed.revision}"
        check_replaceable(out / name for name in (*CSV_FILES, "report.html"))
        write_csv_files(findings, out)
        write_selection_page(findings, out / "report.html", figures)
        click.echo(findings_text(findings, form))
    else:
        results = Run.load(folder, revision)
        out = folder if revision is None else folder / f"revision-{results.revision}"
        check_replaceable(out / name for name in (*TABLES, "report.html"))
        if revision is not None:
            save_study(out, results.study)
        write_all(results, out, figure_format=figures)
        click.echo(summary_text(results) if form == "table" else export_tables(results, form))
    note(f"Wrote {out / 'report.html'}" + (f" and {out / 'figures'}" if figures else ""))
    return 0


@click.command()
@click.argument("folder", type=_FOLDER)
def history(folder: Path) -> int:
    """List the studies that a run's folder has held."""
    from ..workflows.history import history_text
    from ..workflows.select.findings import FITS
    from ..workflows.select.fits import is_selection_folder

    click.echo(history_text(folder / FITS if is_selection_folder(folder) else folder))
    return 0


@click.command()
@click.argument("old", type=_FOLDER)
@click.argument("new", type=_FOLDER)
@click.option("--metrics", default="", metavar="LIST", help="Or all. Default: tpr, fdr, seconds and plugins' metrics.")
@click.option(
    "--threshold",
    "thresholds",
    multiple=True,
    metavar="METRIC=SIZE",
    help="The least change that matters. Default: tpr=0.01, fdr=0.01, seconds=0.5 (50% slower).",
)
@click.option("--confidence", type=click.FloatRange(0.5, 1, max_open=True), default=0.95, show_default=True)
@options.output_format("table", "markdown", "json")
def compare(old: Path, new: Path, metrics: str, thresholds: tuple[str, ...], confidence: float, form: str) -> int:
    """Compare two runs fit by fit. Exits 1 on a regression."""
    from ..analysis.compare import compare as compare_runs
    from ..analysis.run import Run
    from ..output.compare_text import comparison_text

    limits = dict(_threshold(text) for each in thresholds for text in each.split(","))
    names = [name.strip() for name in metrics.split(",") if name.strip()]
    comparison = compare_runs(Run.load(old), Run.load(new, -1), names, limits, confidence)
    click.echo(comparison_text(comparison, form))
    return int(comparison.regressions > 0)


def _threshold(text: str) -> tuple[str, float]:
    name, _, size = text.partition("=")
    try:
        if float(size) >= 0:
            return name.strip(), float(size)
    except ValueError:
        pass
    raise UsageError(f"--threshold takes a metric and a size of at least 0, such as tpr=0.02, not {text!r}")


@click.command()
@click.argument("folders", nargs=-1, required=True, type=_FOLDER)
@click.option("--out", required=True, type=_FOLDER, help="The folder of the whole study.")
@options.report
def merge(folders: tuple[Path, ...], out: Path, report: bool | None) -> int:
    """Join the shards of a study."""
    from ..messages import note
    from ..workflows.run import merge as merge_runs

    results = merge_runs(folders, out, report is not False)
    status = show(results)
    if pending := results.summary["pending"].sum():
        note(f"{pending:,} fits are in none of the folders; `harness run` on the study.toml in {out} does them.")
    return status


COMMANDS = (report, history, compare, merge)
