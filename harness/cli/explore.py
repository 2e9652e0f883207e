"""The command that searches for where a method breaks: explore."""

from pathlib import Path
from typing import Any

import click

from . import options

_OWN = ("selectors", "against", "dgps", "track", "metric", "budget", "out")


@click.command()
@click.option("--selectors", multiple=True, required=True, metavar="METHOD", help="One, such as mine.py::top.")
@click.option("--against", multiple=True, metavar="LIST", help="Its rivals. With none, it is held to its own promise.")
@click.option("--metric", metavar="NAME", help="Default: f1, or with no rival fdr.")
@click.option("--dgps", multiple=True, metavar="DGP", help="With ranges, such as linear:rho=0..0.95:snr=0.2..8.")
@click.option(
    "--track", metavar="NAME", help="With no --dgps, this track's generator is searched. Default: continuous."
)
@click.option("--budget", type=click.IntRange(1, 1_000_000), default=4000, show_default=True, metavar="FITS")
@options.seed
@options.output_format("table", "json", "markdown")
@click.option("--out", type=click.Path(path_type=Path), default="reports/explore", show_default=True, metavar="FOLDER")
@options.plugins
@options.jobs
@options.backend
@options.limits
@click.option("--retry-failed", is_flag=True, default=None, help="Repeat the stored fits that failed.")
@options.trust_stored
@options.report
@options.data
@options.table
def explore(form: str, **flags: Any) -> int:
    """Find the settings where a method is behind, or breaks its promise."""
    from ..messages import note, plural
    from ..output.explore.files import write_exploration
    from ..output.explore.words import exploration_text
    from ..output.terminal import trouble_text
    from ..workflows import explore as workflow

    question = workflow.Question(**{name: flags.pop(name) for name in _OWN}, settings=options.given(flags))
    explored, runs = workflow.explore(question)
    click.echo(exploration_text(explored, form))
    write_exploration(explored, question.out, has_page := flags["report"] is not False)
    failures = sum(len(run.failures) for run in runs)
    if trouble := trouble_text(max(runs, key=lambda run: len(run.failures)), most=3, has_file=False):
        note(f"\n{trouble}" + f"\nIn all, {plural(failures, 'fit')} failed." * bool(failures))
    note(f"\nResults are in {question.out}" + f"; open {question.out / 'report.html'}" * has_page)
    return int(failures > 0)


COMMANDS = (explore,)
