"""Commands that read runs: report, history, compare and merge."""

from pathlib import Path
from typing import Any

import click

from ..errors import UsageError
from . import options
from .runs import show

_FOLDER = click.Path(path_type=Path)


@click.command()
@click.argument("folder", type=_FOLDER)
@options.output_format("table", "markdown", "latex", "json", "bibtex")
@click.option("--metrics", multiple=True, metavar="LIST", help="Such as tpr,relative_risk_median, in one table.")
@click.option("--against", metavar="PARAMETER", help="Such as dgp.snr or selector.q: plot the metrics against it.")
@click.option(
    "--digits", type=click.IntRange(0, 12), help="Decimals in that table. Default: 2, or more for small values."
)
@click.option("--figures", type=click.Choice(["svg", "pdf"]), help="Also write each figure to FOLDER/figures.")
@click.option("--revision", type=int, metavar="N", help="One of `harness history`, written to FOLDER/revision-N.")
@click.option(
    "--at-fdr",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="LEVEL",
    help="Add each method's power where its ranking reaches this FDR, and the TPR-FDR curves.",
)
@click.option("--baseline", metavar="SELECTOR", help="Give each method's paired difference from this one.")
@click.option("--selectors", multiple=True, metavar="LIST", help="Show only these, in this order.")
@click.option("--dgps", multiple=True, metavar="LIST", help="Show only these, in this order.")
@click.option("--transpose", is_flag=True, default=None, help="Settings in rows, and methods in columns.")
@click.option("--out", type=_FOLDER, metavar="FOLDER", help="Write there, and leave the run's folder as it is.")
@click.option("--archive", type=_FOLDER, metavar="FILE.zip", help="Pack the study, its code and its results.")
def report(folder: Path, **flags: Any) -> int:
    """Rebuild a run's report, and export its tables, figures and references."""
    from ..workflows import report as workflow
    from ..workflows.asking import Asked

    click.echo(workflow.report(folder, Asked(**flags)))
    return 0


@click.command()
@click.argument("folder", type=_FOLDER)
def history(folder: Path) -> int:
    """List the studies that a run's folder has held."""
    from ..analysis.findings import FITS
    from ..workflows.history import history_text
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
