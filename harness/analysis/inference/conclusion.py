"""Which variables a table supports, which are doubtful, and which it cannot tell apart."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...contract import Dataset
from ...matrices import dense, is_sparse
from ...model import family_named
from ...tables.reader import Table
from ...tables.rows import on_rows
from ...tables.signals import beyond_chance, in_standard_units
from .averaging import LEVEL, Averaged, averaged, step_up
from .effects import Effect, effects_of
from .fitting import Columns, Fits
from .plausible import DRAWS, plausible_models

NEAR_COPY = 0.99
"""A correlation."""
_NEIGHBOURHOODS = (NEAR_COPY, 0.95, 0.9, 0.8, 0.6)  # correlations with a set's likeliest variable
_MOSTLY = 0.95  # of the models have one of a set
_MOST_DRAWN = 1000
_MOST_STAND_INS, _WITH_STAND_INS = 8, 10
"""One in so many models has them too. A sparse prior prefers a total to its parts, and one of a pair to both."""
_RESAMPLES = 9
_FEWEST_OBSERVED = 30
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
    is_imputed: bool
    """Whether it rests on gaps that were filled by regression."""
    is_withheld: bool = False
    """Whether nothing could be supported, since the rows are in order of time."""

    def plain(self) -> dict[str, Any]:
        return self._asdict() | {"effects": [effect._asdict() for effect in self.effects]}

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Conclusion":
        return cls(**plain)._replace(effects=[Effect(**effect) for effect in plain["effects"]])


def conclude(table: Table, sampler: Any, favoured: Iterable[str] = ()) -> Conclusion:
    """`favoured` has the columns that most selectors picked. They are doubtful at least, and change nothing else."""
    imputations = _imputations(table, np.random.default_rng(sampler.random_state))
    judge = _Judge(table, plausible_models(imputations[0], sampler), imputations)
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
    return Conclusion(supported, rest, alike, effects, len(judge.columns), table.gappy is not None, table.is_in_order)


def _imputations(table: Table, rng: np.random.Generator) -> list[Dataset]:
    """The table with its gaps filled by regression, since a median would leave part of an effect to any proxy.

    The others are from regressions on bootstrap samples, so that the doubt about those reaches the intervals.
    """
    if (gappy := table.gappy) is None:
        return [table.dataset]
    n, first = (
        len(table.dataset.y),
        table.dataset if table.recipe.imputer else gappy.trained_on(slice(None), table.dataset),
    )
    count = _RESAMPLES if n * len(gappy.modelled) ** 2 < _WORK / 100 else 0
    return [first, *(gappy.trained_on(rng.integers(n, size=n), table.dataset) for _ in range(count))]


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

    def __init__(self, table: Table, plausible: list[np.ndarray], imputations: list[Dataset]) -> None:
        self._table, owners = table, [feature.variable for feature in table.features]
        self.columns: dict[str, Columns] = {}
        for j, owner in enumerate(owners):
            self.columns[owner] = (*self.columns.get(owner, ()), j)
        self._models = [{owners[j] for j in model} for model in plausible]
        counts = Counter(name for model in self._models for name in model)
        self._drawn = sorted(counts, key=lambda name: (-counts[name], self.columns[name]))[:_MOST_DRAWN]
        self.likely = [name for name in self._drawn if counts[name] > DRAWS / 2]
        self._imputations, self._fits, data = imputations, list(map(Fits, imputations)), table.dataset
        classes = max(family_named(data.family).classes_in(data.y), default=1)
        width = classes * np.mean([len(model) + 1 for model in plausible])
        self._marked = {each.source.column for each in table.recipe.variables.values() if each.source.is_gap}
        self._stride = int(np.clip(DRAWS * len(data.y) * width**2 / _WORK, _FINEST_STRIDE, DRAWS / 10))

    def averaged(self, name: str, without: Iterable[str] = ()) -> Averaged | None:
        """The variables in `without` are left out of every model."""
        left_out, models = {name, *without}, self._models[:: self._stride]
        stand_ins = self._stand_ins(name, left_out)
        models = [model | stand_ins if place % _WITH_STAND_INS == 1 else model for place, model in enumerate(models)]
        others = (tuple(sorted(j for each in model - left_out for j in self.columns[each])) for model in models)
        return averaged(self.columns[name], Counter(zip(itertools.cycle(self._fits_for(name)), others)))

    def _stand_ins(self, name: str, left_out: set[str]) -> set[str]:
        """The few variables that clearly predict this one, by forward selection, if they explain most of it."""
        X, (own, *more) = self._table.dataset.X, self.columns[name]
        if more or is_sparse(X):
            return set()
        is_open, chosen = np.array([each.variable not in left_out for each in self._table.features]), list[int]()
        left = X[:, own]
        while len(chosen) < _MOST_STAND_INS and left.var() > 1e-12:
            basis = np.linalg.qr(X[:, chosen])[0]
            spare = np.maximum(len(X) - np.sum((basis.T @ X) ** 2, axis=0), 1e-6 * len(X))
            sizes = np.abs(left @ X) / np.sqrt(spare * left.var()) * is_open
            if sizes.max() < beyond_chance(len(sizes)):
                break
            chosen.append(int(sizes.argmax()))
            left = X[:, own] - X[:, chosen] @ np.linalg.lstsq(X[:, chosen], X[:, own])[0]
        return {self._table.features[j].variable for j in chosen if left.var() < X[:, own].var() / 2}

    def _fits_for(self, name: str) -> list[Fits]:
        """On the rows where it was observed, if those are enough. Its imputed values would only shrink its effect."""
        data, gappy = self._table.dataset, self._table.gappy
        if gappy is None or self._table.recipe.variable(name).source.column in self._marked:
            return self._fits
        gaps = np.isnan(gappy.values[:, [j for j, key in enumerate(gappy.keys) if key[0] == name]]).any(axis=1)
        family, rows = family_named(data.family), np.flatnonzero(~gaps)
        strata = family.strata(data.y)
        if (
            not _FEWEST_OBSERVED <= len(rows) < len(gaps)
            or set(strata[rows]) != set(strata)
            or not family.varies(data.y[rows])
        ):
            return self._fits
        return [Fits(on_rows(each, rows)) for each in self._imputations]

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
