"""Labels that have an order of their own, such as the answers to a survey's question."""

import re
from collections.abc import Iterable

from .names import alphabetical, folded

_POLES = (
    ("disagree", "agree"),
    ("dissatisfied|unsatisfied", "satisfied"),
    ("unlikely", "likely"),
    ("unimportant", "important"),
    ("unhappy", "happy"),
    ("difficult|hard", "easy"),
    ("negative", "positive"),
    ("worse", "better"),
    ("low", "high"),
)
_STRONG, _WEAK = "strongly|very|extremely|completely|totally|much", "somewhat|slightly|fairly|mildly|tend to|a little"
_MIDDLE = r"neutral|neither.*|undecided|medium|moderate|average|(about )?the same|no change"
_LADDERS = (
    *(
        (
            *(f"({_STRONG}) ({low})|({low}) strongly", low, f"({_WEAK}) ({low})"),
            _MIDDLE,
            *(f"({_WEAK}) {high}", high, f"({_STRONG}) {high}|{high} strongly"),
        )
        for low, high in _POLES
    ),
    (
        "never",
        "almost never",
        "rarely|seldom",
        "occasionally",
        "sometimes",
        "often|frequently",
        "very often|usually|almost always",
        "always",
    ),
    ("very (poor|bad)|terrible", "poor|bad", "fair|average|acceptable|ok", "good", "very good", "excellent"),
    ("none|absent", "minimal", "mild", "moderate", "severe", "very severe"),
    ("not at all.*", "(a little|slightly).*", "somewhat.*", "moderately.*", "(quite|very|a lot).*", "extremely.*"),
    ("small", "medium", "large"),
)
_BAND = re.compile(r"(<|≤|under |below |less than )?\D{0,12}?(\d+(?:\.\d+)?).*")


def on_a_scale(labels: Iterable[str]) -> list[str] | None:
    """The labels from the lowest up, if each is another step of one known scale."""
    labels = list(labels)
    words = [re.sub(r"^\d\W+|[_-]", " ", folded(label)).strip() for label in labels]
    for ladder in _LADDERS if len(labels) <= max(map(len, _LADDERS)) else ():
        steps = [next((i for i, step in enumerate(ladder) if re.fullmatch(step, word)), -1) for word in words]
        if -1 not in steps and len(set(steps)) == len(steps):
            return [label for _, label in sorted(zip(steps, labels, strict=True))]
    return None


def in_order(labels: Iterable[str]) -> list[str]:
    """By a known scale, by their numbers as in <18, 18-64 and 65+, or else by the alphabet."""
    labels = sorted(labels, key=alphabetical)
    bands = {label: band for label in labels if (band := _BAND.fullmatch(folded(label)))}
    if len(bands) == len(labels):
        return sorted(labels, key=lambda label: (float(bands[label][2]), not bands[label][1]))
    return on_a_scale(labels) or labels
