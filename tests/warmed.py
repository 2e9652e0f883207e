"""Imported wherever commands or workers are forked from, so that none of them loads the kernels again.

It compiles nothing: a kernel that is not in the cache waits for a test that needs it.
"""

import contextlib

from numba.core import event

from harness_selectors import SLOPE, TRex
from harness_selectors.solvers import warm_up


class NotCached(Exception):
    pass


class Refusal(event.Listener):
    def on_start(self, event):
        raise NotCached

    def on_end(self, event):
        pass


def load_cached_kernels():
    for load in (warm_up.compile_kernels, TRex().warm_up, SLOPE().warm_up):
        with contextlib.suppress(NotCached), event.install_listener("numba:compile", Refusal()):
            load()


load_cached_kernels()
