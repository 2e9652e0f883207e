"""As `oracles`, for slab, L0L2, the nonlinear rivals and the rivals' forms for two classes."""

import contextlib
import importlib.util
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestRegressor

import harness
from benchmarks.calibration.enumeration import enumerated_probabilities
from benchmarks.peers.plugin import Peer

Q = 0.1


class EitherFamily(Peer):
    """`Peer` centres y, so class 1 is where it is positive."""

    families = ("gaussian", "binomial")


class Enumeration(Peer):
    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        self.scores_ = enumerated_probabilities(X, y)
        return np.flatnonzero(self.scores_ > 0.5)


class L0Learn(EitherFamily):
    """With the defaults of the R package. It draws its own folds."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        import fastsparsegams

        loss, y = ("Logistic", np.sign(y)) if len(np.unique(y)) == 2 else ("SquaredError", y)
        model = fastsparsegams.cvfit(np.asfortranarray(X), y, loss, "L0L2", num_gamma=10, seed=int(rng.integers(2**31)))
        best = int(np.argmin([np.min(errors) for errors in model.cv_means]))
        return np.flatnonzero(model.coeffs[best][:, int(np.argmin(model.cv_means[best]))].toarray())


class BorutaPackage(Peer):
    """With our forest."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from boruta import BorutaPy

        forest, seed = RandomForestRegressor(max_depth=5, max_features=1 / 3), int(rng.integers(2**31))
        return np.flatnonzero(BorutaPy(forest, n_estimators=100, max_iter=31, random_state=seed).fit(X, y).support_)


class HSICPackage(Peer):
    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from pyHSICLasso import HSICLasso

        model = HSICLasso()
        with contextlib.redirect_stdout(None):
            model.input(X, y)
            model.regression(5, n_jobs=1)
        return np.asarray(model.get_index())


class DcorPackage(Peer):
    def warm_up(self) -> None:
        """It compiles as it is imported."""
        importlib.import_module("dcor")

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        import dcor

        self.scores_ = np.array([dcor.distance_correlation_sqr(column, y) for column in X.T.copy()])
        return np.argsort(-self.scores_)[: int(len(y) / np.log(len(y)))]


class BoostedIPSS(Peer):
    """With our number of pairs, and the paper's preselection."""

    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from ipss import ipss

        np.random.seed(rng.integers(2**31))
        return np.asarray(ipss(X, y, B=50, preselector="gb", target_fdr=Q)["selected_features"], dtype=np.int64)


class LogisticIPSS(EitherFamily):
    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from ipss import ipss

        np.random.seed(rng.integers(2**31))
        return np.asarray(ipss(X, 1.0 * (y > 0), selector="l1", target_fdr=Q)["selected_features"], dtype=np.int64)


class LogisticSortedL1(EitherFamily):
    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        from sortedl1 import Slope

        ones = 1.0 * (y > 0)
        return np.flatnonzero(Slope(alpha=ones.std() / np.sqrt(len(y)), q=Q, loss="logistic").fit(X, ones).coef_)


class Wald(EitherFamily):
    def _select(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        import statsmodels.api as sm

        p_values = sm.Logit(y > 0, sm.add_constant(X)).fit(disp=False).pvalues[1:]
        return np.flatnonzero(sm.stats.multipletests(p_values, Q, "fdr_bh")[0])


@harness.hookimpl
def harness_selectors() -> dict[str, Any]:
    packaged = {
        "enumeration": ("scipy", Enumeration),
        "l0learn": ("fastsparsegams", L0Learn),
        "boruta": ("boruta", BorutaPackage),
        "hsic": ("pyHSICLasso", HSICPackage),
        "dcor": ("dcor", DcorPackage),
        "boosted-ipss": ("ipss", BoostedIPSS),
        "logistic-ipss": ("ipss", LogisticIPSS),
        "logistic-sortedl1": ("sortedl1", LogisticSortedL1),
        "wald": ("statsmodels", Wald),
    }
    return {f"oracle-{name}": each for name, (package, each) in packaged.items() if importlib.util.find_spec(package)}
