"""Today's rivals beside their oracles."""

from collections.abc import Iterator

import numpy as np

from harness.discovery.registry import Registry

from .row import Answers, Row, fitting, same_rates, same_selection

TALL, WIDE = (f"linear:n={n}:p={p}:k={k}:rho=0.3:snr=3:n_test=0" for n, p, k in ((500, 100, 20), (300, 1000, 15)))


def both(answers: Answers) -> str:
    return f"{same_selection(answers)}; {same_rates(answers)}"


def same_scores(answers: Answers) -> str:
    return f"scores within {max(np.abs(ours.scores_ - peer.scores_).max() for _, ours, peer in answers):.1g}"


def rival_rows(registry: Registry) -> Iterator[Row]:
    fit = fitting(registry)

    for dgp in (TALL, WIDE):
        few = dgp.replace("k=20", "k=8").replace("k=15", "k=8")  # within SuSiE's 10 effects
        yield Row("susie", few, fit("susie"), {"pysusie": fit("oracle-pysusie")}, same_selection)
        yield Row("slope", dgp, fit("slope"), {"sortedl1": fit("oracle-sortedl1")}, same_selection)
        peers = {"plain, on LassoLarsCV": fit("oracle-mds:splits=10")}
        yield Row("mds, 10 splits", dgp, fit("mds:splits=10"), peers, same_selection, 3)
        yield Row("unilasso", dgp, fit("unilasso"), {"plain, on LassoCV": fit("oracle-unilasso")}, same_selection)
        package = "statsmodels" if dgp == TALL else "hidimstat"
        work = "bh, least squares" if dgp == TALL else "bh, debiased"
        yield Row(work, dgp, fit("bh"), {package: fit(f"oracle-{package}")}, both, 7 if dgp == TALL else 3)
        yield Row("t-rex", dgp, fit("t-rex"), {"trexselector": fit("oracle-trexselector")}, both, 5)
        yield Row("ipss", dgp, fit("ipss"), {"ipss": fit("oracle-ipss")}, both)
    # On the noisier draws above hidimstat's lasso takes minutes, which would flatter us.
    peers = {"hidimstat": fit("peer-hidimstat:repeats=5")}
    yield Row("knockoff, 5 repeats", "et-lasso:design=ar1:k=25", fit("knockoff:repeats=5"), peers, both, 3)


def further_rows(registry: Registry) -> Iterator[Row]:
    fit, small = fitting(registry), "linear:n=100:p=12:k=4:rho=0.7:snr=1:n_test=0"
    yield Row("slab", small, fit("slab:noise=gaussian"), {"enumeration": fit("oracle-enumeration")}, same_scores, 3)
    for dgp in (TALL, WIDE):
        yield Row("slab", dgp, fit("slab"), {"our lasso": fit("lasso")}, same_rates, is_cost=True)
        yield Row("l0l2", dgp, fit("l0l2"), {"fastsparsegams": fit("oracle-l0learn")}, both, 3)
    binary = "logistic:n=800:p=30:k=8:rho=0.3:amplitude=0.6:n_test=0"
    for ours, package, oracle in (
        ("l0l2", "fastsparsegams", "l0learn"),
        ("slope", "sortedl1", "logistic-sortedl1"),
        ("bh", "statsmodels", "wald"),
        ("ipss", "ipss", "logistic-ipss"),
    ):
        yield Row(f"{ours}, two classes", binary, fit(ours), {package: fit(f"oracle-{oracle}")}, both, 3)
    curved = "nonlinear:n=300:p=60:shape=smooth:rho=0.3:n_test=0"
    yield Row("dcor", curved, fit("dcor"), {"dcor": fit("oracle-dcor")}, same_scores)
    yield Row("hsic-lasso, 5 kept", curved, fit("hsic-lasso:size=5"), {"pyHSICLasso": fit("oracle-hsic")}, both)
    ours = fit("boruta:rounds=30:trees=100")
    yield Row("boruta, 30 rounds of 100 trees", curved, ours, {"BorutaPy": fit("oracle-boruta")}, both, 3)
    yield Row("ipss, boosting", curved, fit("ipss:learner=boosting"), {"ipss": fit("oracle-boosted-ipss")}, both, 3)
