"""Splicing whole terms (Zhang, Zhu, Zhu and Wang 2023), with any weights, offset, covariates or classes."""

from collections.abc import Iterator

import numpy as np

from ..compiled.compilation import Mask
from ..descent.path import Descent
from ..problem import Fit, Problem


def growing_sets_of_terms(problem: Problem, max_exchange: int, threshold: float) -> Iterator[tuple[Fit, float]]:
    """The fit and mean deviance for each number of terms, from 0. An exchange must gain threshold x that number.

    The sacrifices take each term's Hessian as a multiple of the identity, which it is for least squares.
    """
    descent, sizes = Descent(problem, np.ones(problem.n)), problem.term_sizes

    def fitted(chosen: Mask, start: Fit | None) -> tuple[float, Mask, Fit]:
        fit = descent.unpenalised(problem.on_its_columns(chosen), start)
        return float(problem.mean_deviances([fit])[0]), chosen, fit

    deviance, chosen, fit = fitted(np.zeros(len(sizes), dtype=bool), None)
    while True:
        inside, outside = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        backward = problem.by_term(fit.coef) ** 2 / sizes
        forward = problem.by_term(problem.covariances(problem.residual(fit))) ** 2 / sizes
        leaving = inside[np.argsort(backward[inside], kind="stable")]
        entering = outside[np.argsort(-forward[outside].round(14), kind="stable")]
        exchanges = (
            np.append(leaving[:k], entering[:k]) for k in range(1, 1 + min(max_exchange, len(inside), len(outside)))
        )
        trials = [fitted(chosen ^ np.isin(np.arange(len(sizes)), each), fit) for each in exchanges]
        best = min(trials, key=lambda trial: trial[0], default=(deviance, chosen, fit))
        gain = problem.family.misfit(np.array(deviance)) - problem.family.misfit(np.array(best[0]))
        if gain > 2 * threshold * len(inside) + 1e-10:
            deviance, chosen, fit = best
            continue
        yield fit, deviance
        if not len(entering):
            return
        deviance, chosen, fit = fitted(chosen | (np.arange(len(sizes)) == entering[0]), fit)
