"""Other implementations as selectors: `harness run --plugin benchmarks/peers/plugin.py`.

Those written on scikit-learn draw their folds and subsamples as the built-in ones do, so that for one seed the
answers can be compared exactly. A peer whose package is missing is not offered.
"""

import importlib.util
import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.linear_model import LassoCV, LassoLarsCV, lars_path

import harness
from harness_selectors.solvers.folds import random_folds


class Peer(BaseEstimator):
    families: tuple[str, ...] = ("gaussian",)

    def __init__(self, random_state: int | None = None) -> None:
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        X = X - X.mean(axis=0)
        X /= np.maximum(np.sqrt(np.einsum("ij,ij->j", X, X) / len(X)), 1e-300)
        with warnings.catch_warnings(action="ignore"):
            chosen = self._select(X, (y - y.mean()) / y.std(), np.random.default_rng(self.random_state))
        self.support_ = np.zeros(X.shape[1], dtype=bool)
        self.support_[chosen] = True
        return self

    def get_support(self) -> np.ndarray:
        return self.support_

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError


def _splits(held_out: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """scikit-learn's form of folds, over the rows repeated as often as the folds hold them."""
    fold_of = np.repeat(np.tile(np.arange(len(held_out)), held_out.shape[1]), held_out.T.ravel().astype(int))
    return [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(len(held_out))]


def _lasso_lars_cv(X: np.ndarray, y: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    rows, cv = np.repeat(np.arange(len(y)), counts), _splits(random_folds(counts.astype(float), 10, rng))
    return LassoLarsCV(cv=cv, max_iter=100_000, max_n_alphas=100_000).fit(X[rows], y[rows]).coef_ != 0


class ScikitLassoLarsCV(Peer):
    """scikit-learn's LassoLarsCV, 10 folds."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return _lasso_lars_cv(X, y, np.ones(len(y), dtype=int), rng)


class ScikitLassoCV(Peer):
    """scikit-learn's LassoCV, 10 folds."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return LassoCV(cv=_splits(random_folds(np.ones(len(y)), 10, rng))).fit(X, y).coef_ != 0


def _plain_solar(X: np.ndarray, y: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    rows = rng.permutation(rows)
    validation, training = np.split(rows, [round(0.2 * len(rows))])
    q = np.zeros(X.shape[1])
    for removed in random_folds(np.isin(np.arange(len(y)), training) * 1.0, 10, rng):
        kept = training[removed[training] == 0]
        part, stages = X[kept] - X[kept].mean(axis=0), min(len(kept), X.shape[1])
        order = lars_path(part / part.std(axis=0), y[kept] - y[kept].mean(), max_iter=stages, return_path=False)[1]
        q[order] += (stages - np.arange(len(order))) / stages / 10
    errors, design = {}, np.column_stack([X, np.ones(len(y))])
    for c in np.linspace(1, 0, 51):
        columns = (*np.flatnonzero(q >= c - 1e-9), -1)
        if len(columns) <= len(training) and columns not in errors:
            chosen = design[np.ix_(training, np.array(columns))]
            coef = np.linalg.solve(chosen.T @ chosen, chosen.T @ y[training])
            errors[columns] = np.mean((y[validation] - design[validation][:, columns] @ coef) ** 2)
    return np.array(min(errors, key=errors.__getitem__)[:-1], dtype=int)


class PlainSolar(Peer):
    """Solar's Algorithms 1 and 2 on scikit-learn's lars_path."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return _plain_solar(X, y, np.arange(len(y)), rng)


class PlainBSolar(Peer):
    """Bsolar-3 on `PlainSolar`."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        picks = [_plain_solar(X, y, each.permutation(len(y))[: round(0.9 * len(y))], each) for each in rng.spawn(3)]
        return np.bincount(np.concatenate(picks), minlength=X.shape[1]) == 3


class PlainBolasso(Peer):
    """Bolasso-S as a loop of LassoLarsCV."""

    def __init__(self, bootstraps: int = 256, random_state: int | None = None) -> None:
        self.bootstraps = bootstraps
        self.random_state = random_state

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        n = len(y)
        supports = [
            _lasso_lars_cv(X, y, np.bincount(each.integers(n, size=n), minlength=n), each)
            for each in rng.spawn(self.bootstraps)
        ]
        return np.mean(supports, axis=0) >= 0.9


def _entries(X: np.ndarray, y: np.ndarray, steps: int) -> np.ndarray:
    """The variables in order of entry, over a limited number of the lasso's steps."""
    nonzero = lars_path(X, y, method="lasso", max_iter=steps)[2] != 0
    entered = np.flatnonzero(nonzero.any(axis=1))
    return entered[np.argsort(nonzero[entered].argmax(axis=1), kind="stable")]


class PlainStability(Peer):
    """Stability selection on lars_path with its step limit."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        q, counts = int(np.sqrt(0.5 * X.shape[1])), np.zeros(X.shape[1])
        for each in rng.spawn(100):
            rows, steps = each.permutation(len(y))[: len(y) // 2], q
            half, response = X[rows], y[rows] - y[rows].mean()
            half -= half.mean(axis=0)
            while len(order := _entries(half, response, steps)) < q and steps < 10 * q:
                steps += 4  # a variable left the path
            counts[order[:q]] += 1
        return counts >= 75


class PlainETLasso(Peer):
    """ET-Lasso on lars_path, with a step limit that doubles until a permuted column enters."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        kept, steps = np.arange(X.shape[1]), 32
        for _ in range(2):
            augmented = np.hstack([X[:, kept], X[rng.permutation(len(y))]])
            while ((order := _entries(augmented, y, steps)) < len(kept)).all() and steps < 4 * len(y):
                steps *= 2
            kept = np.sort(kept[order[: np.argmax(np.append(order >= len(kept), True))]])
            steps = len(kept) + 2
        return kept


class LogisticAbessPackage(Peer):
    """The abess package's logistic regression, with SIC, over all sizes or by its golden-section search."""

    families = ("binomial",)

    def __init__(self, *, search: str = "seq", random_state: int | None = None) -> None:
        self.search, self.random_state = search, random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        from abess import LogisticRegression

        self.support_ = LogisticRegression(ic_type="gic", path_type=self.search).fit(X, y).coef_ != 0
        return self


class AbessPackage(Peer):
    """The abess package, with SIC."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        from abess import LinearRegression

        self.support_ = LinearRegression(ic_type="gic").fit(X, y).coef_ != 0
        return self


class Knockpy(Peer):
    """knockpy's equicorrelated Gaussian knockoffs, from the Ledoit-Wolf covariance."""

    def __init__(self, statistic: str = "lasso", random_state: int | None = None) -> None:
        self.statistic = statistic
        self.random_state = random_state

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from knockpy import KnockoffFilter

        np.random.seed(rng.integers(2**31))
        settings = {"zstat": "lars_path", "antisym": "sm"} if self.statistic == "signed-max" else {}
        knockoffs = KnockoffFilter("lasso", "gaussian", settings, {"method": "equicorrelated"})
        return knockoffs.forward(X, y, fdr=0.1) > 0


class Hidimstat(Peer):
    """hidimstat's equicorrelated Gaussian knockoffs, with the lasso's coefficient difference."""

    def __init__(self, repeats: int = 1, random_state: int | None = None) -> None:
        self.repeats = repeats
        self.random_state = random_state

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from hidimstat import ModelXKnockoff

        knockoffs = ModelXKnockoff(n_repeats=self.repeats, random_state=int(rng.integers(2**31)))
        knockoffs.fit_importance(X, y)
        # One repeat has no e-values, and the package then uses knockoff+.
        return np.asarray(knockoffs.fdr_selection(0.1, "ebh", evalues=True), dtype=bool)


@harness.hookimpl
def harness_selectors() -> dict[str, Any]:
    packaged = {"abess": AbessPackage, "knockpy": Knockpy, "hidimstat": Hidimstat}
    peers: dict[str, Any] = {
        "LassoLarsCV": ScikitLassoLarsCV,
        "LassoCV": ScikitLassoCV,
        "solar": PlainSolar,
        "bsolar": PlainBSolar,
        "bolasso": PlainBolasso,
        "stability": PlainStability,
        "et-lasso": PlainETLasso,
    }
    peers |= {name: peer for name, peer in packaged.items() if importlib.util.find_spec(name)}
    peers |= {"logistic-abess": LogisticAbessPackage} if "abess" in peers else {}
    return {f"peer-{name}": peer for name, peer in peers.items()}
