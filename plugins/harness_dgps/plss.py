"""The simulations of Gauraha, Pavlenko and Parui. Every true coefficient is 1."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from harness import Dataset

from .constraints import Columns, Correlation, Count, Noise, Rows, TestRows, k_within_p, requires
from .designs import Gaussian, Mimicking
from .planted import distinct_columns
from .responses import respond
from .signals import place


@requires(k_within_p)
def example_2(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 1000,
    k: Count = 20,
    rho: Correlation = 0.0,
    sigma: Noise = 3.0,
) -> Dataset:
    """PLSS's example 2: the first k of AR(1) variables. Σ₁ is rho = 0 and Σ₂ is rho = 0.5."""
    rows = Gaussian(p, "ar1", rho)
    return respond(rng, rows.draw(rng, n), place(rng, np.ones(k), p, "first"), rows.covariance, sigma=sigma)


@requires(k_within_p)
def example_1(
    rng: np.random.Generator, *, n: Rows = 500, p: Columns = 10_000, k: Count = 20, sigma: Noise = 1.0
) -> Dataset:
    """PLSS's example 1, for timing: very many independent variables."""
    return example_2(rng, n=n, p=p, k=k, sigma=sigma)


def _room_for_the_mimic(*, k: int, p: int, rho: float, **_: object) -> None:
    if k >= p or k * rho**2 >= 1:
        raise ValueError("a variable correlated rho with k independent ones needs k < p and k rho² < 1")


@requires(_room_for_the_mimic)
def illustration(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 1000,
    k: Count = 4,
    rho: Correlation = 0.25,
    sigma: Noise = 1.0,
    n_test: TestRows = 0,
) -> Dataset:
    """PLSS's section 3.3: one redundant variable is correlated rho with each of the k true ones."""
    X = rng.standard_normal((n + n_test, p))
    X[:, k] = rho * X[:, :k].sum(axis=1) + np.sqrt(1 - k * rho**2) * X[:, k]
    rows = Mimicking(Gaussian(p), k, (rho,) * k, 1 - k * rho**2)
    return respond(rng, X, place(rng, np.ones(k), p, "first"), rows.covariance, sigma=sigma, n_test=n_test)


def _table_is_wide_enough(*, table: Dataset, p: int, k: int, among: int, **_: object) -> None:
    available = len(distinct_columns(table))
    if not k <= among <= p <= available:
        raise ValueError(f"needs k ≤ among ≤ p ≤ the table's {available} distinct columns")


@requires(_table_is_wide_enough)
def riboflavin(
    rng: np.random.Generator,
    *,
    table: Dataset,
    p: Columns = 1000,
    k: Count = 10,
    among: Annotated[int, Ge(1)] = 50,
    sigma: Noise = 1.0,
) -> Dataset:
    """PLSS's example 3, on --data: the p columns most correlated with the target, k of the first 50 true."""
    candidates = distinct_columns(table)
    strength = np.abs((table.y - table.y.mean()) @ table.X)[candidates]
    coef = np.zeros(p)
    coef[:among] = place(rng, np.ones(k), among, "random")
    return respond(rng, table.X[:, candidates[np.argsort(-strength, kind="stable")[:p]]], coef, sigma=sigma)
