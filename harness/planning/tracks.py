"""The league's tracks, and the settings that a seed gives each. They are data, since the host names no method."""

import bisect
import functools
import itertools
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..digests import digest
from ..discovery.studies import study_folders
from ..errors import UsageError, unknown

_FILE = Path("league", "league.toml")
_PRACTICE = "practice"
_NAME = re.compile(rf"(?P<track>.+?)(-(?P<seed>{_PRACTICE}|seed\d+))?-\d+")
_SHAPE_CUTS = (1, 4)  # of p / n


class Setting(NamedTuple):
    dgp: str
    source: str
    traits: list[str]
    """The kinds of data that it is one of. With a colon, a factor and its band."""


@dataclass(frozen=True)
class Factor:
    name: str
    levels: Sequence[Any] = ()
    range: Sequence[float] = ()
    log: bool = False
    digits: int = 0
    """Significant ones. With none, it is a whole number."""
    zeros: float = 0.0
    unless: Mapping[str, Sequence[Any]] | None = None
    title: str = ""
    cuts: Sequence[float] = ()

    def at(self, quantile: float) -> Any:
        if self.levels:
            return self.levels[int(quantile * len(self.levels))]
        if quantile < self.zeros:
            return 0
        (low, high), share = self.range, (quantile - self.zeros) / (1 - self.zeros)
        value = low * (high / low) ** share if self.log else low + (high - low) * share
        return float(f"{value:.{self.digits}g}") if self.digits else round(value)

    def applies_to(self, point: Mapping[str, Any]) -> bool:
        return not any(point.get(name) in values for name, values in (self.unless or {}).items())

    @property
    def bands(self) -> list[str]:
        """In their order."""
        return [f"{self.title or self.name}: {each}" for each in self.levels or self._ranges()]

    def band_of(self, value: Any) -> str:
        return self.bands[self.levels.index(value) if self.levels else bisect.bisect(self.cuts, value)]

    def _ranges(self) -> Iterator[str]:
        for low, high in itertools.pairwise([None, *self.cuts, None]):
            if high is None:
                yield f"{low:g} or more"
            elif self.digits:
                yield f"under {high:g}" if low is None else f"{low:g} to {high:g}"
            else:
                yield f"{low or 0} to {high - 1}" if high - 1 > (low or 0) else f"{low or 0}"


_SHAPE = Factor("p / n", digits=2, cuts=_SHAPE_CUTS)


@dataclass(frozen=True)
class Track:
    name: str
    title: str
    dgp: str
    size: int
    replicates: int
    practice_replicates: int
    shapes: Sequence[Sequence[int]]
    """Each is n and p."""
    factors: Sequence[Factor]
    rivals: dict[str, list[str]]
    seed_names: Mapping[int, str]

    def settings(self, seed: int) -> dict[str, Setting]:
        """A Latin hypercube within each shape, and another over all of them. So a shape tells nothing of the rest."""
        points: list[dict[str, Any]] = [
            {"n": n, "p": p} for _ in range(self.size // len(self.shapes)) for n, p in self.shapes
        ]
        for factor in self.factors:
            for point, quantile in zip(points, self._quantiles(seed, factor.name, len(self.shapes)), strict=True):
                if factor.applies_to(point):
                    point[factor.name] = factor.at(quantile)
        stem = self.name + self.seed_names.get(seed, f"-seed{seed}")
        return {f"{stem}-{number:02}": self._setting(point) for number, point in enumerate(points, 1)}

    @property
    def bands(self) -> list[str]:
        return [band for factor in (_SHAPE, *self.factors) for band in factor.bands]

    def _quantiles(self, seed: int, factor: str, shapes: int) -> Iterator[float]:
        """From digests, which unlike numpy's generators are the same in every version."""

        def uniform(*place: object) -> float:
            return int(digest(self.name, seed, factor, *place)[:12], 16) / 16**12

        each = self.size // shapes
        strata = [sorted(range(each), key=functools.partial(uniform, "within", shape)) for shape in range(shapes)]
        parts = [sorted(range(shapes), key=functools.partial(uniform, "across", part)) for part in range(each)]
        for place, shape in itertools.product(range(each), range(shapes)):
            stratum = strata[shape][place]
            yield (stratum + (parts[stratum][shape] + uniform(place, shape)) / shapes) / each

    def _setting(self, point: dict[str, Any]) -> Setting:
        values = (
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}" for name, value in point.items()
        )
        bands = [each.band_of(point[each.name]) for each in self.factors if each.name in point]
        return Setting(":".join([self.dgp, *values]), "", [_SHAPE.band_of(point["p"] / point["n"]), *bands])


class Rulebook(NamedTuple):
    folder: Path
    version: int
    seed: int
    practice_seed: int
    yardstick: str
    remarks: dict[str, str]
    """What the standings must say of a rival."""
    tracks: dict[str, Track]


def installed_rulebook() -> Rulebook:
    for folder in study_folders():
        if (folder / _FILE).is_file():
            return read_rulebook(folder / _FILE)
    raise UsageError("no league is installed; reinstall selection-harness")


def read_rulebook(file: Path) -> Rulebook:
    try:
        stated = tomllib.loads(file.read_text(encoding="utf-8"))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"cannot read {file}: {error}") from error
    shapes, factors, rivals = (stated.pop(part) for part in ("shapes", "factors", "rivals"))
    for track, own in stated["tracks"].items():
        if strangers := {*own.get("with", ()), *own.get("without", ())} - {*factors, *rivals}:
            raise unknown(f"factor or rival of the {track} track", min(strangers), factors | rivals)
    tracks = {
        name: Track(
            name,
            **{part: own[part] for part in ("title", "dgp", "replicates", "practice_replicates")},
            size=own["settings"],
            shapes=own.get("shapes", shapes),
            factors=[Factor(factor, **law) for factor, law in _with_shared(factors, own, "factors").items()],
            rivals=_with_shared(rivals, own, "rivals"),
            seed_names={stated["seed"]: "", stated["practice_seed"]: f"-{_PRACTICE}"},
        )
        for name, own in stated.pop("tracks").items()
    }
    return Rulebook(file.parent, tracks=tracks, remarks=stated.pop("remarks", {}), **stated)


def _with_shared(shared: dict[str, Any], track: dict[str, Any], part: str) -> dict[str, Any]:
    """A track's factors or rivals. It takes the shared ones that it is `with`, by default all, but none `without`."""
    taken = {name: each for name, each in shared.items() if name in track.get("with", shared)}
    return {name: each for name, each in (taken | track.get(part, {})).items() if name not in track.get("without", ())}


def setting_named(name: str) -> Setting | None:
    """One of any track and seed, such as continuous-07, binary-practice-12 or continuous-seed5-01."""
    if not (match := _NAME.fullmatch(name)) or match["track"] not in (book := installed_rulebook()).tracks:
        return None
    seed = {None: book.seed, _PRACTICE: book.practice_seed}.get(match["seed"])
    return book.tracks[match["track"]].settings(int(match["seed"][4:]) if seed is None else seed).get(name)
