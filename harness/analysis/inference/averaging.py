"""A variable's effect over the plausible models, the test of it, and an interval that allows for that test."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from .fitting import Columns, Fits

LEVEL = 0.05
"""The false discovery rate of the tests, and what each interval may miss."""
_LEAST_FREEDOM = 3
_SEPARATED = 3  # the likelihood ratio over Wald's statistic, from which the near end is by the profile likelihood
_SURE = 0.985  # a larger share of the drawn models is too coarse to tell the odds


class Averaged(NamedTuple):
    coef: np.ndarray
    covariance: np.ndarray
    """Within the models and between them (Buckland, Burnham and Augustin 1997)."""
    freedom: float
    correction: float
    """What Wald's statistic is multiplied by, to be like the likelihood ratio's."""
    commonest: tuple[Fits, Columns, Columns] | None = None
    """Of the models: its fits, its columns, and those of the variable."""

    @property
    def statistic(self) -> float:
        return float(self.coef @ np.linalg.pinv(self.covariance, hermitian=True) @ self.coef)

    @property
    def p_value(self) -> float:
        return float(stats.f.sf(self.statistic * self.correction / len(self.coef), len(self.coef), self.freedom))

    def intervals(self, level: float, share: float) -> np.ndarray:
        """Given that the p-value was under this level, and that the variable's share of the models was over ½.

        Shape (coefficients, 3): the ends, and 1 where the outcomes are separated.
        """
        threshold = len(self.coef) * stats.f.isf(level, len(self.coef), self.freedom) / self.correction
        if 0.5 < share < _SURE:  # the odds of being in a model grow as exp(statistic / 2)
            threshold = max(threshold, self.statistic - 2 * np.log(share / (1 - share)) / self.correction)
        errors = np.sqrt(np.diag(self.covariance))
        z = self.coef / errors
        # The statistic is z² and a part that is independent of z, so passing truncates z.
        cuts = np.sqrt(np.maximum(threshold - (self.statistic - z**2), 0))
        ends = [
            np.sort(np.sign(each or 1) * _ends(abs(each), cut, self.freedom)) for each, cut in zip(z, cuts, strict=True)
        ]
        found = np.column_stack([np.array(ends) * errors[:, None], np.zeros(len(z))])
        for j, near in self._near_ends_if_separated(z, (threshold * self.correction) ** 0.5):
            found[j, 2] = 1
            if near:
                found[j, int(z[j] < 0)] = near
        return found

    def _near_ends_if_separated(self, z: np.ndarray, cut: float) -> Iterator[tuple[int, float]]:
        """Wald's interval then reaches no effect, however strong the evidence, so these are by the profile."""
        if self.commonest is None or len(self.commonest[2]) < len(z):  # as with several classes
            return
        fits, columns, own = self.commonest
        for j, column in enumerate(own):
            ratio = fits.likelihood_over_wald(columns, (column,))
            if ratio > _SEPARATED and (size := abs(z[j]) * ratio**0.5) > 2:
                near = _ends(size, min(size, cut), self.freedom)[0]
                yield j, fits.profiled(columns, column, size - near) if near > 0 else 0.0


def averaged(own: Columns, others: Counter[tuple[Fits, Columns]]) -> Averaged | None:
    """`own` is added to each set of other columns, on its imputation. None if those leave too few rows to judge by."""
    models = [(fits, tuple(sorted({*own, *each})), count) for (fits, each), count in others.most_common()]
    models = [(fits, columns, count) for fits, columns, count in models if fits.freedom(columns) >= _LEAST_FREEDOM]
    counts = np.array([count for *_, count in models])
    if 2 * counts.sum() <= others.total():
        return None
    shares, (fits, commonest, _) = counts / counts.sum(), models[0]
    coefs, covariances, freedoms = map(np.array, zip(*(on.estimate(each, own) for on, each, _ in models), strict=True))
    coef, freedom = shares @ coefs, float(shares @ freedoms)
    covariance = np.tensordot(shares, covariances, 1) + (coefs - coef).T * shares @ (coefs - coef)
    return Averaged(coef, covariance, freedom, fits.likelihood_over_wald(commonest, own), (fits, commonest, own))


def step_up(p_values: list[float], tests: int) -> float:
    """Benjamini and Hochberg's level. The variables that were not tested count as having a p-value of 1."""
    levels = LEVEL * np.arange(1, len(p_values) + 1) / tests
    return float(levels[np.sort(p_values) <= levels].max(initial=LEVEL / tests))


def _ends(z: float, cut: float, freedom: float) -> np.ndarray:
    """For the mean of a t variable that is seen only beyond ±cut (Zhong and Prentice 2008).

    The far end is never nearer than the usual one, so that the interval holds the estimate.
    """
    law, reach = stats.t(freedom), float(stats.t.isf(LEVEL / 2, freedom))

    def excess(mean: float) -> float:
        return float(law.sf(z - mean) / max(law.sf(cut - mean) + law.cdf(-cut - mean), 1e-300) - LEVEL / 2)

    start = -reach - cut - 1
    near = optimize.brentq(excess, start, z, xtol=1e-6) if excess(start) < 0 else start
    return np.array([min(near, z - reach), z + reach])
