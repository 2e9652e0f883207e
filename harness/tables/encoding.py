"""From the rows that are used to standardised candidates and covariates, with any gaps filled by a model."""

from typing import NamedTuple

import numpy as np

from ..errors import UsageError
from . import design
from .features import Design
from .imputing import MOST_GAPPY, Gappy, Imputer, worth_modelling
from .notes import Notes
from .rows import Complete


class Encoded(NamedTuple):
    own: Design
    given: Design
    """The covariates."""
    gappy: Gappy | None
    imputer: Imputer | None


def encoded(used: Complete, by_model: bool, notes: Notes) -> Encoded:
    if by_model and len(used.gaps) > MOST_GAPPY:
        raise UsageError(
            f"--missing model takes up to {MOST_GAPPY} columns with gaps, and there are {len(used.gaps):,}"
        )
    nothing, imputer = Design([], np.empty((len(used.y), 0))), None
    own, given = (design.encoded(each, notes) if each else nothing for each in (used.candidates, used.covariates))
    gappy = _with_its_gaps(used, own, given) if 0 < len(used.gaps) <= MOST_GAPPY else None
    if gappy and by_model:
        filled, p = gappy.filled(imputer := gappy.imputer(slice(None))), len(own.features)
        own, given = own._replace(X=filled[:, :p]), given._replace(X=filled[:, p:])
    own, given = (design.standardised(each, notes) if each.features else each for each in (own, given))
    return Encoded(own, given, gappy, imputer)


def _with_its_gaps(used: Complete, own: Design, given: Design) -> Gappy:
    keys, values = [each.parts[0][:2] for each in own.features + given.features], np.hstack([own.X, given.X])
    for j, (name, _) in enumerate(keys):
        if name in used.gaps:
            values[used.gaps[name], j] = np.nan
    marks = {column.name for column in used.candidates if column.source.is_gap}  # constant where they would serve
    helpers = np.array([j for j, (name, _) in enumerate(keys) if name not in marks])
    return Gappy(keys, values, helpers[worth_modelling(values[:, helpers])], [], [])
