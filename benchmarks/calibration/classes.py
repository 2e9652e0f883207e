"""Whether the rivals' forms for two classes hold the FDR that they aim at."""

from collections.abc import Iterator
from pathlib import Path

from .bounds import Promise, judged, ok_fits
from .row import Row

_SELECTORS = ["susie:q=0.1", "bh", "mds:splits=1", "ipss", "slope"]
_DGPS = [
    "logistic:n=800:p=30:k=12:rho=0.3:amplitude=0.5",
    "logistic:n=300:p=150:k=12:rho=0.5:amplitude=1.5",
    "logistic:n=200:p=50:k=0:rho=0.5",
]
_PROMISE = Promise("It holds its FDR on two classes", "fdp", 0.1, "It has no guard beyond its notes.")


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    for (dgp, selector), own in ok_fits(_SELECTORS, _DGPS, 100, out / "classes", jobs).groupby(
        ["dgp", "selector"], sort=False
    ):
        yield judged(_PROMISE, f"{selector} on {dgp}", own)
