"""The fastest other programs for cross-validated penalised regression, on our folds."""

import functools
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import scale

from harness import Dataset, UsageError
from harness.adapters.r_scripts import RScript
from harness.environments import ONE_THREAD
from harness.model import BINOMIAL, family_named
from harness_selectors.solvers.folds import random_folds
from harness_selectors.solvers.least_angle.cross_validation import PATIENCE, stopping_margin
from harness_selectors.solvers.terms import basis_for

from .row import Contender, Prepared, Timed

ADELIE_PYTHON = Path(sys.prefix) / "adelie/bin/python"
"""`make peers` puts it there."""

Solve = Callable[[np.ndarray, np.ndarray, float, np.ndarray], np.ndarray]
"""From X, y, a penalty and the coefficients before, to the new ones."""


def _standardised(data: Dataset, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and each row's fold. Peers are not charged for this, and we are."""
    X, y = scale(data.X, with_mean=not sparse.issparse(data.X)), data.y
    family = family_named(data.family)
    strata = None if family is BINOMIAL else family.strata(y)
    folds = random_folds(np.ones(len(y)), 10, np.random.default_rng(seed), strata=strata).argmax(axis=0)
    if data.terms is not None:  # the group lasso of orthonormal terms
        X = basis_for(X, data.terms, np.full(len(y), 1 / len(y))).of(X)
    return X, family.coding(y).code(y), folds


@functools.cache
def glmnet_script() -> RScript | None:
    try:
        script = RScript.of(Path(__file__).with_name("glmnet.R"), "cross_validated")
    except UsageError:
        return None
    rng = np.random.default_rng(0)
    for family in ("gaussian", "binomial") * 2:  # R compiles a function on its second call
        settings = {"folds": np.arange(100) % 10 + 1, "family": family, "alpha": 1.0, "shared": False, "p": 3}
        script.call(rng.standard_normal((100, 3)), np.arange(100.0) % 3 // 2, settings, 0)
    return script


def glmnet(alpha: float = 1.0, shared: bool = False) -> Contender | None:
    if (script := glmnet_script()) is None:
        return None

    def prepare(data: Dataset, seed: int) -> Prepared:
        X, y, folds = _standardised(data, seed)
        settings = {"folds": folds + 1, "family": data.family, "alpha": alpha, "shared": shared}
        return lambda: Timed(*script.call(_as_triplets(X), y, settings | {"p": X.shape[1]}, seed))

    return prepare


def _as_triplets(X: Any) -> np.ndarray:
    """The bridge to R takes only dense matrices."""
    return np.column_stack(sparse.find(X)) if sparse.issparse(X) else np.asarray(X)


def adelie(alpha: float = 1.0) -> Contender | None:
    def prepare(data: Dataset, seed: int) -> Prepared:
        settings = {
            "family": data.family,
            "alpha": alpha,
            "size": 1 if data.terms is None else int(sum(data.terms == 0)),
        }
        return functools.partial(_elsewhere, settings, *_standardised(data, seed))

    return prepare if ADELIE_PYTHON.exists() else None


def _elsewhere(settings: dict[str, Any], *data: Any) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            file := Path(folder) / "data.npz", X=_as_triplets(data[0]), y=data[1], folds=data[2], shape=data[0].shape
        )
        command = [
            str(ADELIE_PYTHON),
            "-P",
            str(Path(__file__).with_name("elsewhere.py")),
            str(file),
            json.dumps(settings),
        ]
        printed = subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, check=True)
    seconds, *chosen = printed.stdout.splitlines()[-1].split()
    return Timed(np.isin(np.arange(data[0].shape[1]), list(map(int, chosen))), float(seconds))


def celer() -> Contender | None:
    if not importlib.util.find_spec("celer"):
        return None
    from celer import celer_path

    def solve(X: np.ndarray, y: np.ndarray, alpha: float, coef: np.ndarray) -> np.ndarray:
        return np.asarray(celer_path(X, y, "lasso", alphas=[alpha], coef_init=coef, tol=1e-4, prune=True)[1][:, 0])

    return _cross_validated(solve)


def skglm(kind: str) -> Contender | None:
    if not importlib.util.find_spec("skglm"):
        return None
    from skglm import datafits, penalties, solvers

    penalty = {
        "elastic-net": lambda alpha: penalties.L1_plus_L2(2 * alpha, 0.5),
        "scad": lambda alpha: penalties.SCAD(alpha, 3.7),
        "mcp": lambda alpha: penalties.MCPenalty(alpha, 3.0),
    }[kind]

    def solve(X: np.ndarray, y: np.ndarray, alpha: float, coef: np.ndarray) -> np.ndarray:
        solver, used = solvers.AndersonCD(fit_intercept=False, p0=max(10, np.count_nonzero(coef))), coef != 0
        datafit = datafits.Quadratic()
        datafit.initialize(X, y)
        return np.asarray(solver.solve(X, y, datafit, penalty(alpha), coef.copy(), X[:, used] @ coef[used])[0])

    solve(np.asfortranarray(np.eye(20)[:, :15]), np.arange(20.0), 0.01, np.zeros(15))  # which compiles it
    return _cross_validated(solve)


def _cross_validated(solve: Solve) -> Contender:
    """For solvers with no tuning of their own that works here: warm starts down to 0.01, and our early stopping."""

    def tuned(X: np.ndarray, y: np.ndarray, folds: np.ndarray) -> Timed:
        alphas, margin = (
            np.abs(y @ X).max() / len(y) * np.logspace(0, -2, 67),
            stopping_margin(np.eye(10)[folds].T, True),
        )
        centres = [(X[folds != k].mean(axis=0), y[folds != k].mean()) for k in range(10)]
        parts = [(np.asfortranarray(X[folds != k] - x), y[folds != k] - c) for k, (x, c) in enumerate(centres)]
        tests = [(X[folds == k] - x, y[folds == k] - c) for k, (x, c) in enumerate(centres)]
        coefs, errors = [np.zeros(X.shape[1]) for _ in parts], list[float]()
        for alpha in alphas:
            coefs = [solve(*part, alpha, coef) for part, coef in zip(parts, coefs, strict=True)]
            errors.append(np.mean([np.mean((b - A @ coef) ** 2) for (A, b), coef in zip(tests, coefs, strict=True)]))
            if errors[-1] > margin * min(errors) and len(errors) > np.argmin(errors) + PATIENCE:
                break
        whole, coef = np.asfortranarray(X), np.zeros(X.shape[1])
        for alpha in alphas[: np.argmin(errors) + 1]:
            coef = solve(whole, y, alpha, coef)
        return Timed(coef != 0, 0.0)

    return lambda data, seed: functools.partial(tuned, *_standardised(data, seed))
