"""Methods as their author wrote them for b334cbb. Never edit this file: stored runs hold its digest."""

import numpy as np


def top(X, y, k=3):
    return np.abs((y - y.mean()) @ X).argsort()[-k:]


def shrunk(X, y, family):
    slopes = (y - y.mean()) @ X / len(y)
    coef = np.where(np.abs(slopes) > np.sort(np.abs(slopes))[-4], slopes, 0)
    return {"coef": coef, "note": f"The FDR is not assured for {family}.", "nominal_fdr": 0.2}
