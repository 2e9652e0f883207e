"""The command that ranks a method against the field: league."""

from pathlib import Path
from typing import Any

import click

from . import options

_FOLDER = Path("reports/league")


@click.command()
@click.option("--selectors", multiple=True, metavar="LIST", help="The newcomers, such as mine.py::top or rival.R.")
@options.plugins
@click.option("--seed", type=int, help="Any but 0 gives fresh draws, on which the rivals are fitted too.")
@click.option("--refit", is_flag=True, help="Fit the rivals here, in place of their shipped results.")
@click.option("--replicates", type=click.IntRange(2), help="Draws of each setting. Default: the shipped 50.")
@options.output_format("table", "json", "markdown")
@click.option("--out", type=click.Path(path_type=Path), metavar="FOLDER", help=f"Default: {_FOLDER.as_posix()}.")
@options.jobs
@options.limits
@click.option("--retry-failed", is_flag=True, default=None, help="Repeat the stored fits that failed.")
@options.trust_stored
@options.report
def league(form: str, out: Path | None, report: bool | None, **flags: Any) -> int:
    """Rank your method against today's field, on a fixed suite of settings."""
    from ..messages import note
    from ..output.league.files import check_league_folder, write_league
    from ..output.league.text import league_text
    from ..output.terminal import trouble_text
    from ..planning.suite import Suite
    from ..workflows.league.running import LeagueOptions, play

    limits = {name: flags.pop(name) for name in ("timeout", "memory", "retry_failed", "trust_stored")}
    suite, asked, has_page = (
        Suite.installed(),
        LeagueOptions(out=out or _FOLDER, limits=limits, **flags),
        report is not False,
    )
    is_written = out is not None or not asked.needs_no_fit(suite)
    if is_written:
        check_league_folder(asked.out, has_page)
    found, runs = play(suite, asked)
    click.echo(league_text(found, form))
    for trouble in filter(None, map(trouble_text, runs)):
        note(f"\n{trouble}")
    if is_written:
        write_league(found, asked.out, has_page)
        note(f"\nResults are in {asked.out}" + (f"; open {asked.out / 'report.html'}" if has_page else ""))
    else:
        note("\n--selectors enters your own method, and --out FOLDER writes a page with a guide to these.")
    return int(any(len(run.failures) for run in runs))


COMMANDS = (league,)
