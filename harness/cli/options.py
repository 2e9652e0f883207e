"""Flags that several commands share. One that is left out is None, so a study file's value stands."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None and value != ()}


def output_format(*choices: str) -> Decorator:
    return click.option("--format", "form", type=click.Choice(choices), default=choices[0], help="What to print.")


plugins = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load a plugin that is not installed."
)
selectors = click.option(
    "--selectors",
    multiple=True,
    metavar="LIST",
    help="Such as all, bsolar:subsamples=3/5, mine.py::top, rival.R or sklearn.linear_model.LassoCV.",
)
dgps = click.option(
    "--dgps", multiple=True, metavar="LIST", help="Such as solar:n=100/200. Default: four unlike settings."
)
seed = click.option("--seed", type=int, help="Default: 0.")
seeding = click.option(
    "--seeding", metavar="separate|shared", help="Whether a sweep's settings share random numbers. Default: separate."
)
jobs = click.option("--jobs", "-j", type=int, help="Worker processes. Default: all cores.")
report = click.option("--report/--no-report", default=None, help="Whether to write report.html. Default: yes.")
data = together(
    click.option("--data", metavar="FILE", help="A table, to use as the design with planted signals."),
    click.option("--target", metavar="COLUMN", help="The table's response column."),
)
limits = together(
    click.option("--timeout", type=float, metavar="SECONDS", help="For each fit."),
    click.option("--memory", metavar="SIZE", help="For each fit, such as 2G."),
)
table = together(
    click.option("--drop", multiple=True, metavar="COLUMNS", help="Leave these columns out."),
    click.option("--interactions", is_flag=True, default=None, help="Add the product of every pair of columns."),
    click.option("--lags", type=int, metavar="N", help="Add lags 1 to N of the target."),
    click.option("--categorical", multiple=True, metavar="COLUMNS", help="Read these columns as categories."),
    click.option("--na", multiple=True, metavar="TEXT", help="Read this as a missing value too."),
    click.option("--missing", metavar="auto|drop|impute", help="Default: drop up to 10% of the rows, else impute."),
    click.option("--sep", metavar="CHARACTER", help="The separator, if it is misjudged."),
    click.option("--decimal", metavar=".|,", help="The decimal mark, if it is ambiguous."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250, if it is misjudged."),
    click.option("--header-row", type=int, metavar="LINE", help="The line of the column names, if it is misjudged."),
    click.option("--sheet", metavar="NAME", help="The sheet of an xlsx file."),
)
