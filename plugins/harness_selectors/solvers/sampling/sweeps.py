"""A chain's sweeps over a block of columns."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel
from ..compiled.rows import add_rows, row_products
from .effects import draw_effects
from .moves import add_exchanges, add_probabilities, exchange_one, flip_each
from .noise import draw_noise
from .prior import Chain, Model
from .ridge import empty_ridge, refit

_COLUMNS_TO_AN_EXCHANGE = 4


class Block(NamedTuple):
    """The columns that a chain may use for a while."""

    transposed: Matrix
    gram: Matrix
    odds: Vector
    """A factor on each one's prior odds."""


@kernel
def sweep(
    model: Model, chain: Chain, block: Block, count: int, rng: np.random.Generator
) -> tuple[Matrix, Matrix, Vector]:
    """Gives the sums of each column's probability and mean effect, and the drawn effects and intercepts."""
    p, n = block.transposed.shape
    columns, covariances, predictor = np.arange(p), np.empty(p), np.empty((1, n))
    ridge = empty_ridge(block.gram, columns, block.odds, min(model.room, p))
    sums, draws, intercepts = np.zeros((2, p)), np.zeros((count, p)), np.empty(count)
    row_products(covariances, block.transposed, columns, chain.working)
    for turn in range(count):
        refit(ridge, chain, covariances)
        flip_each(model, chain, ridge, rng)
        for _ in range(-(-ridge.size // _COLUMNS_TO_AN_EXCHANGE)):
            exchange_one(ridge, rng)
        add_probabilities(model, chain, ridge, sums[0])
        used = ridge.columns[: ridge.size]
        effects = draw_effects(chain, used, block.gram, covariances, rng)
        for i in range(len(used)):
            sums[1, used[i]] += ridge.coef[i]
            draws[turn, used[i]] = effects[i]
        intercepts[turn] = chain.working.mean() + chain.scales[1] / np.sqrt(n) * rng.standard_normal()

        if model.is_latent or turn % 2 == 0:  # the dearest step, which a continuous response needs less often
            predictor.fill(intercepts[turn])
            add_rows(predictor, block.transposed, used, effects.reshape(1, len(used)))
            was_y = not chain.levels.any()
            draw_noise(model, chain, len(used), predictor[0], rng)
            if model.is_latent or not was_y or chain.levels.any():
                row_products(covariances, block.transposed, columns, chain.working)
    return sums, draws, intercepts


@kernel
def survey(model: Model, chain: Chain, gram: Matrix, row_of: Indices, covariances: Vector) -> Matrix:
    """For all the columns, from where the chain stands: their probabilities, and their chances in an exchange.

    `gram` has just the rows of those in the model.
    """
    ridge, sums = empty_ridge(gram, row_of, np.ones(model.p), len(gram)), np.zeros((2, model.p))
    refit(ridge, chain, covariances)
    add_probabilities(model, chain, ridge, sums[0])
    add_exchanges(ridge, sums[1])
    return sums
