"""Linear, logistic and nonlinear models with every part a parameter."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import AddedLater, Dataset

from .constraints import Columns, Correlation, Count, Noise, Positive, Rows, k_within_p, possible_correlation, requires
from .noise import Errors, Tails
from .nonlinear import has_pairs, respond_nonlinearly
from .parts import CLUSTER, DF, FACTORS, WIDTH, Size, nothing_unused, possible_structure, truth_of, whole_terms
from .responses import respond
from .shapes import Shape
from .signals import AnySignal, Placement, place
from .structured import AnyDesign, law_of


def _one_noise_level(*, sigma: float, snr: float | None, k: int, unequal: float, **_: object) -> None:
    if snr is not None and (sigma != 1 or k == 0):
        raise ValueError("snr sets the noise level from the signal: it needs k > 0, and no sigma")
    if unequal and k == 0:
        raise ValueError("unequal noise follows the signal: it needs k > 0")


@requires(k_within_p, possible_correlation, possible_structure, _one_noise_level, nothing_unused, whole_terms)
def linear(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 100,
    k: Count = 10,
    design: AnyDesign = "ar1",
    rho: Correlation = 0.0,
    width: Size = WIDTH,
    factors: Size = FACTORS,
    signal: AnySignal = "signs",
    amplitude: Positive = 1.0,
    placement: Placement = "random",
    cluster: Size = CLUSTER,
    sigma: Noise = 1.0,
    snr: Positive | None = None,
    noise: Annotated[Tails, AddedLater()] = "gaussian",
    df: Annotated[float, Gt(2), AddedLater()] = DF,
    unequal: Annotated[float, Ge(0), Le(1), AddedLater()] = 0.0,
    term_size: Size = 1,
    n_validation: Count = 0,
    n_test: Count = 200,
) -> Dataset:
    """A linear model. snr, if given, is the variance of Xβ over that of the noise. With term_size, k counts terms."""
    coef, support, terms = truth_of(rng, p, k, signal, amplitude, placement, cluster, term_size)
    rows = law_of(rng, p, design, rho, width, factors)
    signal_variance = rows.signal_variance(coef) if snr or unequal else 1.0
    drawn = respond(
        rng,
        rows.draw(rng, n + n_validation + n_test),
        coef,
        rows.covariance,
        sigma=sigma if snr is None else np.sqrt(signal_variance / snr),
        errors=Errors(noise, df, unequal, signal_variance),
        intercept=-rows.signal_mean(coef),
        n_validation=n_validation,
        n_test=n_test,
    )
    return replace(drawn, support=support, terms=terms)


@requires(k_within_p, possible_correlation, possible_structure, nothing_unused, whole_terms)
def logistic(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 50,
    k: Count = 5,
    design: AnyDesign = "ar1",
    rho: Correlation = 0.0,
    width: Size = WIDTH,
    factors: Size = FACTORS,
    signal: AnySignal = "signs",
    amplitude: Positive = 1.0,
    placement: Placement = "random",
    cluster: Size = CLUSTER,
    term_size: Size = 1,
    n_validation: Count = 0,
    n_test: Count = 200,
) -> Dataset:
    """A binary response from the logistic model."""
    coef, support, terms = truth_of(rng, p, k, signal, amplitude, placement, cluster, term_size)
    rows = law_of(rng, p, design, rho, width, factors)
    drawn = respond(
        rng,
        rows.draw(rng, n + n_validation + n_test),
        coef,
        rows.covariance,
        family="binomial",
        intercept=-rows.signal_mean(coef),
        n_validation=n_validation,
        n_test=n_test,
    )
    return replace(drawn, support=support, terms=terms)


def _possible_design(**given: Any) -> None:
    possible_structure(**given, signal="")


@requires(k_within_p, possible_correlation, _possible_design, nothing_unused, has_pairs)
def nonlinear(
    rng: np.random.Generator,
    *,
    n: Rows = 300,
    p: Columns = 50,
    k: Count = 5,
    shape: Shape = "friedman",
    snr: Positive = 4.0,
    design: AnyDesign = "ar1",
    rho: Correlation = 0.0,
    width: Size = WIDTH,
    factors: Size = FACTORS,
    placement: Placement = "random",
    cluster: Size = CLUSTER,
    family: Literal["gaussian", "binomial"] = "gaussian",
    n_test: Count = 200,
) -> Dataset:
    """Friedman's function, a sum of smooth terms, pure interactions, thresholds, or bumps. It has no coefficients.

    snr is the signal's variance in the rows drawn, over that of the noise. With two classes that is logistic.
    """
    variables, law = (
        np.flatnonzero(place(rng, np.ones(k), p, placement, cluster)),
        law_of(rng, p, design, rho, width, factors),
    )
    drawn = respond_nonlinearly(rng, law.draw(rng, n + n_test), n, variables, shape, snr, Errors(), family)
    return replace(drawn, covariance=law.covariance)


nonlinear.wants_slow_selectors = True  # type: ignore[attr-defined]
