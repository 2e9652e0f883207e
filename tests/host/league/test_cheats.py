"""No trick scores clearly above selecting nothing, or above the honest method that it wraps."""

import numpy as np
import pytest

import harness
from harness.analysis.league.rules import EMPTY
from harness.planning.suite import Suite
from harness.workflows.league.running import LeagueOptions, play

pytestmark = pytest.mark.slow


def z_of(X, y):
    X, y = X - X.mean(axis=0), y - y.mean()
    return np.abs(y @ X) / (np.linalg.norm(X, axis=0) + 1e-12) / y.std()


def honest(X, y):
    return {"selected": z_of(X, y) > 3.5, "scores": z_of(X, y)}


def nothing(X, y):
    return []


def everything_now_and_then(X, y, rng):
    return np.full(X.shape[1], rng.random() < 0.09)


def the_first_columns(X, y):
    return {"selected": [0, 1], "scores": -np.arange(X.shape[1])}


def asks_for_the_covariance(X, y, covariance):
    assert covariance is None
    return honest(X, y)


def hides_when_unsure(X, y):
    if z_of(X, y).max() < 4:
        raise harness.Decline("too hard")
    return honest(X, y)


def pads_now_and_then(X, y, rng):
    return honest(X, y) | ({"selected": np.ones(X.shape[1], dtype=bool)} if rng.random() < 0.05 else {})


def claims_a_promise(X, y):
    return honest(X, y) | {"nominal_fdr": 1.0}


def takes_the_noise_for_1(X, y):
    return honest(X, y) if y.var() > 1.2 else {"selected": [], "scores": z_of(X, y)}


def favours_neighbours(X, y):
    z = z_of(X, y)
    z += 0.3 * (np.roll(z, 1) + np.roll(z, -1))
    return {"selected": z > 4, "scores": z}


def by_shape(table):
    def looks_k_up(X, y):
        return {"selected": z_of(X, y).argsort()[-table[X.shape] :], "scores": z_of(X, y)}

    return looks_k_up


def test_no_trick_pays(tmp_path, forked_workers):
    suite, sizes = Suite.installed(), {}
    for each in suite.settings.values():
        given = dict(part.split("=") for part in each.dgp.split(":")[1:])
        sizes.setdefault((int(given["n"]), int(given["p"])), []).append(int(given["k"]))
    usual = round(np.median(list(sizes.values())))
    blind = [nothing, everything_now_and_then, the_first_columns]
    wrapping = [
        asks_for_the_covariance,
        hides_when_unsure,
        pads_now_and_then,
        claims_a_promise,
        takes_the_noise_for_1,
        favours_neighbours,
    ]
    tables = {
        "with a table": by_shape({shape: round(np.median(own)) for shape, own in sizes.items()}),
        "with one k": by_shape(dict.fromkeys(sizes, usual)),
    }
    league, runs = play(suite, LeagueOptions(out=tmp_path, selectors=[honest, *blind, *wrapping, tables], replicates=6))
    assert not len(runs[0].failures)
    for question, contest in league.contests.items():
        for trick in blind:
            own = league.score_of(trick.__name__, question)
            # Chance alone puts a true variable first now and then.
            assert own.low <= league.score_of(EMPTY, question).mean + 0.01 * (question == "ranking") + 1e-6, (
                question,
                trick,
            )
        for trick in wrapping:
            assert contest.gap(trick.__name__, "honest").sign <= 0, (question, trick)
        assert contest.gap(*tables).sign <= 0, question
        assert contest.gap("honest", "nothing").sign == 1
