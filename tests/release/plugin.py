"""A plugin as its author wrote it for ff5fe1b. Its names were free then. Never edit it: stored runs hold its digest."""

import numpy as np

import harness


class Top:
    def __init__(self, size=3, label="mine", random_state=None):
        self.size, self.label, self.random_state = size, label, random_state

    def fit(self, X, y):
        if self.label == "broken":
            raise RuntimeError("on purpose")
        self.scores_ = np.abs(y @ X)
        self.support_ = self.scores_ >= np.sort(self.scores_)[-self.size]
        self.support_[np.random.default_rng(self.random_state).integers(X.shape[1])] = True
        return self

    def get_support(self):
        return self.support_


def heavy_tails(rng, *, n=30, p=12):
    X, coef = rng.standard_normal((n, p)), 1.0 * (np.arange(p) < 3)
    return harness.Dataset(X, X @ coef + rng.standard_t(3, n), coef)


@harness.hookimpl
def harness_selectors():
    return {"susie": Top, "slope": Top(size=5)}


@harness.hookimpl
def harness_dgps():
    return {"heavy-tails": heavy_tails}
