"""The selectors' final models in a table's own units, which can be stored as plain data and applied to another file."""

from typing import Any, NamedTuple

import numpy as np

from ..contract import Outcome
from ..matrices import dense
from ..model import family_named
from ..tables.cohort import Cohort
from ..tables.features import Feature, Part
from ..tables.reader import Table
from ..tables.recipe import Recipe

VERSION = 1


class Model(NamedTuple):
    """Its predictor is the intercept, and each feature less its mean times its slope. Each class has its own."""

    intercept: list[float]
    features: list[int]
    slopes: list[list[float]]


class Predictors(NamedTuple):
    recipe: Recipe
    features: list[Feature]
    models: dict[str, Model]
    baseline: Model
    """Of the covariates alone."""
    best: str | None
    """The selector with the least held-out error."""

    @classmethod
    def fitted(cls, table: Table, outcomes: dict[str, Outcome], baseline: Outcome, best: str | None) -> "Predictors":
        every, found = (
            table.features + table.covariates,
            [_in_own_units(table, o) for o in [*outcomes.values(), baseline]],
        )
        used = np.flatnonzero(np.any([slopes.any(axis=0) for _, slopes in found], axis=0))
        models = []
        for intercept, slopes in found:
            own = np.flatnonzero(slopes[:, used].any(axis=0))
            models.append(Model(intercept.tolist(), own.tolist(), slopes[:, used[own]].tolist()))
        features = [Feature(*every[j][:3]) for j in used]
        needed = {part.variable for feature in features for part in feature.parts}
        needed |= {name for name, _ in table.recipe.imputer.keys} if table.recipe.imputer else set()
        recipe = table.recipe._replace(
            variables={name: v for name, v in table.recipe.variables.items() if name in needed}
        )
        return cls(recipe, features, dict(zip(outcomes, models, strict=False)), models[-1], best)

    def variables_of(self, model: Model) -> list[str]:
        return [part.variable for j in model.features for part in self.features[j].parts]

    def predictor(self, model: Model, cohort: Cohort) -> np.ndarray:
        """With the offset. It is NaN where that or a lag is missing."""
        total = np.repeat(np.array(model.intercept)[:, None], cohort.rows, axis=1)
        for j, slopes in zip(model.features, zip(*model.slopes, strict=True), strict=True):
            total += np.outer(slopes, self.features[j].values(cohort.values_of) - self.features[j].mean)
        total += cohort.of_source(offset) if (offset := self.recipe.beside.get("offset")) else 0
        return total if len(total) > 1 else total[0]

    def plain(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "best": self.best,
            "recipe": self.recipe.plain(),
            "features": [feature[:3] for feature in self.features],
            "models": {name: model._asdict() for name, model in self.models.items()},
            "baseline": self.baseline._asdict(),
        }

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Predictors":
        features = [
            Feature(name, tuple(Part(*part) for part in parts), mean) for name, parts, mean in plain["features"]
        ]
        models = {name: Model(**model) for name, model in plain["models"].items()}
        return cls(Recipe.of(plain["recipe"]), features, models, Model(**plain["baseline"]), plain["best"])


def _in_own_units(table: Table, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """The intercepts, and the slopes of the features and then of the covariates."""
    intercept, coef, of_covariates = _as_it_is_tested(outcome)
    slopes = coef / [feature.scale for feature in table.features]
    if table.covariates:
        explained = [feature.explained or np.zeros(len(table.covariates)) for feature in table.features]
        of_covariates = (of_covariates - slopes @ np.array(explained)) / [each.scale for each in table.covariates]
    origin, unit = table.coding[:2]
    return origin + unit * intercept, unit * np.hstack([slopes, of_covariates])


def _as_it_is_tested(outcome: Outcome) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The model that `test_error` scores: its intercepts, and its coefficients of X and of the covariates."""
    data, family = outcome.data, family_named(outcome.data.family)
    given = np.empty((len(data.y), 0)) if data.covariates is None else data.covariates
    classes = max(family.classes_in(data.y), default=1)
    if outcome.coef is None or outcome.intercept is None:
        coef, refitted, offset = np.zeros((classes, data.X.shape[1])), np.flatnonzero(outcome.support), data.offset
    elif data.weights is None and data.offset is None and data.covariates is None:
        return np.atleast_1d(outcome.intercept), np.atleast_2d(outcome.coef), np.zeros((classes, 0))
    else:
        coef, refitted = np.atleast_2d(outcome.coef).copy(), np.zeros(0, dtype=np.int64)
        offset = (data.X @ outcome.coef.T).T + (0 if data.offset is None else data.offset)
    columns = np.hstack([dense(data.X[:, refitted]), given])
    fit = family.fit(columns, data.y, weights=data.weights, offset=offset)
    coef[:, refitted] = np.atleast_2d(fit.coef)[:, : len(refitted)]
    return fit.at(np.zeros((1, columns.shape[1]))).reshape(-1), coef, np.atleast_2d(fit.coef)[:, len(refitted) :]
