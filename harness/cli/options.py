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
trust_stored = click.option(
    "--trust-stored", is_flag=True, default=None, help="Do not repeat a few stored fits of your code to check them."
)
report = click.option("--report/--no-report", default=None, help="Whether to write report.html. Default: yes.")
data = together(
    click.option("--data", metavar="FILE", help="A table, to use as the design with planted signals."),
    click.option("--target", metavar="COLUMN", help="The table's response column."),
)
backend = together(
    click.option("--backend", metavar="local|dask", help="Default: local."),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler. Default: a local cluster."),
)
limits = together(
    click.option("--timeout", type=float, metavar="SECONDS", help="For each fit."),
    click.option("--memory", metavar="SIZE", help="For each fit, such as 2G."),
)
layout = together(
    click.option("--transpose", is_flag=True, default=None, help="The variables are in rows."),
    click.option("--join", metavar="FILE", help="A second table, such as the responses, matched by sample name."),
    click.option("--join-on", metavar="COLUMN", help="The column of sample names, if it is misjudged."),
    click.option("--na", multiple=True, metavar="TEXT", help="A further missing value, or a column's: health=7,9."),
    click.option("--sep", metavar="CHARACTER", help="The separator, if it is misjudged."),
    click.option("--decimal", metavar=".|,", help="The decimal mark, if it is ambiguous."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250, if it is misjudged."),
    click.option("--header-row", type=int, metavar="LINE", help="The line of the column names, if it is misjudged."),
    click.option("--no-header", is_flag=True, default=None, help="The first row is data; the columns are V1, V2, ..."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the object in an R or MATLAB file."),
)
table = together(
    click.option("--drop", multiple=True, metavar="COLUMNS", help="Leave these columns out."),
    click.option("--groups", metavar="COLUMN", help="Rows with the same value stay on one side of every split."),
    click.option("--independent-rows", is_flag=True, default=None, help="Do not group rows that are exact copies."),
    click.option("--adjust", multiple=True, metavar="COLUMNS", help="Covariates: select among the rest, given these."),
    click.option(
        "--family", metavar="NAME", help="gaussian, binomial, poisson or multinomial. Default: by the target."
    ),
    click.option("--event", metavar="COLUMN", help="The target is a survival time, and this says how it ended."),
    click.option("--positive", metavar="LABEL", help="The target's class that is 1, or the code of the event."),
    click.option("--weights", metavar="COLUMN", help="Each row's weight in the likelihood."),
    click.option("--offset", metavar="COLUMN", help="A known part of the predictor, such as the log of an exposure."),
    click.option("--whole-factors", is_flag=True, default=None, help="Select a factor's categories together."),
    click.option("--interactions", is_flag=True, default=None, help="Add the product of every pair of columns."),
    click.option("--squares", is_flag=True, default=None, help="Add the square of every column of numbers."),
    click.option("--log", multiple=True, metavar="COLUMNS", help="Take the logarithm of these, or of the target."),
    click.option(
        "--reference", multiple=True, metavar="COLUMN=LABEL", help="The label to set a factor's others against."
    ),
    click.option("--lags", type=int, metavar="N", help="Add lags 1 to N of the target."),
    click.option("--categorical", multiple=True, metavar="COLUMNS", help="Read these columns as categories."),
    click.option("--verbatim", multiple=True, metavar="COLUMNS", help="Read these as labels, exactly as written."),
    click.option("--numeric", multiple=True, metavar="COLUMNS", help="Read these as numbers, and keep them."),
    click.option(
        "--missing", metavar="auto|drop|impute|model", help="Default: drop up to 10% of the rows, else impute."
    ),
    layout,
)
