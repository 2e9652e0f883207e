"""The default lasso beside a release's, on large draws: `python -m benchmarks.large_lasso CHECKOUT`."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import threadpoolctl

from harness_selectors import Lasso

SHAPES = ((400, 2000), (500, 2000), (300, 3000), (200, 5000), (800, 1000), (1000, 1600), (500, 5000))
DESIGNS = ("independent", "chain", "common factor", "genotypes")


def drawn(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """With numpy alone, so that both releases make the same."""
    rng = np.random.default_rng([2026, seed])
    (n, p), design, rho = SHAPES[seed % len(SHAPES)], DESIGNS[seed % len(DESIGNS)], rng.uniform(0.2, 0.9)
    X = rng.standard_normal((p, n))
    for j in range(1, p * (design in ("chain", "genotypes"))):
        X[j] = rho * X[j - 1] + np.sqrt(1 - rho**2) * X[j]
    X += (design == "common factor") * np.sqrt(rho / (1 - rho)) * rng.standard_normal(n)
    X = np.digitize(X, [0, 1.2]).astype(np.float64) if design == "genotypes" else X
    k = round(np.exp(rng.uniform(np.log(3), np.log(n / 8))))
    signal = rng.standard_normal(k) @ X[rng.choice(p, k, replace=False)]
    snr = np.exp(rng.uniform(np.log(0.25), np.log(16))) * (seed % 20 > 0)
    return X.T.copy(), signal / signal.std() * np.sqrt(snr) + rng.standard_normal(n)


def answers(seeds: range) -> Iterator[tuple[float, list[int]]]:
    for seed in seeds:
        fit = Lasso(random_state=seed).fit(*drawn(seed))
        yield fit.alpha_, np.flatnonzero(fit.support_).tolist()


def error_ratio(seed: int, alpha: float, other: float) -> float:
    """Of the cross-validated errors at two penalties, on the folds' exact paths."""
    from sklearn.linear_model import LassoLars
    from sklearn.preprocessing import scale

    from harness_selectors.solvers.folds import random_folds

    X, y = drawn(seed)
    X, folds = scale(X), random_folds(np.ones(len(y)), 10, np.random.default_rng(seed)) > 0
    fits = [[LassoLars(level, max_iter=10_000).fit(X[~out], y[~out]) for out in folds] for level in (alpha, other)]
    ours, theirs = (
        np.mean([np.mean((fit.predict(X[out]) - y[out]) ** 2) for fit, out in zip(own, folds, strict=True)])
        for own in fits
    )
    return float(ours / theirs)


@click.command()
@click.argument("checkout", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--first", default=0, help="The first seed.")
@click.option("--draws", default=300)
def main(checkout: Path | None, first: int, draws: int) -> None:
    """With no CHECKOUT it prints its own answers."""
    threadpoolctl.threadpool_limits(1)
    seeds = range(first, first + draws)
    if checkout is None:
        return click.echo(json.dumps(list(answers(seeds))))
    command = [sys.executable, "-P", __file__, "--first", str(first), "--draws", str(draws)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (checkout, checkout / "plugins")))}
    released = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    same = 0
    for seed, (alpha, selected), (other, expected) in zip(seeds, answers(seeds), released, strict=True):
        same += selected == expected
        if selected != expected:
            gap, count = error_ratio(seed, alpha, other) - 1, len(set(selected) ^ set(expected))
            click.echo(f"seed {seed}: {count} of {len(expected)} variables differ, and the error by {gap:+.1e}")
    return click.echo(f"The same selection on {same} of {draws}.")


if __name__ == "__main__":
    main()
