"""What the knockoff filter says of its own answer. X is standardised, and y plays no part."""

import numpy as np

from .solvers.compiled.compilation import Mask, Matrix, Vector
from .solvers.knockoffs.neighbours import LOOK_ALIKE, Neighbours
from .solvers.knockoffs.shrinkage import AMPLE, Moments, overstated

MANY = 0.1
"""The share of the columns from which a flaw is reported."""
FEW_ROWS = 10
CLOSE = 0.95
"""The correlation with its original at which a knockoff is hard to beat."""


def doubt(moments: Moments, nearest: Neighbours, shrinkage: Vector) -> str:
    """Why Gaussian knockoffs from this estimate of the covariance may not hold the FDR, or ""."""
    X = moments.X
    flaws = {
        "are closer to another than this covariance allows": overstated(shrinkage, nearest.correlation),
        "repeat another or a sum of others": nearest.copied | moments.dependent,
        "vary mostly in a few rows, unlike Gaussian ones": _rest_on_few_rows(X),
    }
    reasons = [f"{found.mean():.0%} of the columns {flaw}" for flaw, found in flaws.items() if found.mean() > MANY]
    if _is_wide_and_collinear(X, shrinkage):
        reasons.insert(0, f"{len(X)} rows cannot give the covariance of {X.shape[1]} collinear columns")
    return f"The FDR is not assured: {'; '.join(reasons[:2])}." if reasons else ""


def why_none(X: Matrix, knockoffs: Matrix, nearest: Neighbours, shrinkage: Vector | None, plus_q: float | None) -> str:
    """The likely reason that no threshold was valid. `plus_q` is the level, if the filter is knockoff+."""
    products, squares = np.einsum("ij,ij->j", X, knockoffs), np.einsum("ij,ij->j", knockoffs, knockoffs)
    likeness = np.median(products / np.sqrt(len(X) * squares))
    if (
        likeness > CLOSE
        or np.median(nearest.correlation) > LOOK_ALIKE
        or (shrinkage is not None and _is_wide_and_collinear(X, shrinkage))
    ):
        return (
            "Too few variables beat their knockoffs: the columns are collinear, so the knockoffs are close to their "
            f"originals (median correlation {likeness:.2f})."
        )
    if plus_q is None:
        return ""
    return (
        f"Knockoff+ selects at least 1/q = {np.ceil(1 / plus_q - 1e-9):.0f} variables or none, and too few "
        "beat their knockoffs. With fewer true variables than that it has almost no power."
    )


def _is_wide_and_collinear(X: Matrix, shrinkage: Vector) -> bool:
    return X.shape[1] > len(X) and bool(np.median(shrinkage) < AMPLE)


def _rest_on_few_rows(X: Matrix) -> Mask:
    # For a rare 0-1 column, n over the kurtosis is the number of ones. A Gaussian's kurtosis is 3.
    kurtosis = np.einsum("ij,ij,ij,ij->j", X, X, X, X) / len(X)
    return (len(X) / kurtosis < FEW_ROWS) & (kurtosis > 10)
