"""The one reader of users' tables. Whatever it drops, encodes or imputes, it says."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..contract import Dataset
from ..errors import UsageError
from ..messages import listed, note, plural, wrap
from ..model import Coding, Family, OtherFamily
from . import design, grouping, pitfalls, shapes
from .account import Reading, readings_of
from .covariates import EXPLAINED, left_by
from .encoding import encoded
from .features import Design, Feature
from .formats.opening import open_grid
from .grid import Block, Grid
from .imputing import Gappy
from .notes import Notes
from .options import TableOptions
from .recipe import Recipe, recipe_of
from .reshaping import joined
from .response import check_strata_across, coded_response
from .roles import Roles, assign_roles
from .rows import Complete, columns_on, complete_rows
from .signals import unexplained

_WIDEST_OFFSET = 40  # on the scale of a logarithm, no real exposures differ by more


@dataclass(frozen=True)
class Table:
    dataset: Dataset
    """X is standardised, and so is a continuous y. A dense X is uncorrelated with any covariates."""
    roles: Roles
    account: Notes
    one_row: list[str]
    """The columns of X that one row all but makes."""
    recipe: Recipe
    features: list[Feature]
    covariates: list[Feature]
    coding: Coding
    gappy: Gappy | None
    """If gaps were filled, and are few enough to be modelled. The recipe has an imputer if they have been."""
    is_in_order: bool
    """Whether the response follows the order of the rows, which nothing allows for."""

    @property
    def target(self) -> str:
        return self.recipe.target

    @property
    def notes(self) -> list[str]:
        return self.account.by_weight()

    @property
    def shape_of_file(self) -> tuple[int, int]:
        """Its rows and columns, but for those of a sparse block."""
        columns = {each if isinstance(each, str) else each.source.column for each in self.roles.in_order}
        return len(self.roles.target.values), len(columns)

    @property
    def readings(self) -> list[Reading]:
        return readings_of(self.roles, self.account.dropped, self.dataset.feature_names or [])


def read_table(options: TableOptions, keep_copies: bool) -> Table:
    """`keep_copies` is for planting signals: duplicate columns stay, in `copy_of`, and equal rows are not grouped."""
    notes = Notes()
    try:
        grid = grid_of(options, notes)
        return _table(assign_roles(grid, options, notes), grid.block, options, keep_copies, notes)
    finally:
        for line in notes.by_weight():
            note(wrap(f"table: {line}"))


def grid_of(options: TableOptions, notes: Notes) -> Grid:
    grid = open_grid(options, notes)
    if options.join is None:
        return grid
    its_notes = Notes()
    try:
        second = open_grid(TableOptions(data=options.join, target=options.target, encoding=options.encoding), its_notes)
    except UsageError as error:
        raise UsageError(f"--join: {error}") from error
    notes += [f"--join: {line}" for line in its_notes]
    return joined(grid, second, options, notes)


def _table(roles: Roles, block: Block | None, options: TableOptions, keep_copies: bool, notes: Notes) -> Table:
    response, is_real = coded_response(roles, options, notes), not keep_copies
    family, model = response.family, _weights_and_offset(roles, response.family, notes)
    used = complete_rows(roles, response, model, options, is_real, notes)
    if not used.candidates and not block:
        raise UsageError("no column is left to select from")
    model, is_in_order = {name: values[used.rows] for name, values in model.items()}, False
    if is_real:
        used, is_in_order = _looked_over(roles, family, used, model, options, notes)

    own, given, gappy, imputer = encoded(used, options.missing == "model", notes)
    model |= {"covariates": given.X} if given.features else {}
    groups = grouping.stated_groups(used.groups, roles.groups.name, notes) if roles.groups else None
    if groups is not None and is_real:
        check_strata_across(groups, family.strata(used.y))
    if is_real and not (options.independent_rows or options.lags or block):
        groups = grouping.with_copies(groups, np.column_stack([own.X, *model.values()]), used.y, notes)
    own = _widened(own, block and block.take(used.rows), options, notes)
    response.describe(used.y, own.X, model)
    one_row, copy_of = [] if block else design.resting_on_one_row(own.names, own.X), None

    coding = _coding(roles.target.name, used.y, family)
    y = coding.code(used.y)
    model |= {"offset": model["offset"] / coding.unit} if "offset" in model else {}
    if given.features:
        _check_covariates(given.X, titles := listed([column.name for column in used.covariates]), y)
        own = own if block else design.given(own, given.X, notes)
        notes.append(f"adjusted for {titles}: they are in every model, and the selection is among the rest")
    if not block:
        own, copy_of = design.without_copies(own, keep_copies, notes)
    notes.append(f"{plural(len(y), 'row')} and {plural(len(own.features), 'column')} to select from")
    facts: dict[str, Any] = {"feature_names": own.names, "copy_of": copy_of, "groups": groups, "family": family.name}
    facts |= model
    if not (given.features or block) and all(len(each.parts) == 1 for each in own.features):
        facts["units"] = np.array([*((f.mean, f.scale) for f in own.features), (coding.origin, coding.unit)]).T
    if options.whole_factors:
        facts["terms"] = _terms(own.features, notes)
    data, recipe = Dataset(own.X, y, **facts), recipe_of(roles, response, coding, used, imputer, options)
    gappy = replace(gappy, features=own.features, covariates=given.features) if gappy and not block else None
    return Table(data, roles, notes, one_row, recipe, own.features, given.features, coding, gappy, is_in_order)


def _looked_over(
    roles: Roles, family: Family, used: Complete, model: dict[str, Any], options: TableOptions, notes: Notes
) -> tuple[Complete, bool]:
    """For all that concerns the real response. With typical references, and whether it follows the rows' order."""
    (own, given, *_), target, y = encoded(used._replace(gaps={}), False, Notes()), roles.target.name, used.y
    left, is_in_order = unexplained(family, y, model | {"covariates": given.X}), False
    if roles.groups is None and not options.independent_rows:
        others, clocks = (columns_on(each, used.rows) for each in (roles.others, roles.clocks))
        grouping.hint_at_subjects(others, np.atleast_2d(y.T)[0], notes)
        X = np.hstack([own.X, given.X])
        is_in_order = not options.lags and pitfalls.warn_of_order(target, y, left, clocks, X, notes)
    pitfalls.warn_of_leaks(target, y, family, used.candidates, own, notes)
    if not notes.are_grave:  # whose causes make false shapes
        shapes.hint_at_shapes([c for c in used.candidates if c.name not in used.gaps], left, options.squares, notes)
    return used._replace(
        candidates=[shapes.with_a_typical_reference(c, left, notes) for c in used.candidates]
    ), is_in_order


def _widened(own: Design, block: Block | None, options: TableOptions, notes: Notes) -> Design:
    """By any products and any sparse block, with a name of its own for each column."""
    if options.interactions or options.squares:
        own = design.with_products(own, options.interactions, options.squares, notes)
    own = design.with_block(own, block, notes) if block else own
    names = design.distinct(own.names, notes)
    return Design([feature._replace(name=name) for feature, name in zip(own.features, names, strict=True)], own.X)


def _weights_and_offset(roles: Roles, family: Family, notes: Notes) -> dict[str, np.ndarray]:
    """At every row of the grid. A weight of zero is made missing, so that its row is left out."""
    columns = {part: column for part, column in roles.of_the_model.items() if part != "event"}
    for part, column in columns.items():
        if column.kind != "numbers":
            raise UsageError(f"--{part} needs numbers, and {column.name!r} holds {column.kind}")
    found = {part: column.values for part, column in columns.items()}
    if weights := columns.get("weights"):
        if count := int(np.sum(weights.values < 0)):
            raise UsageError(f"weights cannot be negative, and {weights.name} is in {plural(count, 'row')}")
        found["weights"] = np.where(weights.values > 0, weights.values, np.nan)
        notes.append(f"weighted the rows by {weights.name}")
    if offset := columns.get("offset"):
        try:
            left = family.with_offset(np.zeros(len(offset.values)), offset.values)[1]
        except OtherFamily as error:
            raise UsageError(str(error)) from error
        if left is not None and np.ptp(np.nan_to_num(left)) > _WIDEST_OFFSET:
            raise UsageError(
                f"an offset is added to the predictor, and {offset.name} spans {np.nanmin(offset.values):g} to "
                f"{np.nanmax(offset.values):g}; if it is an exposure, give a column of its logarithm"
            )
        notes.append(f"added {offset.name} to every model's predictor, as it is")
    return found


def _terms(features: list[Feature], notes: Notes) -> np.ndarray | None:
    owners = [each.variable if len(each.parts) == 1 else each.name for each in features]
    factors = [owner for owner, count in Counter(owners).items() if count > 1]
    if not factors:
        notes.append("--whole-factors changes nothing, since no column has over two categories (see --categorical)")
        return None
    notes.append(f"made each factor one term: {listed(factors, 12)}")
    return np.unique(owners, return_inverse=True)[1]


def _coding(target: str, y: np.ndarray, family: Family) -> Coding:
    try:
        coding = family.coding(y)
    except ValueError as error:
        raise UsageError(f"the target {target!r}: {error}") from error
    if not coding.unit:
        raise UsageError(f"the target {target!r} is the same in every row that is left, but for rounding")
    return coding


def _check_covariates(covariates: np.ndarray, titles: str, y: np.ndarray) -> None:
    n, count = covariates.shape
    if count > n / 2:
        raise UsageError(f"with their categories the covariates are {count} columns, too many for {n} rows")
    if y.ndim == 1 and left_by(covariates, y).std() < EXPLAINED * y.std():
        raise UsageError(f"the covariates ({titles}) explain the target exactly, and leave nothing to select")
