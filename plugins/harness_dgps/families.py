"""Survival times, counts and several classes, on the designs and effects of `linear`."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, Lt

from harness import Dataset
from harness.model import COX, MULTINOMIAL, POISSON
from harness.model.multinomial import MOST_CLASSES

from .constraints import Columns, Correlation, Count, Positive, Rows, k_within_p, possible_correlation, requires
from .parts import CLUSTER, FACTORS, WIDTH, Size, nothing_unused, possible_structure, truth_of, whole_terms
from .responses import counts, in_sets, survival_times
from .signals import AnySignal, Placement, over_classes
from .structured import AnyDesign, law_of

_checked = requires(k_within_p, possible_correlation, possible_structure, nothing_unused, whole_terms)


@_checked
def survival(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 100,
    k: Count = 5,
    censoring: Annotated[float, Ge(0), Lt(1)] = 0.3,
    shape: Annotated[float, Ge(0.1), Le(20)] = 1.0,
    times: Annotated[int, Ge(2)] | None = None,
    design: AnyDesign = "ar1",
    rho: Correlation = 0.0,
    width: Size = WIDTH,
    factors: Size = FACTORS,
    signal: AnySignal = "signs",
    amplitude: Positive = 0.5,
    placement: Placement = "random",
    cluster: Size = CLUSTER,
    term_size: Size = 1,
    n_validation: Count = 0,
    n_test: Count = 200,
) -> Dataset:
    """Weibull times with proportional hazards, of which the share `censoring` is censored on average.

    A `shape` of 1 is exponential. `times` rounds them up to about that many values, which makes ties.
    """
    coef, support, terms = truth_of(rng, p, k, signal, amplitude, placement, cluster, term_size)
    law = law_of(rng, p, design, rho, width, factors)
    X = law.draw(rng, n + n_validation + n_test)
    y = survival_times(rng, X @ coef, censoring)
    y[:, 0] **= 1 / shape
    if times:
        ends = np.quantile(y[:, 0], np.arange(1, times + 1) / times, method="higher")
        y[:, 0] = ends[np.searchsorted(ends, y[:, 0])]
    drawn = in_sets(X, y, coef, COX.name, law.covariance, n_validation, n_test)
    return replace(drawn, support=support, terms=terms)


@_checked
def poisson(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 100,
    k: Count = 5,
    mean: Annotated[Positive, Le(1e9)] = 2.0,
    dispersion: Annotated[float, Ge(0)] = 0.0,
    exposure: Annotated[float, Ge(0), Le(5)] = 0.0,
    design: AnyDesign = "ar1",
    rho: Correlation = 0.0,
    width: Size = WIDTH,
    factors: Size = FACTORS,
    signal: AnySignal = "signs",
    amplitude: Positive = 0.3,
    placement: Placement = "random",
    cluster: Size = CLUSTER,
    term_size: Size = 1,
    n_validation: Count = 0,
    n_test: Count = 200,
) -> Dataset:
    """Counts with this `mean` overall. One whose own mean is μ has the variance μ + dispersion μ².

    `exposure` is the standard deviation of an offset, the log of each row's exposure.
    """
    coef, support, terms = truth_of(rng, p, k, signal, amplitude, placement, cluster, term_size)
    law = law_of(rng, p, design, rho, width, factors)
    X = law.draw(rng, n + n_validation + n_test)
    offset = exposure * rng.standard_normal(len(X))
    y = counts(rng, X @ coef + offset, mean, dispersion)
    drawn = replace(
        in_sets(X, y, coef, POISSON.name, law.covariance, n_validation, n_test), support=support, terms=terms
    )
    return (
        replace(drawn, offset=offset[:n], test_offset=offset[len(X) - n_test :] if n_test else None)
        if exposure
        else drawn
    )


@_checked
def multinomial(
    rng: np.random.Generator,
    *,
    n: Rows = 300,
    p: Columns = 50,
    k: Count = 5,
    classes: Annotated[int, Ge(3), Le(MOST_CLASSES)] = 3,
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
    """Classes of about equal size, from the softmax. A true variable's effects have the amplitude as their spread."""
    coef, support, terms = truth_of(rng, p, k, signal, amplitude, placement, cluster, term_size)
    law = law_of(rng, p, design, rho, width, factors)
    X = law.draw(rng, n + n_validation + n_test)
    coef = over_classes(rng, coef, classes)
    intercepts = MULTINOMIAL.best_intercept(coef @ X.T, np.arange(classes))
    y = MULTINOMIAL.draw(rng, coef @ X.T + intercepts[:, None])
    drawn = in_sets(X, y, coef, MULTINOMIAL.name, law.covariance, n_validation, n_test)
    return replace(drawn, support=support, terms=terms)
