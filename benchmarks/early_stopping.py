"""How often stopping early changes a selection: `python -m benchmarks.early_stopping`."""

import click
import numpy as np
import threadpoolctl

from harness.discovery.registry import Registry
from harness.execution.fitting import Fitter, draw
from harness.output.formatting import text_table
from harness.planning.entries import resolve
from harness.planning.entry import Entry
from harness.planning.study import default_dgps

LINEAR = [
    *default_dgps(with_data=False),
    "solar:n=200:p=400",
    "linear:n=50:p=200:k=10:snr=2",
    "linear:n=100:k=0",
    "abess-low",
]
BINARY = ["logistic", "flash-bernoulli:n=200:p=50:rho=0.5:signal=gaussian"]
CASES = [
    *((name, LINEAR, 200) for name in ("lasso", "adaptive-lasso", "relaxed-lasso", "forward", "flash")),
    *((name, LINEAR, 25) for name in ("flash:variant=block", "bolasso:bootstraps=32", "elastic-net", "scad", "mcp")),
    *((name, BINARY, 50) for name in ("lasso", "relaxed-lasso", "forward", "flash")),
]


def changed(early: Fitter, exhaustive: Fitter, dgp: Entry, replicate: int) -> bool:
    data = draw(dgp, 0, replicate)
    return not np.array_equal(*(fitter.fit(data, replicate)[0].get_support() for fitter in (early, exhaustive)))


@click.command()
@click.option("--first", default=0, help="Start from this row of the table, counting from 0.")
def main(first: int) -> None:
    registry, rows = Registry(), []
    threadpoolctl.threadpool_limits(1)
    for name, settings, replicates in CASES[first:]:
        early, exhaustive = map(Fitter, resolve("selector", f"{name}:early_stop=true/false", registry))
        dgps = resolve("DGP", settings, registry)
        counts = [sum(changed(early, exhaustive, dgp, replicate) for replicate in range(replicates)) for dgp in dgps]
        same = 1 - sum(counts) / (replicates * len(dgps))
        kind = "binary" if settings is BINARY else "linear"
        rows.append([name, kind, f"{replicates * len(dgps):,}", f"{same:.1%}", " ".join(map(str, counts))])
        click.echo(" ".join(rows[-1]), err=True)
    click.echo(text_table(("selector", "response", "draws", "same", "changed, by DGP"), rows, left=(0, 1, 4)))


if __name__ == "__main__":
    main()
