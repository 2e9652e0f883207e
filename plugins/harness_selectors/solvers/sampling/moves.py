"""The steps on which columns are in the model, with their effects integrated out."""

import numpy as np

from ..compiled.compilation import Vector, step
from .prior import Chain, Model, prior
from .ridge import Ridge, as_if_out, enter, leave, log_weight, weigh

_CHUNK = 32


@step
def add_probabilities(model: Model, chain: Chain, ridge: Ridge, sums: Vector) -> None:
    """Of each column to be in the model, given the others. Their mean is steadier than a count of the draws."""
    weights, signs = ridge.weights, chain.signs
    to_enter, to_stay = _prior_odds(model, chain, ridge.size), _prior_odds(model, chain, ridge.size - 1)
    for i in range(ridge.size):
        as_if_out(ridge, i)
    weigh(ridge, 0, len(sums), 0.0)
    for j in range(len(sums)):
        odds = (to_stay if signs[j] else to_enter) * (weights[0, j] + weights[1, j]) / 2
        sums[j] += odds / (1 + odds)


@step
def flip_each(model: Model, chain: Chain, ridge: Ridge, rng: np.random.Generator) -> None:
    """Metropolis's step on whether each column is in. One that is out would take either sign."""
    weights, signs, count = ridge.weights, chain.signs, len(chain.signs)
    weighed, survival, luck = 0, 1.0, rng.random()  # one uniform number serves until a column enters
    to_enter, to_stay = _prior_odds(model, chain, ridge.size), _prior_odds(model, chain, ridge.size - 1)
    for j in range(count):
        if signs[j]:
            i = _place_in_model(ridge, j)
            as_if_out(ridge, i)
            if np.log(to_stay) + log_weight(ridge, j, signs[j]) > rng.standard_exponential():
                continue
            leave(ridge, i)
        else:
            if j >= weighed:
                weighed = min(j + _CHUNK, count)
                weigh(ridge, j, weighed, 0.0)
            plus, minus = to_enter * weights[0, j], to_enter * weights[1, j]
            plus, minus = plus if plus < 1 else 1.0, minus if minus < 1 else 1.0
            survival *= 1 - (plus + minus) / 2
            if survival > luck:
                continue
            enter(ridge, j, 2 * int(rng.random() * (plus + minus) < plus) - 1)
            survival, luck = 1.0, rng.random()
        weighed = j
        to_enter, to_stay = _prior_odds(model, chain, ridge.size), _prior_odds(model, chain, ridge.size - 1)


@step
def exchange_one(ridge: Ridge, rng: np.random.Generator) -> None:
    """Gibbs's step on one place in the model, among all the columns, so that correlated ones change places freely."""
    total = _vacate(ridge, int(rng.random() * ridge.size))
    is_minus, j = divmod(_place_of(ridge.weights.ravel(), rng.random() * total), len(ridge.odds))
    enter(ridge, j, 1 - 2 * is_minus)


@step
def add_exchanges(ridge: Ridge, sums: Vector) -> None:
    """The chance of each column to take the place of any that is in. It needs only their rows of `gram`."""
    weights = ridge.weights
    for j in ridge.columns[: ridge.size].copy():
        sign = ridge.signs[j]
        total = _vacate(ridge, _place_in_model(ridge, j))
        for other in range(len(sums)):
            sums[other] += (weights[0, other] + weights[1, other]) / total
        enter(ridge, j, sign)


@step
def _prior_odds(model: Model, chain: Chain, size: int) -> float:
    """Of one given column to join so many."""
    if not 0 <= size < model.room:
        return 0.0
    tau, sigma = chain.scales[0], chain.scales[1]
    return float((size + 1) / (model.p - size) * prior(size + 1, tau, sigma) / prior(size, tau, sigma))


@step
def _vacate(ridge: Ridge, i: int) -> float:
    """Take out the model's i-th column, and weigh all that could fill its place. Gives the sum of their weights."""
    weights, columns, total, out = ridge.weights, ridge.columns, 0.0, ridge.columns[i]
    sign = ridge.signs[out]
    leave(ridge, i)
    weigh(ridge, 0, len(ridge.odds), log_weight(ridge, out, sign))
    for a in range(ridge.size):
        weights[0, columns[a]] = weights[1, columns[a]] = 0.0
    weights[(1 - sign) // 2, out] = 1.0  # whatever the rounding, it can come back
    for j in range(weights.shape[1]):
        total += weights[0, j] + weights[1, j]
    return total


@step
def _place_in_model(ridge: Ridge, j: int) -> int:
    i, columns = 0, ridge.columns
    while columns[i] != j:
        i += 1
    return i


@step
def _place_of(weights: Vector, left: float) -> int:
    """Where the cumulative sum passes `left`."""
    start = 0
    while start + _CHUNK < len(weights):
        chunk = 0.0
        for j in range(_CHUNK):
            chunk += weights[np.uint64(start + j)]
        if chunk > left:
            break
        left, start = left - chunk, start + _CHUNK
    for j in range(start, len(weights)):
        left -= weights[j]
        if left < 0:
            return j
    return int(np.argmax(weights))  # rounding has left a little over
