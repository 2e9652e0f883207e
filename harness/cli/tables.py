"""The commands for a user's own table: select and predict."""

from pathlib import Path
from typing import Any

import click

from . import options


@click.command()
@click.argument("data", metavar="FILE")
@click.option("--target", required=True, metavar="COLUMN", help="The response: numbers, classes, counts or times.")
@click.option("--selectors", multiple=True, metavar="LIST", help="Or all. Default: nine quick and unlike ones.")
@click.option(
    "--splits", type=click.IntRange(0, 10_000), default=10, show_default=True, help="For error and stability."
)
@click.option("--recommend", is_flag=True, help="Plant signals in this X, and say which selector to trust.")
@click.option("--fdr", type=click.FloatRange(0, 1, True, True), help="For --recommend. Default: 0.1.")
@click.option("--replicates", type=click.IntRange(2), default=50, show_default=True, help="For --recommend.")
@click.option(
    "--plant",
    type=click.Choice(["plausible", "equal"]),
    default="plausible",
    show_default=True,
    help="For --recommend: truths that could have made the response, or equal effects at random.",
)
@click.option("--validate", metavar="FILE", help="Another cohort, to score the final models on.")
@click.option("--dry-run", is_flag=True, help="Show how each column is read, and fit nothing.")
@options.output_format("table", "json", "markdown", "latex")
@click.option("--out", metavar="FOLDER", help="Default: reports/select- and the file's name.")
@options.seed
@options.plugins
@options.jobs
@options.limits
@options.trust_stored
@options.report
@options.table
def select(
    splits: int,
    recommend: bool,
    fdr: float | None,
    plant: str,
    validate: str | None,
    form: str,
    dry_run: bool,
    **flags: Any,
) -> int:
    """Find the columns of a table that matter for its response."""
    from ..messages import note
    from ..output.select.files import write_findings
    from ..output.select.text import findings_text, readings_text
    from ..output.terminal import trouble_text
    from ..planning.study import Study
    from ..tables.reader import read_table
    from ..workflows.select.fits import Asked, select_columns

    defaults = {"out": f"reports/select-{Path(flags['data']).name.partition('.')[0]}"}
    study = Study.of(**defaults | options.given(flags))
    if dry_run:
        click.echo(readings_text(read_table(study, keep_copies=False).readings, form))
        return 0
    findings, predictors = select_columns(study, Asked(splits, recommend, fdr, plant, validate, not flags["selectors"]))
    click.echo(findings_text(findings, form))
    folder = Path(study.out or "")
    write_findings(findings, predictors, folder, study.report)
    for results in findings.runs:
        if trouble := trouble_text(results):
            note(f"\n{trouble}")
    note(f"\nResults are in {folder}" + (f"; open {folder / 'report.html'}" if study.report else ""))
    return int(any(len(results.failures) for results in findings.runs))


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("data", metavar="FILE")
@click.option("--selector", metavar="NAME", help="Whose model. Default: the one with the least held-out error.")
@options.layout
def predict(folder: Path, data: str, selector: str | None, **flags: Any) -> None:
    """Apply a model from a folder of `harness select` to another file, and print CSV."""
    from ..output.files import csv_text
    from ..workflows.select.applying import predictions, stored_predictors

    click.echo(csv_text(predictions(stored_predictors(folder), data, selector, **options.given(flags))), nl=False)


COMMANDS = (select, predict)
