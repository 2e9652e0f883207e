"""The settings that `harness explore` may try: a DGP, some of whose parameters have a range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..contract import Dataset
from ..discovery.references import split_reference
from ..discovery.registry import Registry
from ..errors import UsageError, unknown
from ..parameters import Parameter, spell
from .entries import adapted, resolve
from .entry import LABEL, Entry, parameters
from .requests import Reader, Request
from .tracks import Factor, Track

Point = dict[str, Any]
"""A value for each factor that applies."""

RANGE = ".."
_EXAMPLE = "linear:rho=0..0.95:snr=0.2..8"
_WIDE = 8  # the ratio of its ends from which a range is searched on a log scale
_STEPS = 50  # that the values of a range have at least, once rounded


@dataclass(frozen=True)
class Space:
    dgp: str
    """With the parameters that are fixed."""
    factors: Sequence[Factor]
    title: str

    @classmethod
    def of_track(cls, track: Track) -> "Space":
        """The league's generator, with n and p anywhere between the track's least and greatest."""
        sizes = zip("np", zip(*track.shapes, strict=True), strict=True)
        shape = [Factor(name, range=(min(own), max(own)), log=True) for name, own in sizes]
        return cls(track.dgp, [*shape, *track.factors], f"the league's generator for {track.title}")

    @classmethod
    def stated(cls, text: str, registry: Registry) -> "Space":
        """From text such as `linear:n=100:rho=0..0.95:design=ar1/block`."""
        request, *others = list(Reader("DGP", registry).each(text)) or [text]
        if others or not isinstance(request, Request):
            raise UsageError(f"explore searches one DGP at a time, such as {_EXAMPLE}")
        known = parameters("DGP", adapted(request.offer, registry.load(request.offer)))
        fixed, factors = [], []
        for name, values in request.grid.items():
            if len(values) == 1 and not _is_range(values[0]):
                fixed += [f"{name}={values[0]}"] * (name != LABEL or name in known)
            elif name not in known:
                raise UsageError(f"DGP {request.offer.name}: {unknown('parameter', name, known)}")
            elif len(values) == 1:
                factors.append(_ranging(known[name], values[0]))
            elif any(map(_is_range, values)):
                raise UsageError(f"{name} takes one range, as 1..5, or a list, as 1/2/5, and not both")
            else:
                factors.append(Factor(name, levels=list(dict.fromkeys(map(known[name].parse, values)))))
        if not factors:
            raise UsageError(f"nothing varies in {text}; give a parameter a range, as in {_EXAMPLE}")
        name = split_reference(text)[0].strip() if request.offer.name in text else request.offer.name
        return cls(":".join([name, *fixed]), factors, text)

    def at(self, quantiles: Sequence[float]) -> Point:
        point: Point = {}
        for factor, quantile in zip(self.factors, quantiles, strict=True):
            if factor.applies_to(point):
                value = factor.at(quantile)
                is_rounded = factor.range and quantile >= factor.zeros
                point[factor.name] = min(max(value, factor.range[0]), factor.range[1]) if is_rounded else value
        return point

    def spelt(self, point: Point) -> str:
        """As `--dgps` takes it."""
        return ":".join([self.dgp, *(f"{name}={spell(value)}" for name, value in point.items())])

    def entry(self, point: Point, registry: Registry, table: Dataset | None) -> Entry:
        """Raises `UsageError` if the DGP refuses these values."""
        return replace(resolve("DGP", self.spelt(point), registry, table)[0], shown=self.spelt(point))


def _is_range(value: Any) -> bool:
    return isinstance(value, str) and RANGE in value


def _ranging(parameter: Parameter, text: str) -> Factor:
    ends = [parameter.parse(each) for each in text.split(RANGE)]
    if len(ends) != 2 or any(type(each) not in (int, float) for each in ends) or not ends[0] < ends[1] < math.inf:
        raise UsageError(f"{parameter.name}={text} is no range; write the lower number first, as in {_EXAMPLE}")
    for each in ends:
        parameter.check(each)
    low, high = ends
    is_whole = type(low) is type(high) is int and type(parameter.parse("2.0")) is int
    digits = max(2, math.ceil(math.log10(_STEPS * max(-low, high) / (high - low))))
    return Factor(parameter.name, range=ends, log=0 < _WIDE * low <= high, digits=0 if is_whole else digits)
