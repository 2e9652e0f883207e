"""A plugin of quick selectors and DGPs that can be told to misbehave. It imports only numpy, so workers start fast."""

import ctypes
import faulthandler
import os
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import harness

MARK = 77.0


def misbehave(fault):
    if fault == "raise":
        raise RuntimeError("on purpose")
    if fault == "hang":
        while True:
            pass
    if fault == "hang-in-c":
        re.match("(a*)*b", "a" * 99) if os.name == "nt" else ctypes.PyDLL(None).sleep(
            1000
        )  # holds the interpreter lock
    if fault == "segfault":
        faulthandler._sigsegv()
    if fault == "exit":
        sys.exit(0)
    if fault == "hard-exit":
        os._exit(0)
    if fault == "memory":
        _ = np.ones(40_000_000)
        time.sleep(0.3)
    if fault == "memory-burst":
        np.ones(15_000_000)
    if fault == "print":
        print("x" * 5_000_000)
        os.write(2, b"x" * 5_000_000)
    if fault == "warn":
        warnings.warn("look out", stacklevel=1)
    if fault == "decline":
        raise harness.Decline("not for me")


class Top:
    """The variables most correlated with y, and one at random. It misbehaves on marked draws."""

    def __init__(self, size=3, fault=None, pause=0.0, random_state=None):
        self.size, self.fault, self.pause, self.random_state = size, fault, pause, random_state

    def fit(self, X, y):
        time.sleep(self.pause)
        self.scores_ = np.abs(y @ X)
        self.support_ = self.scores_ >= np.sort(self.scores_)[-self.size]
        self.support_[np.random.default_rng(self.random_state).integers(X.shape[1])] = True
        if X[0, -1] == MARK:
            misbehave(self.fault)
            if self.fault == "overwrite":
                X[:], y[:] = 0, 0
            if self.fault == "wrong-length":
                self.support_ = self.support_[1:]
            if self.fault == "nans":
                self.support_ = np.full(X.shape[1], np.nan)
            if self.fault == "nan-coef":
                self.coef_ = np.full(X.shape[1], np.nan)
        return self

    def get_support(self):
        return self.support_


def toy(rng, *, n=30, p=10, fault=None, mark=0.5):
    """Three true variables. A share `mark` of the draws is marked, and misbehaves."""
    if log := os.environ.get("DRAW_LOG"):
        with Path(log).open("a") as file:
            file.write(f"{os.getpid()}\n")
    X, coef = rng.normal(size=(n, p)), np.where(np.arange(p) < 3, 1.0, 0.0)
    y = X @ coef + rng.normal(size=n)
    if rng.random() < mark:
        X[0, -1] = MARK
        misbehave(fault)
        if fault == "wrong-length":
            y = y[1:]
        if fault == "nans":
            y[0] = np.nan
    return harness.Dataset(X, y, coef)


@harness.hookimpl
def harness_selectors():
    return {"top": Top}


@harness.hookimpl
def harness_dgps():
    return {"toy": toy}
