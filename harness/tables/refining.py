"""Columns whose cells say more than their type does: pairs of numbers, tick boxes, and a survey's answers."""

from dataclasses import replace

import numpy as np

from ..errors import UsageError
from ..messages import plural
from .columns import Column, Guess
from .grid import objects
from .scales import on_a_scale
from .sources import PAIR, Source

BLANK = "(blank)"
_FEWEST_PAIRS = 10  # distinct ones. Fewer may be labels, as genotypes are
_FEWEST_STEPS = 4


def refined(column: Column) -> list[Column]:
    """Of a candidate or a covariate."""
    labels = column.source.labels
    if labels and _are_pairs(labels, column.request):
        guess = Guess(f"parted pairs such as {labels[0]} into two columns of numbers", "--categorical reads labels")
        return [
            _derived(column, f"{column.name} ({word})", Source(column.name, part=part), guess)
            for part, word in ((1, "first"), (2, "second"))
        ]
    if labels and not column.request and len(labels) >= _FEWEST_STEPS and (steps := on_a_scale(labels)):
        guess = Guess(f"read {steps[0]!r} to {steps[-1]!r} as 1 to {len(steps)}", "--categorical reads labels")
        source = column.source._replace(labels=steps, numbers=[1.0 + step for step in range(len(steps))])
        return [_derived(column, column.name, source, guess)]
    return [with_blanks_as_a_label(column)]


def with_blanks_as_a_label(column: Column) -> Column:
    """If it is a tick box, which has one label, or 1, and blanks."""
    known = column.known
    if column.kind == "dates" or not 0 < len(known) < len(column.values) or (known != known[0]).any():
        return column
    if column.kind == "numbers" and (known[0] != 1 or column.request):
        return column
    tick = known[0] if column.kind == "text" else "1"
    source = column.source._replace(labels=[tick], blank=BLANK)
    values = source.applied(objects(tick if cell == known[0] else None for cell in column.values))
    guess = Guess("took a blank for the other label of a tick box", "--drop leaves it out")
    return Column(column.name, "text", values, source, [guess], column.request, order=[BLANK, tick], reference=BLANK)


def logged(column: Column) -> Column:
    """Zeros have no logarithm, so with any, half of the least other value is added to all."""
    if column.kind != "numbers":
        raise UsageError(f"--log needs numbers, and {column.name!r} holds {column.kind}")
    if (count := int(np.sum(column.known < 0))) or not column.known.any():
        trouble = f"is negative in {plural(count, 'row')}" if count else "has none"
        raise UsageError(f"--log needs numbers above 0, and {column.name!r} {trouble}")
    shift = 0.0 if column.known.all() else float(column.known[column.known > 0].min() / 2)
    guesses = [Guess(f"added {shift:.3g}, since there are zeros, before taking the logarithm", "--log")] * (shift > 0)
    values, source = np.log(column.values + shift), column.source._replace(log_shift=shift)
    name, guesses = f"log({column.name})", column.guesses + guesses
    return replace(column, name=name, values=values, source=source, guesses=guesses, request="numeric")


def _are_pairs(labels: list[str], request: str) -> bool:
    if request not in ("", "numeric") or not all(map(PAIR.fullmatch, labels)):
        return False
    sizes = np.sort([list(map(float, label.split("/"))) for label in labels]).max(axis=0)
    return bool(request) or (len(labels) >= _FEWEST_PAIRS and sizes[0] > 12)  # or else one may be a month


def _derived(column: Column, name: str, source: Source, guess: Guess) -> Column:
    return Column(name, "numbers", source.applied(column.values), source, [*column.guesses, guess], column.request)
