"""The simulations of Wang, Mukherjee, Richardson and Hill (2020)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Lt

from harness import Dataset

from .constraints import Columns, Count, Positive, Rows, k_within_p, requires
from .designs import Gaussian, Law, gaussian_design
from .responses import respond
from .signals import place
from .structured import Blocks

EFFECT = 3.0
RHO, WIDTH, PER_BLOCK = 0.7, 10, 2
CHAIN, CHAIN_RHO, CHAIN_SIGNALS = 100, 0.95, (49, 56)


@dataclass(frozen=True)
class Chains(Law):
    """Independent blocks of AR(1) columns."""

    p: int

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        blocks = -(-self.p // CHAIN)
        return gaussian_design(rng, n * blocks, CHAIN, "ar1", CHAIN_RHO).reshape(n, -1)[:, : self.p]

    def between(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return np.asarray((i // CHAIN == j // CHAIN) * CHAIN_RHO ** np.abs(i - j))


def _blocks_hold_the_signals(
    *, design: str, p: int, k: int, rho: float, width: int, per_block: int, **_: object
) -> None:
    if design != "pairwise" and (rho, width, per_block) != (RHO, WIDTH, PER_BLOCK):
        raise ValueError("rho, width and per_block have a meaning only with design=pairwise")
    width = CHAIN if design == "toeplitz" else width
    if design != "independent" and (per_block > width or k > p // width * per_block):
        raise ValueError(f"k = {k} true variables, {per_block} to a block of {width}, do not fit among p = {p}")


@requires(k_within_p, _blocks_hold_the_signals)
def wang(
    rng: np.random.Generator,
    *,
    n: Rows = 100,
    p: Columns = 500,
    k: Columns = 10,
    design: Literal["independent", "pairwise", "toeplitz"] = "independent",
    rho: Annotated[float, Ge(0), Lt(1)] = RHO,
    width: Columns = WIDTH,
    per_block: Columns = PER_BLOCK,
    snr: Positive = 4.0,
    n_test: Count = 200,
) -> Dataset:
    """Wang and others' equal effects, at random or a few to each of the first blocks. snr is their SNR squared."""
    rows: Law = {"independent": Gaussian(p), "pairwise": Blocks(p, rho, width), "toeplitz": Chains(p)}[design]
    if design == "independent":
        coef = place(rng, np.full(k, EFFECT), p, "random")
    else:
        coef, blocks = np.zeros(p), range(-(-k // per_block))
        if design == "toeplitz":
            places = [CHAIN * block + np.array(CHAIN_SIGNALS) for block in blocks]
        else:
            places = [width * block + rng.choice(width, per_block, replace=False) for block in blocks]
        coef[np.concatenate(places)[:k]] = EFFECT
    X = rows.draw(rng, n + n_test)
    X = (X - X[:n].mean(axis=0)) / X[:n].std(axis=0, ddof=1)
    return respond(rng, X, coef, rows.covariance, sigma=np.sqrt(np.mean((X[:n] @ coef) ** 2) / snr), n_test=n_test)
