"""Several chains on one problem, and what they have seen so far."""

import numpy as np
from scipy import sparse

from ..compiled.compilation import Indices, Matrix, Vector
from ..problem import Problem
from .prior import LOGISTIC_SIGMA, Chain, Model, Noise
from .sweeps import Block, survey, sweep

NARROW = 128
"""Up to this many columns, or as many as there are rows, every sweep is over all of them."""
_BLOCK, _BLOCK_FOR_EACH_EFFECT = 60, 3
_SWEEPS_ON_A_BLOCK, _MOST_AT_ONCE = 30, 500
_RARE = 0.01


class Chains:
    def __init__(self, problem: Problem, noise: Noise, count: int, room: int, rng: np.random.Generator) -> None:
        self._transposed, self._rng = problem.transposed, rng
        self._model = Model(problem.y, problem.family.has_classes, noise, problem.p, room)
        self._chains = [self._started(problem) for _ in range(count)]
        self._whole = self._block(np.ones(problem.p)) if problem.p <= max(NARROW, problem.n) else None
        self.forget()

    def forget(self) -> None:
        """What has been seen was the way to the posterior."""
        self.sweeps = 0
        self._sums = np.zeros((len(self._chains), 2, self._model.p))
        self._draws: list[tuple[Indices, Indices, Vector, Vector]] = []
        self._surveyed, self._surveys = np.zeros((2, self._model.p)), 0

    def advance(self, sweeps: int) -> None:
        """Each chain by so many."""
        at_once, chances = (_MOST_AT_ONCE, None) if self._whole else (_SWEEPS_ON_A_BLOCK, self._chances())
        for chain, sums in zip(self._chains, self._sums, strict=True):
            for done in range(0, sweeps, at_once):
                columns, block = self._drawn_block(chain, chances)
                within = chain._replace(signs=chain.signs[columns])
                seen, effects, intercepts = sweep(self._model, within, block, min(at_once, sweeps - done), self._rng)
                chain.signs[columns] = within.signs
                sums[:, columns] += seen
                self._keep(columns, effects, intercepts)
        self.sweeps += sweeps

    def _keep(self, columns: Indices, effects: Matrix, intercepts: Vector) -> None:
        draws, places = np.divmod(np.flatnonzero(effects != 0), len(columns))
        sizes = np.bincount(draws, minlength=len(effects))
        self._draws.append((sizes, columns[places], effects[draws, places], intercepts))

    @property
    def probabilities(self) -> Vector:
        """A block seldom has an unlikely column, so the surveys know those better."""
        counted, surveyed = self._sums[:, 0].mean(axis=0) / self.sweeps, self._surveyed[0] / max(self._surveys, 1)
        return counted if self._whole else np.where(np.maximum(counted, surveyed) < _RARE, surveyed, counted)

    @property
    def standard_error(self) -> float:
        """The largest of a probability's, from how far the chains differ."""
        return float(self._sums[:, 0].std(axis=0, ddof=1).max() / self.sweeps / np.sqrt(len(self._chains)))

    @property
    def size(self) -> float:
        """The mean number of columns that the chains now use."""
        return sum(np.count_nonzero(chain.signs) for chain in self._chains) / len(self._chains)

    @property
    def sigma(self) -> float:
        """The largest that a chain now has."""
        return max(float(chain.scales[1]) for chain in self._chains)

    @property
    def mean(self) -> Vector:
        return np.asarray(self._sums[:, 1].mean(axis=0) / self.sweeps)

    def draws(self) -> tuple[sparse.csr_array, Vector]:
        """The effects, a row for each sweep of each chain, and the intercepts."""
        sizes, columns, effects, intercepts = map(np.concatenate, zip(*self._draws, strict=True))
        starts = np.append(0, sizes.cumsum())
        return sparse.csr_array((effects, columns, starts), (len(sizes), self._model.p)), intercepts

    def _started(self, problem: Problem) -> Chain:
        """With no column, and a τ of its own."""
        sigma = LOGISTIC_SIGMA if self._model.is_latent else 1.0
        scales = sigma * np.array([self._rng.uniform(0.1, 0.5), 1.0])
        working = 2 * sigma * (problem.y - 0.5) if self._model.is_latent else problem.y.copy()
        signs, shape = np.zeros(problem.p, np.int64), np.zeros(1, np.int64)
        return Chain(signs, shape, scales, np.zeros(problem.n, np.int64), working)

    def _chances(self) -> Vector:
        """For each column to be in a block: in proportion to how likely it seems, and never 0."""
        for chain in self._chains:
            used, row_of = np.flatnonzero(chain.signs != 0), np.zeros(self._model.p, np.int64)
            row_of[used] = np.arange(len(used))
            products = np.vstack([self._transposed[used], chain.working]) @ self._transposed.T
            self._surveyed += np.minimum(survey(self._model, chain, products[:-1], row_of, products[-1]), 1)
            self._surveys += 1
        likely = np.maximum(
            self._surveyed.max(axis=0) / self._surveys, self._sums[:, 0].max(axis=0) / max(self.sweeps, 1)
        )
        wanted, multiple = _BLOCK + _BLOCK_FOR_EACH_EFFECT * self.size, 1.0
        for _ in range(4):
            multiple *= wanted / np.minimum(multiple * likely, 1).sum()
        return np.clip(multiple * likely, 0.2 * wanted / self._model.p, 1)

    def _drawn_block(self, chain: Chain, chances: Vector | None) -> tuple[Indices, Block]:
        """The chain's own columns, and each other with its chance. Odds of 1 / chance keep the posterior exact."""
        if chances is None:
            assert self._whole
            return np.arange(self._model.p), self._whole
        columns = np.flatnonzero((self._rng.random(len(chances)) < chances) | (chain.signs != 0))
        return columns, self._block(1 / chances[columns], columns)

    def _block(self, odds: Vector, columns: Indices | slice = slice(None)) -> Block:
        transposed = self._transposed[columns]
        return Block(transposed, transposed @ transposed.T, odds)
