"""The HSIC lasso (Yamada and others 2014), on blocks of rows (Climente-González and others 2019)."""

from typing import Annotated

import numpy as np
from annotated_types import Ge
from scipy import linalg

from harness import Decline

from .base import Count, FamilyName, Seed, Selection
from .nonlinear import NonlinearSelector
from .solvers.compiled.compilation import Indices, Matrix, Vector
from .solvers.problem import Problem

_MOST_ENTRIES = 500_000_000  # of all the kernels, at 4 bytes each
_AT_ONCE = 100_000  # entries, so that they stay in the cache
_SMALL = 1e-6


class HSICLasso(NonlinearSelector):
    """Write y's kernel as a positive combination of the columns' kernels, and keep the first columns that it takes.

    So it favours columns on which y depends in any way, and which differ from each other. It promises no error rate.
    `scores_` has their weights, and below those each other column's product with what is left of y's kernel.

    Parameters
    ----------
    size : how many to keep.
    block : the rows in each block. The kernels compare only rows of one block.
    shuffles : how often the rows are dealt into blocks.
    """

    def __init__(
        self,
        *,
        size: Count = 10,
        block: Annotated[int, Ge(4)] = 20,
        shuffles: Count = 3,
        family: FamilyName = "auto",
        random_state: Seed = None,
    ) -> None:
        self.size = size
        self.block = block
        self.shuffles = shuffles
        self.family = family
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        rng, block = self._rng(), min(int(self.block), problem.n)
        orders = [rng.permutation(problem.n)[: problem.n // block * block] for _ in range(self.shuffles)]
        blocks = np.reshape(orders, (-1, block))
        if blocks.size * (block + 1) / 2 * problem.p > _MOST_ENTRIES:
            raise Decline("its kernels would take over 2 GB; lower block or shuffles")
        # For two classes the paper's delta kernel is this one, once both are centred and scaled.
        of_y = kernels(problem.y[None] / problem.y.std(), blocks)[0]
        weights, left = nonnegative_path(kernels(problem.transposed, blocks), of_y, int(self.size))
        self._note_size(int(self.size), problem.p)
        return Selection(weights > 0, scores=np.where(weights > 0, weights, left - left.max() - _SMALL))


def kernels(rows: Matrix, blocks: Indices) -> Matrix:
    """For each row of values, its Gaussian kernel on each block, centred and of length 1, as one vector of length 1.

    Only a triangle is kept, with the entries that stand for two counted so.
    """
    count, size = blocks.shape
    i, k = np.triu_indices(size)
    twice = np.where(i < k, np.sqrt(2), 1).astype(np.float32)
    out, at_once = np.empty((len(rows), count, len(i)), np.float32), max(1, _AT_ONCE // (count * size**2))
    for first in range(0, len(rows), at_once):
        values = rows[first : first + at_once, blocks].astype(np.float32) * np.float32(np.sqrt(0.5))
        kernel = np.exp(-np.square(values[..., :, None] - values[..., None, :]))
        means = kernel @ np.full(size, 1 / size, np.float32)
        means -= means.mean(axis=-1, keepdims=True) / 2
        centred = (
            kernel.reshape(len(values), count, -1).take(i * size + k, axis=-1)
            - means.take(i, axis=-1)
            - means.take(k, axis=-1)
        ) * twice
        lengths = np.sqrt(np.einsum("jbe,jbe->jb", centred, centred))[..., None]
        out[first : first + at_once] = centred * ((lengths > 1e-4) / np.maximum(lengths, 1e-4) / count**0.5)
    return out.reshape(len(rows), -1)


def nonnegative_path(vectors: Matrix, target: Vector, size: int) -> tuple[Vector, Vector]:
    """Least-angle regression with weights of at least 0, until one vector more than `size` would enter.

    Gives the weights, and each vector's product with the residual.
    """
    left, weights = (vectors @ target).astype(np.float64), np.zeros(len(vectors))
    level, active = left.max(), [int(left.argmax())]
    products: dict[int, Vector] = {}
    while level > _SMALL and len(active) <= size:
        products |= {j: (vectors @ vectors[j]).astype(np.float64) for j in active if j not in products}
        gram = np.array([products[j] for j in active])
        direction = linalg.lstsq(gram[:, active], np.ones(len(active)), cond=_SMALL)[0]
        slopes, steps = direction @ gram, np.full(len(vectors), np.inf)
        is_gaining = slopes < 1 - 100 * _SMALL  # which a copy of an active one is not
        steps[is_gaining] = np.maximum(level - left[is_gaining], 0) / (1 - slopes[is_gaining])
        steps[active] = np.where(direction < 0, weights[active] / np.maximum(-direction, 1e-300), np.inf)
        j, step = int(steps.argmin()), min(steps.min(), level)
        weights[active] += step * direction
        left, level = left - step * slopes, level - step
        if j in active and level > 0:
            weights[j] = 0
        active = [each for each in active if each != j] if j in active else [*active, j]
    return weights, left
