"""The command that ranks a method against the field: league."""

from pathlib import Path
from typing import Any

import click

from . import options

_FOLDER = Path("reports/league")
_RUNNING, _LIMITS = ("jobs", "backend", "scheduler"), ("timeout", "memory", "retry_failed", "trust_stored")


@click.command()
@click.option("--selectors", multiple=True, metavar="LIST", help="The newcomers, such as mine.py::top or rival.R.")
@options.plugins
@click.option("--track", metavar="NAME", help="continuous (the default), binary, nonlinear, survival or counts.")
@click.option("--practice", is_flag=True, help="Use the settings that are meant for tuning.")
@click.option(
    "--seed", type=click.IntRange(0), help="Any but 0 gives new settings, on which the rivals are fitted too."
)
@click.option("--edition", type=int, help="1 for the first league. Default: the latest.")
@click.option("--refit", is_flag=True, help="Fit the rivals here, in place of their shipped results.")
@click.option("--replicates", type=click.IntRange(2), help="Draws of each setting. Default: as many as ship.")
@click.option(
    "--with",
    "colleagues",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Add the entries in another league folder.",
)
@click.option("--dry-run", is_flag=True, help="Show the number of fits and the likely time, and stop.")
@options.output_format("table", "json", "markdown", "latex")
@click.option("--out", type=click.Path(path_type=Path), metavar="FOLDER", help=f"Default: {_FOLDER.as_posix()}.")
@options.jobs
@options.backend
@options.limits
@click.option("--retry-failed", is_flag=True, default=None, help="Repeat the stored fits that failed.")
@options.trust_stored
@options.report
def league(form: str, out: Path | None, report: bool | None, dry_run: bool, **flags: Any) -> int:
    """Rank your method against today's field, on many simulated settings."""
    from ..messages import note
    from ..output.league.files import check_league_folder, write_league
    from ..output.league.text import league_text, work_text
    from ..output.terminal import trouble_text
    from ..planning.suite import Suite
    from ..workflows.league.running import LeagueOptions, play, work_for

    suite = Suite.installed(*map(flags.pop, ("track", "seed", "practice", "edition")))
    running, limits = ({name: flags.pop(name) for name in names} for names in (_RUNNING, _LIMITS))
    asked, has_page = LeagueOptions(out=out or _FOLDER, running=running, limits=limits, **flags), report is not False
    if dry_run:
        click.echo(work_text(suite, asked.replicates or suite.replicates, *work_for(suite, asked), form=form))
        return 0
    is_written = out is not None or not asked.needs_no_fit(suite) or (form == "latex" and has_page)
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
        tracks = " --track binary, nonlinear, survival or counts shows another," * bool(suite.track)
        note(f"\n--selectors enters your own method,{tracks} and --out writes a page.")
    return int(any(len(run.failures) for run in runs))


COMMANDS = (league,)
