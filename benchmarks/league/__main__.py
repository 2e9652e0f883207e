"""Refit the rivals that have changed, and rewrite their shipped results and the published report: `make league`."""

from pathlib import Path

import click
import joblib

from harness.errors import UsageError
from harness.output.league.text import league_text
from harness.planning.suite import Suite
from harness.planning.tracks import installed_rulebook
from harness.workflows.league.running import LeagueOptions, play

from .shipping import ship_track

_OPENING = "Written by `make league`. [The league](../docs/league.md) has the rules."


@click.command()
@click.option("--out", type=click.Path(path_type=Path), default="reports/league-fits", help="For unfinished runs.")
@click.option("--jobs", type=click.IntRange(1), default=joblib.cpu_count())
@click.option("--write", type=click.Path(path_type=Path), required=True, help="The Markdown file.")
def main(out: Path, jobs: int, write: Path) -> None:
    sections = ["# The league", _OPENING]
    try:
        for track in installed_rulebook().tracks:
            ship_track(Suite.installed(track, practice=True), suite := Suite.installed(track), out, jobs)
            sections += [f"## For {suite.title}", league_text(play(suite, LeagueOptions(out=out))[0], "markdown")]
    except UsageError as error:
        raise click.ClickException(str(error)) from error
    write.write_text("\n\n".join(sections) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
