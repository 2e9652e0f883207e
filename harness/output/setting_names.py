"""Settings and curves in words: what is fixed, and what tells one from another."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..analysis.run import Run
from ..analysis.sweeps import Line
from ..analysis.varying import by_name, differing, varying
from ..messages import plural
from ..planning.about import plain_phrases
from ..storage.description import StoredEntry
from .formatting import MISSING
from .naming import capitalised, joined, symbol, value_text

_SIZES = {"n": "{} rows", "p": "{} variables", "k": "{} true"}
_WORDS = _SIZES | {"rho": "correlation {}", "snr": "SNR {}"}
_MOST_FAMILIES = 4


def sentence(dgps: Sequence[StoredEntry]) -> str:
    """What these settings have in common, for each kind of DGP among them."""
    kinds = by_name(dgps)
    if len(kinds) > _MOST_FAMILIES:
        return ""
    texts = {name: _sentence(namesakes) for name, namesakes in kinds.items()}
    return " ".join(f"{name}: {text}" if len(kinds) > 1 else text for name, text in texts.items() if text)


def _sentence(namesakes: list[StoredEntry]) -> str:
    first, *others = (plain_phrases(each.parameters) if each.phrases is None else each.phrases for each in namesakes)
    shared = {name: phrase for name, phrase in first.items() if all(other.get(name) == phrase for other in others)}
    opening, rest = shared.pop("", ""), joined(list(shared.values()))
    if opening and not opening.endswith("."):
        return capitalised(" with ".join(filter(None, [opening, rest]))) + "."
    return " ".join(filter(None, [opening, f"{'It has' if opening else 'The data have'} {rest}." * bool(rest)]))


def replicates_text(run: Run, dgps: Sequence[StoredEntry]) -> str:
    cells = run.figures[run.figures["dgp"].isin([dgp.label for dgp in dgps])]
    done = cells["dgp"].map({dgp.label: dgp.expected for dgp in dgps}) - cells["pending"]
    text = f"{done.min():,} to " * bool(done.min() < done.max()) + plural(int(done.max()), "replicate")
    return text + " of an unfinished run" * bool(cells["pending"].any())


def titles(dgps: Sequence[StoredEntry]) -> dict[str, str]:
    """By label: the user's own, or the DGP's name with its size and what tells it from its like."""
    found = {}
    for stem, alike in _by_stem(dgps).items():
        sizes = list(_SIZES) * (stem == alike[0].name)
        telling = worth_showing(alike, differing(alike)) if alike[1:] else list(alike[0].parameters) * bool(sizes)
        for dgp in alike:
            stated = [name for name in telling if name in dgp.given or f":{name}=" in dgp.label]
            names = [name for name in dict.fromkeys(sizes + stated) if name in dgp.parameters]
            words = [
                _WORDS.get(name, f"{symbol(name)} {{}}").format(value_text(dgp.parameters[name])) for name in names
            ]
            found[dgp.label] = ": ".join(filter(None, [stem, ", ".join(words)]))
    counts = Counter(found.values())
    return {dgp.label: found[dgp.label] if counts[found[dgp.label]] == 1 else dgp.label for dgp in dgps}


def header_rows(dgps: Sequence[StoredEntry], ignoring: Collection[str] = ()) -> list[list[str]]:
    """What varies among these settings: for each thing its name, and then its value in each."""
    dgps, groups = [_less_idle_defaults(dgp) for dgp in dgps], _by_stem(dgps)
    names = worth_showing(dgps, [name for name in varying(dgps, "dgp") if name not in ignoring])
    if len(groups) > 1 and all(stem != alike[0].name for stem, alike in groups.items()):  # the labels say the rest
        names = [name for name in names if any(name in differing(alike) for alike in groups.values())]
    rows = [[symbol(name), *(value_text(dgp.parameters.get(name)) for dgp in dgps)] for name in names]
    return [["", *map(_stem, dgps)]] * (len(groups) > 1) + rows


def panel_titles(dgps: Sequence[StoredEntry], ignoring: Collection[str]) -> list[str]:
    """Only what tells each from others of its name."""
    groups, found = _by_stem(dgps), {}
    for stem, alike in groups.items():
        for dgp, text in zip(alike, column_titles(header_rows(alike, ignoring), len(alike)), strict=True):
            found[dgp.label] = ", ".join(filter(None, [stem * (len(groups) > 1), text]))
    return [found[dgp.label] for dgp in dgps]


def _less_idle_defaults(dgp: StoredEntry) -> StoredEntry:
    """A design with no blocks has no width. A default is idle if the DGP's description leaves it out."""
    if dgp.phrases is None:
        return dgp
    return replace(
        dgp, parameters={name: v for name, v in dgp.parameters.items() if name in {*dgp.given, *dgp.phrases}}
    )


def _by_stem(dgps: Sequence[StoredEntry]) -> dict[str, list[StoredEntry]]:
    groups: dict[str, list[StoredEntry]] = {}
    for dgp in dgps:
        groups.setdefault(_stem(dgp), []).append(dgp)
    return groups


def column_titles(rows: list[list[str]], count: int) -> list[str]:
    """Those rows as one text for each column."""
    return [
        ", ".join(f"{row[0]} = {row[i]}" if row[0] else row[i] for row in rows if row[i] != MISSING)
        for i in range(1, count + 1)
    ]


def line_names(lines: Sequence[Line]) -> list[str]:
    """A selector's label, less the parameters that change along its curve."""
    names = []
    for line in lines:
        labels = {_without(entry.label, line.moving) for entry in line.entries.values()}
        stated = [name for name in line.first.given if name not in line.moving and name in line.first.parameters]
        spelt = "".join(f":{name}={value_text(line.first.parameters[name])}" for name in stated)
        names.append(labels.pop() if len(labels) == 1 else line.first.name.partition(":")[0] + spelt)
    counts = Counter(names)
    return [name if counts[name] == 1 else line.first.label for name, line in zip(names, lines, strict=True)]


def worth_showing(dgps: Sequence[StoredEntry], names: list[str]) -> list[str]:
    """A validation or test set as large as the sample says nothing new."""

    def follows_n(name: str) -> bool:
        return name.startswith("n_") and all(dgp.parameters.get(name) == dgp.parameters.get("n") for dgp in dgps)

    return [name for name in names if not follows_n(name)]


def _stem(entry: StoredEntry) -> str:
    return _without(entry.label, {*entry.parameters, *entry.given})


def _without(label: str, parameters: Collection[str]) -> str:
    return re.sub(r":(\w+)=[^:]*", lambda match: "" if match[1] in parameters else match[0], label)
