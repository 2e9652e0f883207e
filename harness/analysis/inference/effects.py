"""A variable's effect in the file's own units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...tables.features import Feature
from ...tables.reader import Table

SLOPE = "slope"
MEASURES = {
    "gaussian": SLOPE,
    "binomial": "odds ratio",
    "multinomial": "odds ratio",
    "poisson": "rate ratio",
    "cox": "hazard ratio",
}
_LARGEST_LOG = 700


class Effect(NamedTuple):
    """For one more unit of a number, or for a factor's level against its reference."""

    variable: str
    estimate: float
    low: float
    high: float
    measure: str
    level: str | None
    reference: str | None
    outcome: str | None
    """Of several classes, the one whose odds against the first these are."""
    near_copies: list[str]
    levels: list[str]
    """All of a factor's, in their order."""
    typical: list[float]
    """The estimate and its ends on the predictor's scale, for a level or for a number's typical change."""
    parts: Sequence[str] = ()
    """The variables that it is a product or the square of."""
    is_separated: bool = False
    """Whether the data set the ratio no limit on its far side."""


def effects_of(table: Table, features: list[Feature], figures: np.ndarray, near_copies: list[str]) -> list[Effect]:
    """`figures` has a row for each feature and then each class: the estimate and its ends, and 1 if it is separated."""
    recipe, measure = table.recipe, MEASURES.get(table.recipe.family, SLOPE)
    figures = figures.reshape(len(features), -1, 4)
    first_class, *classes = recipe.classes if figures.shape[1] > 1 else [""]
    outcomes: list[str | None] = [f"{each} against {first_class}" for each in classes] or [None]
    first = recipe.variable(features[0].parts[0].variable)
    levels = (first.levels or []) if len(features[0].parts) == 1 else []
    effects = []
    for place, outcome in enumerate(outcomes):
        own = []
        for feature, of_classes in zip(features, figures, strict=True):
            ends = of_classes[place, :3] * table.coding.unit / feature.scale
            step = np.prod([recipe.variable(part.variable).step for part in feature.parts])
            label = feature.parts[0].label if levels else feature.name if feature.name != feature.variable else None
            shown = ends if measure == SLOPE else np.exp(ends.clip(-_LARGEST_LOG, _LARGEST_LOG))
            estimate, low, high = shown.tolist()
            reference = first.reference if levels else None
            own.append(
                Effect(
                    feature.variable,
                    estimate,
                    low,
                    high,
                    measure,
                    label,
                    reference,
                    outcome,
                    near_copies,
                    levels,
                    (ends * step).tolist(),
                    [part.variable for part in feature.parts] * (len(feature.parts) > 1),
                    bool(of_classes[place, 3]),
                )
            )
        effects += sorted(own, key=lambda effect: levels.index(effect.level or "")) if levels else own
    return effects
