"""What the methods on trees ask of scikit-learn's."""

import numpy as np
import sklearn
from sklearn.ensemble import (
    ExtraTreesRegressor,
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    RandomForestRegressor,
)

from .compiled.compilation import Matrix, Vector

_LEARNING_RATE = 0.3  # XGBoost's
_LEAST_LEAF = 4  # rows, as its least weight of a leaf allows for two classes. That also stands in for its ridge.


def stump_gains(X: Matrix, y: Vector, has_classes: bool, stumps: int, share: float, rng: np.random.Generator) -> Vector:
    """Each column's mean gain in the boosted stumps that use it, scaled to sum to 1. Each sees a `share` of them."""
    if np.ptp(y) == 0:
        return np.zeros(X.shape[1])
    model = (GradientBoostingClassifier if has_classes else GradientBoostingRegressor)(
        n_estimators=stumps,
        learning_rate=_LEARNING_RATE,
        max_depth=1,
        min_samples_leaf=_LEAST_LEAF,
        max_features=share,
        random_state=_seed(rng),
    )
    with sklearn.config_context(assume_finite=True):
        model.fit(X, y)
    roots = np.array([stump.tree_.feature[0] for stump in model.estimators_[:, 0]])
    gains = model.feature_importances_ / np.maximum(np.bincount(roots[roots >= 0], minlength=X.shape[1]), 1)
    return np.asarray(gains / gains.sum()) if gains.sum() > 0 else np.zeros(X.shape[1])


def forest_importances(X: Matrix, y: Vector, trees: int, depth: int, rng: np.random.Generator) -> Vector:
    """By impurity, with a third of the columns at each split. For two classes the variance is Gini's impurity."""
    forest = RandomForestRegressor(trees, max_depth=depth, max_features=1 / 3, random_state=_seed(rng))
    return np.asarray(forest.fit(X, y).feature_importances_)


def forest_means(X: Matrix, y: Vector, new_rows: Matrix) -> Vector:
    """By extremely randomised trees (Geurts, Ernst and Wehenkel 2006). With no column, y's own mean."""
    if not X.shape[1]:
        return np.full(len(new_rows), y.mean())
    return np.asarray(ExtraTreesRegressor(min_samples_leaf=3, random_state=0).fit(X, y).predict(new_rows))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))
