"""The league's settings: models that tell a method nothing but X and y."""

import functools
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Lt

from harness import Dataset
from harness.model import family_named

from .bundled import Source, design_of
from .constraints import Columns, Count, Positive, Rows, requires
from .noise import Errors, Tails
from .nonlinear import has_pairs, respond_nonlinearly
from .responses import counts, in_sets, respond, survival_times
from .shapes import Shape
from .signals import Placement, place
from .structured import Genotypes, law_of

Design = Literal["independent", "ar1", "equicorrelated", "block", "factor", "genotype", "digits", "breast-cancer"]
Effects = Literal["equal", "uniform", "gaussian", "exponential", "trailing"]
Noise = Literal["gaussian", "t", "laplace", "unequal"]

_REAL = ("digits", "breast-cancer")
_TEST_ROWS, _WIDTH, _FACTORS, _CLUSTER = 200, 10, 3, 3
_TRAILING = 0.5 ** np.arange(1, 5)
_NOISE_VARIANCE = {"gaussian": 1.0, "binomial": np.pi**2 / 3}  # the latter of the latent logistic
_UNITS = 10.0  # the noise's standard deviation lies within this factor of 1


@functools.cache
def _widened(source: Source) -> np.ndarray:
    """A real table with each pair's product and absolute difference, so that its p tells nothing. Standardised."""
    X = design_of(source).clip(-3, 3)
    (i, j), (a, b) = (np.triu_indices(X.shape[1], offset) for offset in (0, 1))
    X = np.column_stack([X, X[:, i] * X[:, j], np.abs(X[:, a] - X[:, b])])
    return np.asarray((X - X.mean(axis=0)) / X.std(axis=0))


def _has_room(*, n: int, p: int, k: int, design: str, **_: object) -> None:
    if k + len(_TRAILING) > p:
        raise ValueError(f"k = {k} true variables do not fit among p = {p}")
    most = {"digits": (1500, 2000), "breast-cancer": (500, 930)}.get(design, (n, p))
    if n > most[0] or p > most[1]:
        raise ValueError(f"design={design} allows n up to {most[0]} and p up to {most[1]}")


@requires(_has_room)
def setting(
    rng: np.random.Generator,
    *,
    n: Rows = 150,
    p: Columns = 200,
    k: Count = 10,
    snr: Positive = 2.0,
    design: Design = "independent",
    rho: Annotated[float, Ge(0), Lt(1)] = 0.0,
    effects: Effects = "equal",
    signs: Literal["mixed", "positive"] = "mixed",
    placement: Literal["random", "clustered"] = "random",
    noise: Noise = "gaussian",
    family: Literal["gaussian", "binomial"] = "gaussian",
    share: Annotated[float, Gt(0), Lt(1)] = 0.5,
) -> Dataset:
    """A setting of the league. The columns are shuffled, a continuous y has a random unit, and no covariance is given.

    snr is the variance of Xβ over that of the noise. With two classes that is logistic, and `share` are class 1.
    """
    coef, support = _effects(rng, p, k, effects, signs, placement)
    X, variance = _rows(rng, n + _TEST_ROWS, design, rho, coef)
    model = family_named(family)
    unit = _UNITS ** rng.uniform(-1, 1) if model.is_least_squares else 1.0
    signal_variance = snr * _NOISE_VARIANCE[family] * unit**2
    coef *= np.sqrt(signal_variance / variance) if k else 0
    errors = Errors("gaussian", 3, 0.5 * bool(k), signal_variance) if noise == "unequal" else Errors(noise)
    intercept = model.best_intercept(X @ coef, np.array([share])) if model.has_classes else 0.0
    order = rng.permutation(p)
    drawn = respond(
        rng,
        X.take(order, axis=1),
        coef[order],
        sigma=unit,
        errors=errors,
        intercept=intercept,
        family=family,
        n_test=len(X) - n,
    )
    return replace(drawn, support=support[order])


@requires(_has_room)
def survival_setting(
    rng: np.random.Generator,
    *,
    n: Rows = 150,
    p: Columns = 200,
    k: Count = 10,
    snr: Positive = 2.0,
    design: Design = "independent",
    rho: Annotated[float, Ge(0), Lt(1)] = 0.0,
    effects: Effects = "equal",
    signs: Literal["mixed", "positive"] = "mixed",
    placement: Literal["random", "clustered"] = "random",
    censoring: Annotated[float, Ge(0), Lt(1)] = 0.3,
) -> Dataset:
    """A setting of the survival track. snr is the variance of Xβ over that of the noise in the log of a time."""
    coef, support = _effects(rng, p, k, effects, signs, placement)
    X, variance = _rows(rng, n + _TEST_ROWS, design, rho, coef)
    coef *= np.sqrt(snr * np.pi**2 / 6 / variance) if k else 0
    return _shuffled(rng, X, survival_times(rng, X @ coef, censoring), coef, support, "cox", n)


@requires(_has_room)
def count_setting(
    rng: np.random.Generator,
    *,
    n: Rows = 150,
    p: Columns = 200,
    k: Count = 10,
    snr: Positive = 2.0,
    design: Design = "independent",
    rho: Annotated[float, Ge(0), Lt(1)] = 0.0,
    effects: Effects = "equal",
    signs: Literal["mixed", "positive"] = "mixed",
    placement: Literal["random", "clustered"] = "random",
    mean: Positive = 3.0,
    dispersion: Annotated[float, Ge(0)] = 0.0,
) -> Dataset:
    """A setting of the counts track. For a normal Xβ, snr is the variance of the rows' means over the `mean` count."""
    coef, support = _effects(rng, p, k, effects, signs, placement)
    X, variance = _rows(rng, n + _TEST_ROWS, design, rho, coef)
    coef *= np.sqrt(np.log1p(snr / mean) / variance) if k else 0
    return _shuffled(rng, X, counts(rng, X @ coef, mean, dispersion), coef, support, "poisson", n)


@requires(_has_room, has_pairs)
def nonlinear_setting(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 100,
    k: Count = 5,
    snr: Positive = 4.0,
    design: Design = "independent",
    rho: Annotated[float, Ge(0), Lt(1)] = 0.0,
    shape: Shape = "friedman",
    noise: Tails = "gaussian",
) -> Dataset:
    """A setting of the nonlinear track. The columns are shuffled, and y has a random unit."""
    X = _rows(rng, n + _TEST_ROWS, design, rho, np.zeros(p))[0].take(rng.permutation(p), axis=1)
    variables, unit = rng.choice(p, k, replace=False), _UNITS ** rng.uniform(-1, 1)
    return respond_nonlinearly(rng, X, n, variables, shape, snr, Errors(noise), "gaussian", unit)


def _effects(
    rng: np.random.Generator, p: int, k: int, effects: Effects, signs: str, placement: Placement
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, in proportion, and the true variables."""
    coef = place(
        rng, _sizes(rng, k, effects) * (rng.choice([-1, 1], k) if signs == "mixed" else 1), p, placement, _CLUSTER
    )
    support = coef != 0
    if effects == "trailing" and k:
        coef[rng.choice(np.flatnonzero(~support), len(_TRAILING), replace=False)] = _TRAILING
    return coef, support


def _shuffled(
    rng: np.random.Generator, X: np.ndarray, y: np.ndarray, coef: np.ndarray, support: np.ndarray, family: str, n: int
) -> Dataset:
    order = rng.permutation(len(coef))
    return replace(in_sets(X.take(order, axis=1), y, coef[order], family, n_test=len(X) - n), support=support[order])


def _sizes(rng: np.random.Generator, k: int, effects: Effects) -> np.ndarray:
    if effects == "uniform":
        return rng.uniform(0.25, 1, k)
    if effects == "gaussian":
        return np.abs(rng.standard_normal(k))
    return rng.standard_exponential(k) if effects == "exponential" else np.ones(k)


def _rows(rng: np.random.Generator, n: int, design: Design, rho: float, coef: np.ndarray) -> tuple[np.ndarray, float]:
    """Up to n rows of columns with mean 0 and variance 1, and the variance of Xβ."""
    p, used = len(coef), np.flatnonzero(coef)
    if design in _REAL:
        table = _widened(design)
        columns = np.sort(rng.choice(table.shape[1], p, replace=False))
        return table[rng.permutation(len(table))[:n]].take(columns, axis=1), float(
            np.var(table[:, columns[used]] @ coef[used])
        )
    law = law_of(rng, p, design, rho, _WIDTH, _FACTORS)  # type: ignore[arg-type]
    X = law.draw(rng, n)
    if not isinstance(law, Genotypes):
        return X, law.signal_variance(coef)
    spreads = np.sqrt(2 * law.frequencies * (1 - law.frequencies))
    return (X - 2 * law.frequencies) / spreads, law.signal_variance(coef / spreads)
