"""A study laid out along one of its parameters: a curve for each selector, in a panel for each of the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..errors import UsageError, unknown
from ..storage.description import StoredEntry
from .promises import NOMINAL, nominal_fdrs
from .run import Run
from .varying import KINDS, base_name, by_name, differing, varying

_LEVEL_NAMES = ("q", "fdr", "alpha", "level")


class Line(NamedTuple):
    """Entries that differ only along the sweep. One that does not depend on it has the single level None."""

    entries: dict[Any, StoredEntry]
    moving: frozenset[str] = frozenset()
    """The parameters that change along it."""

    @property
    def first(self) -> StoredEntry:
        return next(iter(self.entries.values()))

    def at(self, level: Any) -> StoredEntry | None:
        return self.entries.get(level, self.entries.get(None))


@dataclass(frozen=True)
class Sweep:
    kind: str
    parameter: str
    dgps: list[Line]
    selectors: list[Line]
    is_nominal: bool = False
    """Whether the parameter is the level of error that the selectors aim at."""

    @classmethod
    def along(cls, run: Run, name: str) -> "Sweep":
        """`name` is as `dgp.snr` or `selector.q`, or just `snr` where that can be only one."""
        kind, parameter = _parameter_named(run, name)
        entries = run.study.entries(kind)
        levels = {entry.label: entry.parameters.get(parameter) for entry in entries}
        stated = nominal_fdrs(run.records) if kind == "selector" else {}
        is_nominal = parameter == NOMINAL or (kind == "selector" and _is_level(parameter, levels, stated))
        if is_nominal:  # whatever each selector calls it; stability selection's q is no such thing
            levels = {label: stated.get(label, level if _is_share(level) else None) for label, level in levels.items()}
        own = _lines(entries, levels, parameter)
        if kind == "dgp":
            return cls(kind, parameter, [line for line in own if None not in line.entries], _flat(run.study.selectors))
        return cls(kind, parameter, _flat(run.study.dgps), own, is_nominal)

    @property
    def name(self) -> str:
        return f"{self.kind}.{self.parameter}"

    @property
    def swept(self) -> list[Line]:
        return self.dgps if self.kind == "dgp" else self.selectors

    @property
    def levels(self) -> list[Any]:
        return in_order([level for line in self.swept for level in line.entries if level is not None])

    @property
    def companions(self) -> list[str]:
        """The other parameters that change along it."""
        return sorted({name for line in self.swept for name in line.moving} - {self.parameter}) * (not self.is_nominal)


def in_order(values: Sequence[Any]) -> list[Any]:
    """Each once: numbers by size, and anything else as it came."""
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)


def sweeps_of(run: Run) -> Iterator[Sweep]:
    """Those that the study was evidently made for, with only the entries that take part."""
    for kind in KINDS:
        seen: set[str] = set()
        for name in dict.fromkeys(name for own in by_name(run.study.entries(kind)).values() for name in differing(own)):
            if name in seen:
                continue
            sweep = Sweep.along(run, f"{kind}.{name}")
            # Two entries differ in many things at once without being a sweep of any.
            lines = [line for line in sweep.swept if len(line.entries) > 1 + (len(line.moving) > 1)]
            if lines:
                seen.update(*(line.moving for line in lines))
                yield replace(sweep, dgps=lines) if kind == "dgp" else replace(sweep, selectors=lines)


def _parameter_named(run: Run, name: str) -> tuple[str, str]:
    choices = [f"{kind}.{each}" for kind in KINDS for each in varying(run.study.entries(kind), kind)]
    if name.removeprefix("selector.") == NOMINAL and len(set(nominal_fdrs(run.records).values())) > 1:
        return "selector", NOMINAL
    if "," in name:
        raise UsageError(f"--against takes one parameter, and the others become panels; not {name!r}")
    matches = [each for each in choices if name in (each, each.partition(".")[2])]
    if len(matches) > 1:
        raise UsageError(f"--against {name} could be {' or '.join(matches)}; say which")
    if matches:
        kind, _, parameter = matches[0].partition(".")
        return kind, parameter
    every = {f"{kind}.{each}" for kind in KINDS for entry in run.study.entries(kind) for each in entry.parameters}
    if not choices or every & {name, *(f"{kind}.{name}" for kind in KINDS)} or name.endswith(NOMINAL):
        others = f"these do: {', '.join(choices)}" if choices else "nothing does. A grid is written as snr=1/2/4"
        raise UsageError(f"{name} does not vary in this run; {others}")
    raise unknown("parameter", name, choices)


def _is_level(parameter: str, levels: Mapping[str, Any], stated: Mapping[str, float]) -> bool:
    if len({level for label, level in levels.items() if level is not None and level == stated.get(label)}) > 1:
        return True
    own = [level for level in levels.values() if level is not None]
    return parameter in _LEVEL_NAMES[:2] and len(set(filter(_is_share, own))) > 1


def _is_share(value: Any) -> bool:
    return isinstance(value, float) and 0 < value < 1


def _flat(entries: Sequence[StoredEntry]) -> list[Line]:
    return [Line({None: entry}) for entry in entries]


def _lines(entries: Sequence[StoredEntry], levels: Mapping[str, Any], parameter: str) -> list[Line]:
    lines = _flat([entry for entry in entries if levels[entry.label] is None])
    for namesakes in by_name(entry for entry in entries if levels[entry.label] is not None).values():
        pairs = {
            name: {(levels[each.label], each.parameters.get(name)) for each in namesakes}
            for name in differing(namesakes)
        }
        moving = {parameter} | {
            name for name, own in pairs.items() if name in _LEVEL_NAMES and all(a == b for a, b in own)
        }
        own = _grouped(namesakes, levels, moving)
        if all(len(line.entries) == 1 for line in own):  # so others vary together with it
            count = len({levels[each.label] for each in namesakes})
            own = _grouped(namesakes, levels, moving | {name for name in pairs if len(pairs[name]) == count})
        lines += own
    places = {entry.label: place for place, entry in enumerate(entries)}
    return sorted(lines, key=lambda line: places[line.first.label])


def _grouped(namesakes: list[StoredEntry], levels: Mapping[str, Any], moving: set[str]) -> list[Line]:
    groups: dict[Any, dict[Any, StoredEntry]] = {}
    taken: Counter[Any] = Counter()  # two versions of one method have the same parameters
    for entry in namesakes:
        rest = base_name(entry), frozenset(item for item in entry.parameters.items() if item[0] not in moving)
        taken[rest, levels[entry.label]] += 1
        groups.setdefault((rest, taken[rest, levels[entry.label]]), {})[levels[entry.label]] = entry
    return [
        Line(own, frozenset(differing(list(own.values()))) if len(own) > 1 else frozenset()) for own in groups.values()
    ]
