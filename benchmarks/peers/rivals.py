"""Today's rivals beside their oracles."""

from collections.abc import Iterator

from harness.discovery.registry import Registry

from .row import Answers, Row, fitting, same_rates, same_selection

TALL, WIDE = (f"linear:n={n}:p={p}:k={k}:rho=0.3:snr=3:n_test=0" for n, p, k in ((500, 100, 20), (300, 1000, 15)))


def rival_rows(registry: Registry) -> Iterator[Row]:
    fit = fitting(registry)

    def both(answers: Answers) -> str:
        return f"{same_selection(answers)}; {same_rates(answers)}"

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
