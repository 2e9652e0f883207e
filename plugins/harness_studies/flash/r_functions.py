"""Two rivals of Table 2, ending where R's functions end. Neither needs R."""

from typing import Any

import numpy as np
from on_validation_set import Fit, best_of, deviances
from scipy import special

from harness_selectors import FLASH

_PENALTIES, _RATIO = 100, 1e-4


def glmnet(X: np.ndarray, y: np.ndarray, X_val: np.ndarray, y_val: np.ndarray, pmax: int = 30) -> dict[str, Any]:
    """The logistic lasso on glmnet's grid, until more than `pmax` variables have been non-zero, even in passing."""
    mean, spread = X.mean(axis=0), X.std(axis=0)
    Z, fits, seen = (X - mean) / spread, list[Fit](), np.zeros(X.shape[1], dtype=bool)
    alphas = np.abs((y - y.mean()) @ Z).max() / len(y) * np.geomspace(1, _RATIO, _PENALTIES)
    (path,) = FLASH(delta=0, family="binomial").paths(Z, y, min_ratio=_RATIO)
    for alpha, fit in zip(alphas, path, strict=False):
        if fits:
            seen |= (_after_one_sweep(Z, y, fits[-1], alpha) != 0) | (fit[0] != 0)
        if seen.sum() > pmax:
            break
        fits.append(fit)
    unscaled = [(coef / spread, intercept - float(coef / spread @ mean)) for coef, intercept in fits]
    return best_of(unscaled, "binomial", X_val, y_val)


def _after_one_sweep(Z: np.ndarray, y: np.ndarray, start: Fit, alpha: float) -> np.ndarray:
    """Of coordinate descent on the likelihood's quadratic approximation."""
    mean, coef = special.expit(Z @ start[0] + start[1]), start[0].copy()
    residuals, variances = (y - mean) / len(y), mean * (1 - mean) / len(y)
    for j, column in enumerate(Z.T):
        curvature = variances @ column**2
        gradient = column @ residuals + curvature * coef[j]
        coef[j] = np.sign(gradient) * max(abs(gradient) - alpha, 0) / curvature
        residuals -= (coef[j] - start[0][j]) * variances * column
    return coef


def glm(X: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    """Logistic regression by at most 25 of Newton's steps, with no ridge to hold it where the classes separate."""
    design, predictor, deviance = np.column_stack([np.ones(len(y)), X]), special.logit((y + 0.5) / 2), np.inf
    for _ in range(25):
        mean = special.expit(predictor.clip(-30, 30))
        root = np.sqrt(mean * (1 - mean))
        beta = np.linalg.lstsq(design * root[:, None], root * predictor + (y - mean) / root)[0]
        predictor, before = design @ beta, deviance
        deviance = deviances("binomial", predictor.clip(-30, 30), y).sum()
        if abs(deviance - before) < 1e-8 * (deviance + 0.1):
            break
    return {"coef": beta[1:], "intercept": float(beta[0])}
