"""Notes and progress, which go to standard error."""

import sys

from rich import progress
from rich.console import Console


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """The text with no control character that a terminal would obey."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def progress_bar() -> progress.Progress:
    columns = ("fits", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    return progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
