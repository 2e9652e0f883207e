"""What entries are called in the results. A label has no part in a seed, or in whether a fit is stored."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import UsageError
from ..parameters import spell
from .entry import Entry, spell_entry


def labelled(entries: list[Entry], labels: Sequence[Any], varying: Sequence[str]) -> list[Entry]:
    """A grid's points take a label each if there are as many, and otherwise one label and what tells them apart."""
    texts = [spell(label).strip() for label in labels]
    if not all(text and text.isprintable() for text in texts):
        raise UsageError(f"{entries[0].kind} {entries[0].name}: a label is one line of text, not {labels[0]!r}")
    if len(texts) != len(entries):
        texts = [spell_entry("/".join(texts), {name: each.given[name] for name in varying}) for each in entries]
    return [replace(entry, shown=text) for entry, text in zip(entries, texts, strict=True)]


def with_distinct_labels(entries: list[Entry]) -> list[Entry]:
    counts = Counter(entry.label for entry in entries)
    for entry in entries:
        if entry.shown and counts[entry.label] > 1:
            raise UsageError(f"two {entry.kind}s have the label {entry.label!r}; give each its own")
    by_label: dict[str, Entry] = {}
    for entry in entries:
        if counts[entry.label] > 1 and entry.address:
            entry = _with_its_folder(entry, [each for each in entries if each.label == entry.label and each.address])
        numbered = (replace(entry, name=f"{entry.name}#{number}", shown=None) for number in itertools.count(2))
        distinct = next(each for each in itertools.chain([entry], numbered) if each.label not in by_label)
        by_label[distinct.label] = distinct
    return list(by_label.values())


def _with_its_folder(entry: Entry, namesakes: list[Entry]) -> Entry:
    """Files of one name, such as two versions of a method, keep the same seeds."""
    levels = zip(*(Path(each.address or "").parent.parts for each in namesakes), strict=False)
    shared = list(itertools.takewhile(lambda names: len(set(names)) == 1, levels))
    return replace(entry, shown="/".join([*Path(entry.address or "").parent.parts[len(shared) :], entry.label]))
