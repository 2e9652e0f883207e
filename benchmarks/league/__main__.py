"""Refit the rivals, and rewrite their shipped results and the published report: `make league`."""

from pathlib import Path

import click
import joblib

from harness.analysis.league import League
from harness.output.league import sheets
from harness.output.league.text import league_text
from harness.output.terminal import trouble_text
from harness.planning.plan import Plan
from harness.planning.suite import Suite
from harness.storage.provenance import cpu
from harness.workflows.league.reference import shipped_fits, write_reference
from harness.workflows.run import run_plan

from .outside import outside_markdown

_OPENING = "Written by `make league`, on a {cores}-core {cpu}. [The league](../docs/league.md) has the rules."


@click.command()
@click.option("--published", type=click.Path(path_type=Path), help="Other people's results, used if they exist.")
@click.option("--out", type=click.Path(path_type=Path), default="reports/league-fits", help="Where the runs are kept.")
@click.option("--jobs", type=click.IntRange(1), default=joblib.cpu_count())
@click.option("--write", type=click.Path(path_type=Path), required=True, help="The Markdown file.")
def main(published: Path | None, out: Path, jobs: int, write: Path) -> None:
    suite = Suite.installed()
    plan = Plan.of(suite.study(out=out / "rivals", jobs=jobs))
    run = run_plan(plan)
    if len(run.failures):
        raise click.ClickException(f"a rival failed, so nothing was rewritten\n{trouble_text(run)}")
    write_reference(suite, plan, run)
    league = League(suite, shipped_fits(suite), [], suite.seed, is_shipped=True)
    sections = [
        "# The league",
        _OPENING.format(cores=joblib.cpu_count(), cpu=cpu()),
        "## Standings",
        league_text(league, "markdown"),
        sheets.settings(league).as_text("markdown"),
        "## Held against other people's results",
        outside_markdown(published, out, jobs),
    ]
    write.write_text("\n\n".join(sections) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
