"""Which variables a table supports, which are doubtful, and which it cannot tell apart."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...matrices import dense, is_sparse
from ...model import family_named
from ...tables.reader import Table
from ...tables.rows import on_rows
from ...tables.signals import in_standard_units
from .averaging import LEVEL, Averaged, averaged, step_up
from .effects import Effect, effects_of
from .fitting import Columns, Fits
from .plausible import DRAWS, plausible_models

NEAR_COPY = 0.99
"""A correlation."""
_NEIGHBOURHOODS = (NEAR_COPY, 0.95, 0.9, 0.8, 0.6)  # correlations with a set's likeliest variable
_MOSTLY = 0.95  # of the models have one of a set
_MOST_DRAWN = 1000
_HARMLESS = 0.5  # a bias in a z value
_FEWEST_COMPLETE = 30
_FINEST_STRIDE = 4  # through the drawn models, for averaging
_WORK = 2e8  # rows times columns squared, over all the models that are averaged


class Conclusion(NamedTuple):
    supported: list[str]
    """The clearest first."""
    doubtful: list[str]
    alike: list[list[str]]
    """Sets of doubtful variables, one of which matters. The likeliest is first."""
    effects: list[Effect]
    variables: int
    rows: int
    """The fewest that a likely variable was judged on."""
    is_withheld: bool = False
    """Whether nothing could be supported, since the rows are in order of time."""

    def plain(self) -> dict[str, Any]:
        return self._asdict() | {"effects": [effect._asdict() for effect in self.effects]}

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Conclusion":
        return cls(**plain)._replace(effects=[Effect(**effect) for effect in plain["effects"]])


def conclude(table: Table, sampler: Any, favoured: Iterable[str] = ()) -> Conclusion:
    """`favoured` has the columns that most selectors picked. They are doubtful at least, and change nothing else."""
    judge = _Judge(table, plausible_models(table.dataset, sampler))
    tested = {name: found for name in judge.likely if not table.is_in_order and (found := judge.averaged(name))}
    tests, alike = len(judge.columns), list[list[str]]()
    level, of_sets = step_up([found.p_value for found in tested.values()], tests), list[Effect]()
    taken = {name for name, found in tested.items() if found.p_value <= level}
    for names in () if table.is_in_order else judge.look_alikes(taken):
        if (found := judge.averaged(names[0], names[1:])) and found.p_value <= LEVEL / tests:
            alike.append(names)
            taken.update(names)
            are_copies = set(names[1:]) <= set(judge.near_copies(names[0]))
            of_sets += judge.effects(names, found, LEVEL / tests) if are_copies else []
    tested = {name: found for name, found in tested.items() if not any(name in names for names in alike)}
    level = step_up(
        [found.p_value for found in tested.values()] + [0.0] * len(alike), tests
    )  # a set is a discovery too
    supported = sorted(
        (name for name in tested if tested[name].p_value <= level), key=lambda name: tested[name].p_value
    )
    effects = [each for name in supported for each in judge.effects([name], tested[name], level)] + of_sets
    favoured = set(favoured)
    picked = [feature.variable for feature in table.features if feature.name in favoured]
    doubtful = dict.fromkeys([*(name for each in alike for name in each), *judge.likely, *picked])
    rest = [name for name in doubtful if name not in supported]
    return Conclusion(supported, rest, alike, effects, len(judge.columns), judge.rows, table.is_in_order)


def near_copies(table: Table, column: int) -> list[str]:
    """The names of the other columns that are all but equal to this one, dropped duplicates among them."""
    X, names = table.dataset.X, table.dataset.feature_names or []
    if is_sparse(X):
        return []
    sizes = np.abs(in_standard_units(dense(X[:, [column]]))[:, 0] @ X) / len(X)
    near = [
        names[j] for j in sorted(np.flatnonzero(sizes >= NEAR_COPY).tolist(), key=lambda j: -sizes[j]) if j != column
    ]
    return [copy for copy, first in table.account.copies.items() if first == names[column]] + near


class _Judge:
    """It deals in variables, each of which has all of a factor's columns."""

    def __init__(self, table: Table, plausible: list[np.ndarray]) -> None:
        self._table, owners = table, [feature.variable for feature in table.features]
        self.columns: dict[str, Columns] = {}
        for j, owner in enumerate(owners):
            self.columns[owner] = (*self.columns.get(owner, ()), j)
        self._models = [{owners[j] for j in model} for model in plausible]
        counts = Counter(name for model in self._models for name in model)
        self._drawn = sorted(counts, key=lambda name: (-counts[name], self.columns[name]))[:_MOST_DRAWN]
        self.likely = [name for name in self._drawn if counts[name] > DRAWS / 2]
        self._fits = functools.cache(self._fits_without)
        self.rows = len((data := table.dataset).y)
        classes = max(family_named(data.family).classes_in(data.y), default=1)
        width = classes * np.mean([len(model) + 1 for model in plausible])
        self._stride = int(np.clip(DRAWS * self.rows * width**2 / _WORK, _FINEST_STRIDE, DRAWS / 10))

    def averaged(self, name: str, without: Iterable[str] = ()) -> Averaged | None:
        """The variables in `without` are left out of every model."""
        return self._averaged(self._fits(self._misleading(name)), name, without)

    def _averaged(self, fits: Fits, name: str, without: Iterable[str] = ()) -> Averaged | None:
        left_out, models = {name, *without}, self._models[:: self._stride]
        others = Counter(tuple(sorted(j for each in model - left_out for j in self.columns[each])) for model in models)
        return averaged(fits, self.columns[name], others)

    def _misleading(self, name: str) -> frozenset[str]:
        """The imputed variables that would mislead about this one: itself, covariates, and any it may stand in for.

        A median in a gap leaves that row's part of an effect to any proxy.
        """
        X, columns = self._table.dataset.X, list(self.columns[name])
        names = {part.variable for j in columns for part in self._table.features[j].parts}
        names |= {part.variable for feature in self._table.covariates for part in feature.parts}
        for other, leak in self._leaks.items():
            own, theirs = (in_standard_units(dense(X[:, each])) for each in (columns, list(self.columns[other])))
            names |= {other} if leak * np.abs(own.T @ theirs).max() / len(own) > _HARMLESS else set()
        recipe = self._table.recipe
        marked = {source.column for each in self.likely if (source := recipe.variable(each).source).is_gap}
        return frozenset(
            each for each in names if each in self._table.gaps and recipe.variable(each).source.column not in marked
        )

    @functools.cached_property
    def _leaks(self) -> dict[str, float]:
        """For each likely variable with gaps, about the z value that they would lend to a perfect proxy."""
        shares = {name: self._table.gaps[name].mean() for name in self.likely if name in self._table.gaps}
        found = {name: self._averaged(self._fits(frozenset()), name) for name in shares}
        return {name: np.sqrt(own.statistic) * shares[name] / (1 - shares[name]) for name, own in found.items() if own}

    def _fits_without(self, gappy: frozenset[str]) -> Fits:
        """On the rows in which these were observed, if those are enough."""
        data, family = self._table.dataset, family_named(self._table.dataset.family)
        if not gappy:
            return Fits(data)
        rows, strata = (
            np.flatnonzero(~np.any([self._table.gaps[name] for name in gappy], axis=0)),
            family.strata(data.y),
        )
        is_enough = len(rows) >= max(_FEWEST_COMPLETE, 3 * len(self.likely)) and set(strata[rows]) == set(strata)
        if not (is_enough and family.varies(data.y[rows])):
            return self._fits(frozenset())
        self.rows = min(self.rows, len(rows))
        return Fits(on_rows(data, rows))

    def look_alikes(self, taken: set[str]) -> Iterator[list[str]]:
        """Ever wider sets about each of the likeliest variables, until the caller adds that one to `taken`."""
        names = [name for name in self._drawn if len(self.columns[name]) == 1]
        columns = in_standard_units(dense(self._table.dataset.X[:, [self.columns[name][0] for name in names]]))
        is_in = np.array([[name in model for name in names] for model in self._models], dtype=bool)
        for place, name in enumerate(names[: len(self.likely) + 20]):
            sizes, before = np.abs(columns[:, place] @ columns) / len(columns), 1
            for least in _NEIGHBOURHOODS:
                members = [j for j in np.flatnonzero(sizes >= least) if names[j] not in taken]
                is_open = name not in taken and members[0] == place and len(members) > before
                if is_open and is_in[:, members].any(axis=1).mean() >= _MOSTLY:
                    before = len(members)
                    yield [names[j] for j in members]

    def near_copies(self, name: str) -> list[str]:
        first, *more = self.columns[name]
        return [] if more else near_copies(self._table, first)

    def effects(self, names: list[str], found: Averaged, level: float) -> list[Effect]:
        """Of the first, which stands for any others."""
        name = names[0]
        features = [self._table.features[j] for j in self.columns[name]]
        ends = found.intervals(level, float(np.mean([not model.isdisjoint(names) for model in self._models])))
        return effects_of(self._table, features, np.column_stack([found.coef, ends]), self.near_copies(name))
