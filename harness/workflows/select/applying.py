"""A table's final models on another file: `harness predict`, and `select --validate`."""

import filecmp
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...analysis.performance import COVARIATES_ALONE, calibration, on_a_cohort, yardstick_for
from ...analysis.predictors import VERSION, Predictors
from ...contract import Dataset
from ...errors import UsageError, describe, unknown
from ...messages import note, plural, wrap
from ...metrics.prediction import auc
from ...model import OtherFamily, family_named
from ...output.select.files import MODELS
from ...tables.cohort import Cohort
from ...tables.notes import WARNING
from ...tables.options import FRAME, TableOptions, is_frame
from ...tables.reader import Table
from ...tables.recipe import Recipe
from ...tables.rows import FEWEST_ROWS, on_rows

_MEANINGS = {
    "gaussian": "the expected {target}",
    "poisson": "the expected count",
    "binomial": "the probability that {target} is {last}",
    "multinomial": "the likeliest class, with each one's probability beside it",
    "cox": "the logarithm of the hazard, relative to an average row of the first table",
}


def stored_predictors(folder: Path) -> Predictors:
    path = folder / MODELS
    if not path.is_file():
        raise UsageError(
            f"{folder} has no {MODELS}. `harness select` writes it; for an older folder, run that command again"
        )
    try:
        plain = json.loads(path.read_text(encoding="utf-8"))
        if plain["version"] > VERSION:
            raise UsageError(f"{path} is from a later version of the harness; upgrade to use it")
        return Predictors.of(plain)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        if isinstance(error, UsageError):
            raise
        raise UsageError(f"{path} is damaged ({describe(error)}); run `harness select` again") from error


def predictions(predictors: Predictors, data: Any, selector: str | None, **layout: Any) -> pd.DataFrame:
    """A row for each of the file's. `layout` overrules the first table's options."""
    recipe, name = predictors.recipe, selector or predictors.best
    if name is None:
        raise UsageError("no selector gave an answer on the first table, so there is no model")
    if name not in predictors.models:
        raise unknown("selector", name, predictors.models)
    model, offset = predictors.models[name], recipe.beside.get("offset")
    cohort = Cohort(recipe, _options(recipe, data, layout), predictors.variables_of(model), [offset] if offset else [])
    predictor, family, shift = (
        predictors.predictor(model, cohort),
        family_named(recipe.family),
        recipe.response[0].log_shift,
    )
    meaning = _MEANINGS[recipe.family].format(target=recipe.target, last="".join(recipe.classes[-1:]))
    meaning += f", turned back into {recipe.response[0].column}" * (shift is not None)
    note(wrap(f"By the model of {name}. The prediction is {meaning}."))
    if lacking := int(np.isnan(np.atleast_2d(predictor)[0]).sum()):
        note(f"There is none for {plural(lacking, 'row')} with no offset, or no earlier value to lag.")
    if predictor.ndim > 1:
        chances = dict(zip(recipe.classes, family.mean(predictor), strict=True))
        likeliest = np.array(recipe.classes)[predictor.argmax(axis=0)]
        columns = {"prediction": likeliest} | {f"probability of {label}": own for label, own in chances.items()}
        return cohort.by_rows_of_file(pd.DataFrame(columns))
    mean = predictor if family.has_risk_sets else family.mean(predictor)
    return cohort.by_rows_of_file(pd.DataFrame({"prediction": mean if shift is None else np.exp(mean) - shift}))


class Validation(NamedTuple):
    """Another cohort. It is read before any fit, so that its faults come first."""

    name: str
    cohort: Cohort
    data: Dataset
    """At all of its rows, with NaN where the response is missing."""
    warnings: list[str]

    @classmethod
    def read(cls, source: Any, table: Table, first: TableOptions) -> "Validation":
        recipe, beside = table.recipe, {part: s for part, s in table.recipe.beside.items() if part != "groups"}
        names = [part.variable for feature in table.features + table.covariates for part in feature.parts]
        try:
            options = _options(recipe, source, {"join": first.join, "join_on": first.join_on})
            cohort = Cohort(recipe, options, names, [*recipe.response, *beside.values()])
            y = np.column_stack([cohort.of_source(each) for each in recipe.response])
            extras: dict[str, Any] = {part: cohort.of_source(each) for part, each in beside.items()}
            data = Dataset(y, y if y.shape[1] > 1 else y[:, 0], family=recipe.family, groups=cohort.groups, **extras)
            known, family = data.y[_usable(data)], family_named(recipe.family)
            if len(known) < FEWEST_ROWS or not family.varies(known):
                raise UsageError(
                    f"it takes {FEWEST_ROWS} rows with a {recipe.target} that varies, and there are {len(known)} with "
                    "any"
                )
            family.check(known, recipe.target)
        except (UsageError, OtherFamily) as error:
            raise UsageError(f"--validate: {error}") from error
        warnings = [f"{WARNING}--validate: {line.removeprefix(WARNING)}" for line in cohort.warnings]
        if _is_the_same(source, first.data):
            warnings.append(f"{WARNING}--validate has the table that was fitted, so its figures flatter")
            note(wrap(warnings[-1]))
        return cls(FRAME if is_frame(source) else Path(source).name, cohort, data, warnings)

    def scored(self, predictors: Predictors, has_covariates: bool, seed: int) -> dict[str, Any]:
        models = predictors.models | ({COVARIATES_ALONE: predictors.baseline} if has_covariates else {})
        found = {name: predictors.predictor(model, self.cohort) for name, model in models.items()}
        rows = np.flatnonzero(
            _usable(self.data) & np.isfinite(np.vstack([np.zeros(self.cohort.rows), *found.values()])).all(axis=0)
        )
        data = on_rows(self.data, rows)
        figures = {name: on_a_cohort(own[..., rows], data, seed)._asdict() for name, own in found.items() if len(rows)}
        curve = None
        if yardstick_for(data.family).score is auc and predictors.best and len(rows):
            chances = family_named(data.family).mean(found[predictors.best][rows])
            curve = calibration(chances, data.y, np.ones(len(rows)) if data.weights is None else data.weights)
        return {"file": self.name, "rows": len(rows), "figures": figures, "calibration": curve}


def _is_the_same(source: Any, first: Any) -> bool:
    if is_frame(source) or is_frame(first):
        return bool(is_frame(source) and source.equals(first))
    return filecmp.cmp(source, first, shallow=False)


def _usable(data: Dataset) -> np.ndarray:
    stated = [each for each in (data.y, data.weights, data.offset) if each is not None]
    return np.asarray(np.isfinite(np.column_stack(stated)).all(axis=1) & (data.weights is None or data.weights > 0))


def _options(recipe: Recipe, data: Any, layout: dict[str, Any]) -> TableOptions:
    stated: dict[str, Any] = recipe.layout | layout | {"na": [*recipe.layout.get("na", ()), *layout.get("na", ())]}
    stated |= {"no_header": False} if "header_row" in layout else {"header_row": None} if "no_header" in layout else {}
    source = str(data) if isinstance(data, Path) else data
    return TableOptions(data=source, target=recipe.response[0].column, **stated)
