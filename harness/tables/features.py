"""What each column of a design is, in the file's own units."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

Key = tuple[str, str | None]
"""A variable, and for a factor one of its labels."""


class Part(NamedTuple):
    """A variable less a centre, or whether it has a label."""

    variable: str
    label: str | None = None
    centre: float = 0.0


class Feature(NamedTuple):
    """The product of its parts. The design's column is this less `mean` and what is `explained`, over `scale`."""

    name: str
    parts: tuple[Part, ...]
    mean: float = 0.0
    scale: float = 1.0
    explained: tuple[float, ...] = ()
    """Its slope on each standardised covariate."""

    @property
    def variable(self) -> str:
        """All of a factor's features have the same one, and so do its products with another variable."""
        names = [part.variable for part in self.parts]
        return f"{names[0]}^2" if names[1:] == names[:1] else ":".join(names)

    def values(self, values_of: Callable[[Key], np.ndarray]) -> np.ndarray:
        return np.asarray(np.prod([values_of(part[:2]) - part.centre for part in self.parts], axis=0))


class Design(NamedTuple):
    features: list[Feature]
    X: Any
    """It may be sparse."""

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    def only(self, kept: np.ndarray) -> "Design":
        features = [feature for feature, is_kept in zip(self.features, kept, strict=True) if is_kept]
        return Design(features, self.X[:, kept])

    def rescaled(self, X: Any, means: Sequence[float] | np.ndarray, spreads: np.ndarray) -> "Design":
        """For an X whose columns are these, less the means and over the spreads."""
        moved = zip(self.features, np.asarray(means).tolist(), spreads.tolist(), strict=True)
        return Design(
            [
                Feature(f.name, f.parts, f.mean + mean * f.scale, f.scale * spread, f.explained)
                for f, mean, spread in moved
            ],
            X,
        )
