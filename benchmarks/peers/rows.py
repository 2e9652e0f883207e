"""The comparisons at the sizes of the methods' papers."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
from sklearn.linear_model import LogisticRegression, lars_path

from harness import Dataset
from harness.discovery.registry import Registry
from harness.model import BINOMIAL
from harness_selectors import PLSS
from harness_selectors.solvers.least_angle.homotopy import Rule, Stop
from harness_selectors.solvers.least_angle.paths import LASSO, least_angle_path
from harness_selectors.solvers.least_angle.sample import weighted_sample
from harness_selectors.solvers.tuning import penalty_per_variable

from .packages import glmnet
from .row import Answers, Contender, Prepared, Row, fitting, same_rates, same_selection

SIZES = ((100, 100), (400, 200), (1200, 600))


def rows(registry: Registry) -> Iterator[Row]:
    fit = fitting(registry)

    sizes = [(f"solar:n={n}:p={p}", 3 if p > 1000 else 7) for p, n in SIZES]
    for dgp, _ in sizes:
        yield Row("whole lasso path", dgp, _path(LASSO), {"lars_path": _lars_path}, _same_path)
    for dgp, draws in sizes:
        peers = {name: fit(f"peer-{name}") for name in ("LassoCV", "LassoLarsCV")}
        yield Row("10-fold lasso", dgp, fit("lasso"), peers, same_selection, draws)
    for dgp, _ in sizes:
        peers = {"cv.glmnet": glmnet(shared=True)}
        yield Row("10-fold lasso, shared λ", dgp, fit("lasso:grid=100"), peers, same_selection)
    for dgp, _ in sizes:
        ours, peers = fit("lasso:grid=100:early_stop=false"), {"cv.glmnet": glmnet(shared=True)}
        yield Row("10-fold lasso, shared λ, no early stop", dgp, ours, peers, same_selection, 3)
    for name, entry in (("solar", "solar"), ("bsolar", "bsolar:subsamples=3")):
        for dgp, draws in sizes:
            peers = {"plain, on lars_path": fit(f"peer-{name}")}
            yield Row(entry, dgp, fit(entry), peers, same_selection, draws)
    for dgp, _ in sizes[:2]:
        ours, peers = fit("bolasso:bootstraps=16:threshold=S"), {"LassoLarsCV loop": fit("peer-bolasso:bootstraps=16")}
        yield Row("bolasso, 16 bootstraps", dgp, ours, peers, same_selection, 3)
    for name in ("stability", "et-lasso"):
        peers = {"plain, on lars_path": fit(f"peer-{name}")}
        yield Row(name, "solar:n=500:p=1000", fit(name), peers, same_selection)
    for p in (500, 2500):
        peers = {"abess package": fit("peer-abess")}
        yield Row("abess", f"abess:p={p}", fit("abess"), peers, _sic, 21)
    for n, p, k in ((200, 50, 5), (500, 500, 10), (500, 2500, 10)):
        searches = {"all sizes": "seq", "golden section": "gs"}
        peers = {f"abess package, {name}": fit(f"peer-logistic-abess:search={each}") for name, each in searches.items()}
        dgp = f"logistic:n={n}:p={p}:k={k}:rho=0.5"
        yield Row("abess, two classes", dgp, fit("abess"), peers, _sic, 21)
    ar1 = "et-lasso:design=ar1:k=15"
    peers = {name: fit(f"peer-{name}") for name in ("knockpy", "hidimstat")}
    yield Row("knockoff, coefficient difference", ar1, fit("knockoff"), peers, same_rates, 5)
    peers = {"knockpy": fit("peer-knockpy:statistic=signed-max")}
    yield Row("knockoff, signed max", ar1, fit("knockoff:statistic=signed-max"), peers, same_rates, 5)
    for p, n in SIZES:
        ours, peers = _path(Rule(delta=0.25), n - 10), {"our lasso path": _path(LASSO, n - 10)}
        yield Row("FLASH path, δ = ¼", f"solar:n={n}:p={p}", ours, peers, _same_steps, 15, is_cost=True)
    peers = {"itself at 10,000/500": fit("plss")}
    yield Row("plss", "plss-wide:p=100000", fit("plss"), peers, _memory, 5, "plss-wide:p=10000", is_cost=True)


def _standardised(data: Dataset) -> tuple[np.ndarray, np.ndarray]:
    return (data.X - data.X.mean(axis=0)) / data.X.std(axis=0), data.y - data.y.mean()


def _path(rule: Rule, steps: int | None = None) -> Contender:
    def prepare(data: Dataset, seed: int) -> Prepared:
        X, y = _standardised(data)
        return lambda: least_angle_path(weighted_sample(X, y), rule, Stop(steps=steps) if steps else Stop())

    return prepare


def _lars_path(data: Dataset, seed: int) -> Prepared:
    X, y = _standardised(data)
    return lambda: lars_path(X, y, method="lasso", max_iter=100_000)


def _same_path(answers: Answers) -> str:
    # lars_path ends a hair short of alpha = 0, so its last point is left out.
    gaps = [
        np.abs(ours.coef_at(alpha) - coef).max()
        for _, ours, (alphas, _, coefs) in answers
        for alpha, coef in zip(alphas[:-1], coefs.T, strict=False)
    ]
    return f"coefficients within {max(gaps):.0e}"


def _same_steps(answers: Answers) -> str:
    return f"as many steps on {sum(len(a.alphas) == len(b.alphas) for _, a, b in answers)} of {len(answers)}"


def _sic(answers: Answers) -> str:
    def sic(data: Dataset, support: np.ndarray) -> float:
        (n, p), design = data.X.shape, np.column_stack([data.X[:, support], np.ones(len(data.y))])
        if data.family == "binomial":
            model = LogisticRegression(C=1e6 / n, fit_intercept=False, tol=1e-10, max_iter=5000).fit(design, data.y)
            misfit = np.mean(BINOMIAL.deviance(model.decision_function(design), data.y))
        else:
            misfit = np.log(np.mean((data.y - design @ np.linalg.lstsq(design, data.y)[0]) ** 2))
        return n * misfit + support.sum() * penalty_per_variable("sic", n, p)

    gaps = np.array([sic(data, ours.get_support()) - sic(data, peer.get_support()) for data, ours, peer in answers])
    return f"SIC lower on {np.sum(gaps < -1e-6)}, equal on {np.sum(abs(gaps) <= 1e-6)}, higher on {np.sum(gaps > 1e-6)}"


def _memory(answers: Answers) -> str:
    data = answers[0][0]
    X = data.X.copy()
    tracemalloc.start()
    PLSS(random_state=0).fit(X, data.y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"peak memory {1 + peak / X.nbytes:.1f} times X, with X"
