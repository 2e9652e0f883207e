"""Whether the promises hold for survival times, counts, several classes and terms."""

from collections.abc import Iterator
from pathlib import Path

from .bounds import FALSE_SELECTIONS, FDR, Promise, judged, ok_fits
from .row import Row

_PROMISES = {
    "knockoff": FDR,
    "stability:subsamples=50": FALSE_SELECTIONS,
    "slab:q=0.1": Promise("slab holds its Bayesian FDR over terms", "fdp", 0.1, "It has no guard beyond its notes."),
}
_STRONG, _NULL = "n=300:p=80:k=15:rho=0.5:n_test=0", "n=100:p=50:k=0:rho=0.5:n_test=0"
_TERMS = "n=400:p=120:k=14:term_size=3:rho=0.5:n_test=0"
_DGPS = [
    *(f"{family}:{setting}" for family in ("survival", "poisson", "multinomial") for setting in (_STRONG, _NULL)),
    f"survival:{_STRONG}:censoring=0.7:times=10",
    f"poisson:{_STRONG}:dispersion=1:exposure=1",
    f"linear:{_TERMS}:amplitude=0.3",
    f"linear:{_NULL}:term_size=5",
    f"logistic:{_TERMS}",
    f"survival:{_TERMS}",
]


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    fits = ok_fits(list(_PROMISES), _DGPS, 100, out / "families", jobs)
    for (dgp, selector), own in fits.groupby(["dgp", "selector"], sort=False):
        yield judged(_PROMISES[str(selector)], f"{selector} on {dgp}", own)
