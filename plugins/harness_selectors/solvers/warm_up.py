"""Compiling every kernel, or loading it from the cache, ahead of a timed fit."""

import contextlib
import functools
import getpass
import sys
import tempfile
from pathlib import Path

import filelock
import numpy as np
from numba.core import event

from .compiled.compilation import SOURCE_DIGEST
from .knockoffs.construction import side_by_side
from .lasso import Search, lasso_entries, tuned_lasso
from .least_angle.permuted import entries_before_permuted
from .least_angle.sample import weighted_sample
from .least_angle.walk import Rule, Stop
from .least_squares import nested_errors, refit
from .problem import Problem, units_of
from .relaxed_paths import best_relaxed_fit
from .subsets.exhaustive import all_subsets
from .subsets.splicing import best_subsets


@functools.cache
def compile_kernels() -> None:
    """Of processes that start together, one compiles while the others wait and then read its cache."""
    with contextlib.ExitStack() as locks, event.install_listener("numba:compile", _LockOnFirstCompilation(locks)):
        _call_every_kernel()


class _LockOnFirstCompilation(event.Listener):
    """Reading the cache needs no lock, so warm workers start side by side."""

    def __init__(self, locks: contextlib.ExitStack) -> None:
        self._locks, self._tried = locks, False

    def on_start(self, event: object) -> None:
        if not self._tried:
            self._tried = True
            print("Compiling the numerical kernels, once.", file=sys.stderr)
            with contextlib.suppress(OSError, KeyError):  # with no lock each process compiles: slower, but right
                name = f"harness-{getpass.getuser()}-{SOURCE_DIGEST}.lock"
                self._locks.enter_context(filelock.FileLock(Path(tempfile.gettempdir()) / name))

    def on_end(self, event: object) -> None:
        pass


def _call_every_kernel() -> None:
    rng = np.random.default_rng(0)
    table = rng.standard_normal((12, 4))
    table = units_of(table).standardise(table)
    X, y = table[:, :3].copy(), table[:, 3].copy()
    problem = Problem(X, y)
    splits = problem.folds(2, rng)
    tuned_lasso(splits, Search())
    tuned_lasso(splits, Search(grid=3, descent=True))
    lasso_entries(problem, Stop())
    best_relaxed_fit(splits, [Rule()], np.ones(1), early_stop=True)
    nested_errors(weighted_sample(X, y), splits.held_out[0], np.arange(3))
    best_subsets(X, y, 2, 2, 0.01)
    side_by_side(X, X, np.ones(3, dtype=bool))
    all_subsets(table.T @ table / len(table), 2)
    entries_before_permuted(problem, np.arange(3), rng.permutation(len(X)))
    refit(Problem(X, 1.0 * (y > 0), binary=True), np.ones(3, dtype=bool))
    refit(problem, np.ones(3, dtype=bool))
