"""The covariance behind Gaussian knockoffs, and what the filter says when it cannot be trusted."""

import numpy as np
import pytest
from scipy import linalg, stats
from sklearn.preprocessing import scale

from harness import Decline
from harness_dgps.designs import gaussian_design
from harness_dgps.general import linear
from harness_selectors import Knockoff
from harness_selectors.solvers.knockoffs import construction as knockoffs
from harness_selectors.solvers.knockoffs import neighbours, shrinkage
from tests.problems import regression


def with_twins(n, p, rng, spread=0.1):
    """Independent columns, but that each of the last third is close to one of the first."""
    X = rng.normal(size=(n, p))
    X[:, -(p // 3) :] = X[:, : p // 3] + spread * X[:, -(p // 3) :]
    return X


def note(X, **options):
    return Knockoff(random_state=0, **options).fit(X, X[:, 0] + np.random.default_rng(9).normal(size=len(X))).note_


@pytest.mark.parametrize(("n", "p"), [(25, 8), (12, 20)])
def test_held_out_shrinkage_is_the_best_of_a_loop_that_leaves_out_each_row(n, p):
    X, _ = regression(n, p, rho=0.8)

    def likelihood(delta):
        others = (np.delete(X, i, axis=0) for i in range(n))
        laws = ((rest.mean(axis=0), (1 - delta) * np.cov(rest.T, bias=True) + delta * np.eye(p)) for rest in others)
        return sum(stats.multivariate_normal.logpdf(row, *law) for row, law in zip(X, laws, strict=True))

    expected = max(np.geomspace(0.01, 1, 41), key=likelihood)
    assert shrinkage.held_out_shrinkage(shrinkage.Moments(X)) == pytest.approx(expected)


@pytest.mark.parametrize(("n", "p"), [(60, 20), (20, 60)])
@pytest.mark.parametrize("largest", [0.3, 0.9])
def test_uneven_shrinkage_gives_the_textbook_knockoffs(n, p, largest):
    X, _ = regression(n, p, rho=0.4)
    delta = np.geomspace(0.01, largest, p)
    covariance = np.corrcoef(X.T) * np.sqrt(np.outer(1 - delta, 1 - delta)) + np.diag(delta)
    S = np.diag(delta) * min(1 / largest, 2 * linalg.eigvalsh(covariance, np.diag(delta))[0])
    copies = knockoffs.gaussian_knockoffs(shrinkage.Moments(X), delta, "equicorrelated")(np.random.default_rng(0))
    # Any root of the conditional covariance is valid. This one is symmetric in units of √δ.
    values, vectors = linalg.eigh((2 * S - S @ linalg.solve(covariance, S)) / np.sqrt(np.outer(delta, delta)))
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T * np.sqrt(delta)
    noise = np.random.default_rng(0).standard_normal((n, p)) @ root
    np.testing.assert_allclose(copies, X - X @ linalg.solve(covariance, S) + noise, atol=1e-6)


def test_neighbours_are_found_across_blocks_and_chance_makes_none():
    X = np.random.default_rng(0).normal(size=(60, 700))
    X[:, 650], X[:, 300] = -X[:, 3], X[:, 5] + 0.1 * X[:, 300]
    found = neighbours.neighbours(scale(X))
    assert list(np.flatnonzero(found.copied)) == [3, 650]
    assert list(np.flatnonzero(found.redundant)) == [300, 650]
    assert list(np.flatnonzero(found.correlation > 0.2)) == [5, 300]


def test_the_fdr_holds_among_near_copies_where_ledoit_wolf_breaks_it():
    rates = {"adaptive": [], "ledoit-wolf": []}
    for seed in range(50):
        rng = np.random.default_rng(seed)
        X, true = with_twins(150, 90, rng), np.isin(np.arange(90), [*range(8), *range(30, 42)])
        y = X[:, true].sum(axis=1) + rng.normal(size=150)
        for covariance, found in rates.items():
            support = Knockoff(covariance=covariance, random_state=seed).fit(X, y).get_support()
            found.append([support[30:42].mean(), support[~true].sum() / max(1, support.sum())])
    (tpr_without_twin, fdr), (_, old_fdr) = (np.mean(found, axis=0) for found in rates.values())
    assert fdr <= 0.13 < old_fdr
    assert tpr_without_twin > 0.5


@pytest.mark.parametrize(("parts", "spread"), [([20], 0), ([20], 0.05), ([20, 21, 22], 0)])
def test_one_redundant_column_does_not_cost_the_others_their_power(parts, spread):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 40))
    X[:, -1] = X[:, parts].sum(axis=1) + spread * X[:, -1]
    y = 0.2 * X[:, :15].sum(axis=1) + rng.normal(size=1000)
    assert Knockoff(random_state=0).fit(X, y).get_support()[:15].mean() > 0.8


def test_knockoffs_from_the_known_covariance_are_exchangeable_in_any_units(monkeypatch):
    seen = []
    monkeypatch.setattr(
        "harness_selectors.knockoff.side_by_side",
        lambda X, copies, *_: seen.append(np.hstack([X, copies])) or seen[-1],
    )
    units, correlation = np.array([0.01, 1, 5, 300]), linalg.toeplitz(0.7 ** np.arange(4))
    X = 7 + gaussian_design(np.random.default_rng(0), 20_000, 4, "ar1", 0.7) * units
    selector = Knockoff(covariance="known", statistic="signed-max", random_state=0)
    selector.fit(X, X[:, 0], covariance=correlation * np.outer(units, units))
    across = correlation - 2 * linalg.eigvalsh(correlation)[0] * np.eye(4)
    np.testing.assert_allclose(np.cov(seen[0].T), np.block([[correlation, across], [across, correlation]]), atol=0.02)


def test_the_known_covariance_is_asked_for_and_checked():
    X, y = regression(40, 3)
    known = Knockoff(covariance="known")
    assert known.needs_covariance
    assert not Knockoff().needs_covariance
    with pytest.raises(Decline, match="have none"):
        known.fit(X, y)
    wrong = {"shape": np.eye(4), "definite": np.ones((3, 3)), "symmetric": np.tri(3), "variance": -np.eye(3)}
    for reason, covariance in wrong.items():
        with pytest.raises(ValueError, match=reason):
            known.fit(X, y, covariance=covariance)
    with pytest.raises(ValueError, match="only with"):
        Knockoff().fit(X, y, covariance=np.eye(3))


def test_the_fit_says_when_its_fdr_is_not_assured():
    rng = np.random.default_rng(0)
    assert "30 rows cannot" in note(gaussian_design(rng, 30, 90, "ar1", 0.95))
    assert "repeat another" in note(with_twins(100, 30, rng, spread=0))
    assert "sum of others" in note(np.eye(5)[rng.integers(5, size=200)])
    assert "in a few rows" in note(1.0 * (rng.random((300, 30)) < 0.015))
    twins = with_twins(100, 30, rng)
    assert "closer to another" in note(twins, covariance="ledoit-wolf")
    assert "not assured" not in note(twins)


@pytest.mark.parametrize(
    "shape",
    [
        {"n": 100, "p": 100, "design": "equicorrelated", "rho": 0.5},
        {"n": 100, "p": 300, "rho": 0.5},
        {"n": 300, "p": 100, "rho": 0.3},
        {"n": 20, "p": 500},
    ],
    ids=str,
)
def test_a_well_behaved_design_gets_only_the_note_on_few_true_variables(shape):
    assert note(linear(np.random.default_rng(0), **shape).X).startswith("Knockoff+ selects at least")


def test_collinearity_is_not_blamed_on_few_true_variables():
    said = note(gaussian_design(np.random.default_rng(0), 200, 40, "ar1", 0.99))
    assert "collinear" in said
    assert "fewer true" not in said
