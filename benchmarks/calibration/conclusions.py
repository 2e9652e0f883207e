"""Whether the conclusion of `harness select` and its effects' intervals are right."""

import contextlib
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
import threadpoolctl
from scipy import special
from sklearn.datasets import load_breast_cancer, load_diabetes

from harness.analysis.inference.conclusion import conclude
from harness.analysis.inference.effects import SLOPE
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from harness.workflows.select.concluding import sampler_for_conclusions

from .row import Row

NULL_TABLES, TABLES = 200, 60
_SMALL, _SMALL_TABLES = "independent, 60 x 4", 1500  # noise seldom gets an interval, so it takes many quick tables
_FILES = {
    "hitters": ("hitters.csv", ["Salary", "League", "Division", "NewLeague"]),
    "riboflavin": ("riboflavin.csv.gz", ["y"]),
    "gasoline": ("gasoline.csv.gz", ["y"]),
    "hiv": ("hiv_lpv.csv.gz", ["y"]),
}
_MOST_ROWS, _MOST_COLUMNS = 400, 1000
_FACTOR, _TAILS = "a factor with gaps, and its proxy", "lognormal columns"
_PAIR, _TOTAL = "both of a pair with a correlation of 0.9", "equal, beside a noisy total of them that has none"


class Case(NamedTuple):
    design: str
    response: str
    k: int = 0
    snr: float = 0.0
    extra: str = ""

    def __str__(self) -> str:
        signal = f"{self.k} effects at an SNR of {self.snr:g}" if self.k else "no signal"
        return "; ".join(filter(None, [self.design, self.response, signal, self.extra]))


_NULLS = [
    Case("independent", "normal"),
    Case("diabetes", "normal"),
    Case("breast cancer", "skewed"),
    Case("hiv", "skewed"),
    Case("riboflavin", "normal"),
    Case("hitters", "unequal"),
    Case("breast cancer", "rare class"),
    Case("hitters", "survival"),
    Case("hitters", "overdispersed"),
    Case("diabetes", "three classes"),
    Case("independent", "normal", extra="groups"),
    Case("diabetes", "two classes", extra="covariate"),
    Case("independent", "normal", extra="weights"),
    Case(_SMALL, "normal"),
]
_SIGNALS = [
    Case("independent", "normal", 5, 0.5),
    Case("hitters", "normal", 4, 1),
    Case("hitters", "unequal", 4, 1),
    Case("breast cancer", "normal", 10, 3),
    Case("riboflavin", "normal", 3, 4),
    Case("riboflavin", "normal", 20, 4),
    Case("gasoline", "normal", 3, 10),
    Case("hiv", "skewed", 15, 2),
    Case("breast cancer", "two classes", 3, 2),
    Case("hitters", "survival", 3, 0.5),
    Case("diabetes", "overdispersed", 3, 0.3),
    Case("diabetes", "three classes", 3, 1),
    Case("independent", "normal", 3, 1, "groups"),
    Case("diabetes", "two classes", 3, 1, "covariate"),
    Case("diabetes", "normal", 3, 1, "gaps"),
    Case("breast cancer", "normal", 3, 4, "gaps"),
    Case("independent", "normal", 1, 1, _FACTOR),
    Case("independent", "two classes", 1, 100, _TAILS),
    Case("independent", "normal", 2, 0.6, _PAIR),
    Case("independent", "normal", 4, 0.4, _TOTAL),
]


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    of_noise = []
    for case in _NULLS + _SIGNALS:
        if (X := _design(case.design, data)) is None:
            continue
        count = TABLES if case.k else _SMALL_TABLES if case.design == _SMALL else NULL_TABLES
        tasks = (joblib.delayed(_one_table)(case, X, seed) for seed in range(count))
        found = pd.DataFrame(joblib.Parallel(jobs)(tasks))
        total = found.sum()
        if not case.k:
            of_noise.append(total)
            hits = int((found["supported"] + found["sets"] > 0).sum())
            yield _at_most("Noise seldom gets a well-supported variable or set", case, hits, count, 0.05, "tables")
            continue
        power = f"It supports {(total['supported'] - total['false']) / count:.1f} true ones a table."
        claim = "Few well-supported variables are false"
        yield _at_most(claim, case, total["false"], total["supported"], 0.1, "variables")._replace(remark=power)
        if total["sets"] >= 10:
            yield _at_most(
                "Few sets of look-alikes lack a true one", case, total["empty sets"], total["sets"], 0.1, "sets"
            )
        yield _coverage(case, total)
    yield _coverage("all the tables with no signal", sum(of_noise))


def _coverage(case: object, total: Any) -> Row:
    return _at_most("An effect's interval seldom misses", case, total["missed"], total["effects"], 0.1, "intervals")


def _at_most(claim: str, case: object, count: int, total: int, promise: float, what: str) -> Row:
    measured = f"{count / total:.3f} ({count} of {total} {what})" if total else f"no {what}"
    return Row(claim, str(case), f"≤ {promise}", measured, bool(count <= promise * total) if total >= 10 else None)


def _design(name: str, data: Path | None) -> pd.DataFrame | None:
    """With no column that is constant or a duplicate."""
    if name not in _FILES:
        loaders = {"diabetes": load_diabetes, "breast cancer": load_breast_cancer}
        shape = (60, 4) if name == _SMALL else (150, 40)
        frame = pd.DataFrame(loaders[name]().data if name in loaders else np.zeros(shape))
        return frame.iloc[:_MOST_ROWS].add_prefix("x")
    if data is None:
        return None
    frame = pd.read_csv(data / _FILES[name][0]).drop(columns=_FILES[name][1]).select_dtypes("number").iloc[:_MOST_ROWS]
    frame = frame.loc[:, frame.std() > 0].T.drop_duplicates().T
    return (
        frame[frame.var().nlargest(_MOST_COLUMNS).index]
        .set_axis(range(min(frame.shape[1], _MOST_COLUMNS)), axis=1)
        .add_prefix("x")
    )


def _one_table(case: Case, X: pd.DataFrame, seed: int) -> dict[str, int]:
    frame, truth, flags = _table(case, X, np.random.default_rng([zlib.crc32(str(case).encode()), seed]))
    with contextlib.redirect_stderr(io.StringIO()), threadpoolctl.threadpool_limits(1):
        table = read_table(TableOptions(data=frame, target="y", **flags), keep_copies=False)
        found = conclude(table, sampler_for_conclusions(seed))
    missed = 0
    for effect in found.effects:
        # One that is named with its near copies stands for whichever of them holds the effect.
        names = [effect.variable, *(effect.near_copies if effect.variable not in found.supported else [])]
        if effect.levels and effect.level and effect.reference:
            true = truth[effect.variable] * (ord(effect.level) - ord(effect.reference))
        else:
            first = frame[names[0]]
            true = sum(truth.get(name, 0) * frame[name].cov(first) / first.var() for name in names)
        true *= 1 + (effect.outcome or "").startswith("c")
        missed += (
            not effect.low <= (true if effect.measure == SLOPE else np.exp(np.clip(true, -700, 700))) <= effect.high
        )
    return {
        "supported": len(found.supported),
        "false": sum(name not in truth for name in found.supported),
        "sets": len(found.alike),
        "empty sets": sum(not set(names) & set(truth) for names in found.alike),
        "effects": len(found.effects),
        "missed": missed,
    }


def _table(
    case: Case, X: pd.DataFrame, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, float], dict[str, Any]]:
    """With the true coefficients in the columns' own units, and the flags to read it by."""
    (n, p), flags = X.shape, dict[str, Any](independent_rows=True)
    who, is_grouped = np.arange(n) // 5, case.extra == "groups"

    def normal(*shape: int) -> np.ndarray:
        own = rng.standard_normal((n, *shape))
        return (own + 2 * rng.standard_normal((n, *shape))[who]) / np.sqrt(5) if is_grouped else own

    frame = pd.DataFrame(normal(p), columns=X.columns) if case.design.startswith("independent") else X.copy()
    true = frame.columns[rng.choice(p, case.k, replace=False)]
    _make_hard(frame, true, case.extra, rng)
    coef = (np.ones(case.k) if case.extra in (_PAIR, _TOTAL) else rng.standard_normal(case.k)) / frame[
        true
    ].std().to_numpy()
    signal = (frame[true] - frame[true].mean()).to_numpy() @ coef
    scale = np.sqrt(case.snr) / max(signal.std(), 1e-12)
    signal, first = signal * scale, (frame.iloc[:, 2].rank().to_numpy() - n / 2) / (n / np.sqrt(12))
    if case.extra == "covariate":
        frame["age"], flags["adjust"] = first + rng.standard_normal(n) / 2, ["age"]
        signal = signal + frame["age"].to_numpy()
    if is_grouped:
        frame["who"], flags = who, {"groups": "who"}
    if case.extra == "gaps":
        frame[true] = frame[true].mask(rng.random((n, case.k)) < 0.2)
    if case.extra == _FACTOR:
        frame[true[0]] = frame[true[0]].map(dict(enumerate("abc"))).mask(rng.random(n) < 0.15)
    if case.extra == "weights":
        frame["w"], flags["weights"] = rng.lognormal(0, 1.2, n), "w"
    flags |= _with_response(frame, case.response, signal, normal(), first, rng)
    return frame, dict(zip(true, coef * scale, strict=True)), flags


def _make_hard(frame: pd.DataFrame, true: pd.Index, kind: str, rng: np.random.Generator) -> None:
    null = frame.columns.difference(true)[0]
    if kind == _FACTOR:
        frame[true[0]] = rng.integers(3, size=len(frame))
        frame[null] += frame[true[0]]
    elif kind == _TAILS:
        frame[:] = np.exp(2 * frame)
    elif kind == _PAIR:
        frame[true[1]] = 0.9 * frame[true[0]] + np.sqrt(1 - 0.9**2) * frame[true[1]]
    elif kind == _TOTAL:
        frame[null] = frame[true].sum(axis=1) / 2 + 0.35 * frame[null]


def _with_response(
    frame: pd.DataFrame,
    kind: str,
    signal: np.ndarray,
    normal: np.ndarray,
    spreading: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, Any]:
    n = len(frame)
    if kind == "survival":
        times, ends = rng.exponential(np.exp(-signal)), rng.exponential(1.5, n)
        frame["y"], frame["event"] = np.minimum(times, ends), 1 * (times <= ends)
        return {"event": "event"}
    if kind == "overdispersed":
        frame["y"] = rng.poisson(np.exp(1 + signal) * rng.gamma(2, 0.5, n))
        return {"family": "poisson"}
    if kind == "three classes":
        frame["y"] = np.array(list("abc"))[np.argmax(np.outer(signal, [0, 1, 2]) + rng.gumbel(size=(n, 3)), axis=1)]
    elif kind in ("two classes", "rare class"):
        frame["y"] = rng.random(n) < special.expit(signal - 3 * (kind == "rare class"))
    else:
        noise = {
            "normal": normal,
            "skewed": (np.exp(normal) - np.exp(0.5)) / 2.16,
            "unequal": normal * np.exp(spreading / 2) / 1.25,
        }
        frame["y"] = signal + noise[kind]
    return {}
