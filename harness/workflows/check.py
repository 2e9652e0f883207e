"""Testing a selector or DGP against the contract. A check passes by returning, and explains a failure by raising."""

import contextlib
import functools
import inspect
import random
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..adapters.families import families_of
from ..adapters.functions import takes_data
from ..adapters.handicaps import HANDICAP
from ..adapters.r_scripts import RScript
from ..adapters.reading import ranking
from ..adapters.returned import Ambiguous
from ..contract import Dataset, Decline, Outcome
from ..discovery import references
from ..discovery.registry import Kind, Registry
from ..errors import ContractError, describe, unknown
from ..execution.answers import checked_dataset, outcome_of
from ..execution.fitting import Fitter, draw
from ..metrics.terms import in_terms
from ..model import FAMILIES, GAUSSIAN, Family, family_named
from ..parameters import REQUIRED, parameters_of
from ..planning.entries import resolve
from ..planning.entry import Entry
from ..versions.in_memory import fingerprint


class Finding(NamedTuple):
    check: str
    status: str
    """ok, declined or FAILED."""
    explanation: str = ""


def entries_named(text: str, registry: Registry) -> list[Entry]:
    """A name may belong to a selector, a DGP or both."""
    kinds: list[Kind] = ["selector", "DGP"]
    name = references.split_reference(text)[0]
    found = [kind for kind in kinds if {text, name} & {"all", *registry.offers[kind]}]
    if not found and references.is_reference(name):
        found = ["DGP" if _takes_generator(references.offer_at("selector", name, registry).load()) else "selector"]
    if not found:
        raise unknown("selector or DGP", name, {*registry.offers["selector"], *registry.offers["DGP"]})
    entries, errors = [], []
    for kind in found:
        try:
            entries += resolve(kind, text, registry, stand_in_table())
        except ValueError as error:  # the parameters may be meant for the other kind
            errors.append(error)
    if not entries:
        raise errors[0]
    return entries


def _takes_generator(target: Any) -> bool:
    if inspect.isclass(target) or not callable(target) or hasattr(target, "fit") or takes_data(target):
        return False
    first = next(iter(parameters_of(target, skip=0).values()), None)
    return first is not None and first.default is REQUIRED and first.name.lower() != "x"


@functools.cache
def stand_in_table() -> Dataset:
    rng = np.random.default_rng(0)
    return Dataset(rng.standard_normal((60, 1000)), rng.standard_normal(60))


def check_entry(entry: Entry) -> Iterator[Finding]:
    for name, check in (_SELECTOR_CHECKS if entry.kind == "selector" else _DGP_CHECKS).items():
        try:
            with (
                warnings.catch_warnings(record=True, action="always") as caught,
                contextlib.redirect_stdout(sys.stderr),
            ):
                check(entry)
        except Decline as reason:
            yield Finding(name, "declined", str(reason))
        except ContractError as error:
            yield Finding(name, "FAILED", str(error))
        except (Exception, SystemExit) as error:
            how = "call decline(reason)" if isinstance(entry.target, RScript) else "raise harness.Decline(reason)"
            advice = f"; to refuse such data, {how}" if name in _EDGE_CASES else ""
            yield Finding(name, "FAILED", f"raised {describe(error)}{advice}")
        else:
            handicaps = [text for each in caught if (text := str(each.message)).startswith(HANDICAP)]
            yield Finding(name, "ok", handicaps[0] if handicaps and check is _recovers else "")


def _require(holds: object, explanation: str) -> None:
    if not holds:
        raise ContractError(explanation)


def _problem(
    entry: Entry,
    n: int = 80,
    p: int = 20,
    k: int = 4,
    strength: float = 0.5,
    seed: int = 0,
    family: Family | None = None,
) -> Dataset:
    """By default of the first family that it takes."""
    rng = np.random.default_rng(seed)
    X, coef = rng.standard_normal((n, p)), np.zeros(p)
    coef[rng.choice(p, k, replace=False)] = strength
    taken = families_of(entry.estimator())
    family = family or next((each for name, each in FAMILIES.items() if name in taken), GAUSSIAN)
    coef = np.multiply.outer(family.plain_effect, coef)
    noise = np.max(family.plain_effect) * rng.standard_normal((*coef.shape[:-1], n))
    return Dataset(X, family.median((X @ coef.T).T + noise), coef, family=family.name)


def _takes_its_families(entry: Entry) -> None:
    """Those that it names, beyond the first. It may find nothing, but not only noise."""
    for family in map(family_named, list(getattr(entry.estimator(), "families", ()))[1:]):
        with contextlib.suppress(Decline):
            outcome = _outcome(entry, _problem(entry, 150, 12, 3, strength=1.5, family=family))
            _require(outcome.tp or not outcome.fp, f"it selected only noise for a {family.response} response")


def _outcome(entry: Entry, data: Dataset) -> Outcome:
    return outcome_of(Fitter(entry).fit(data, 0)[0], data)


def _answer(outcome: Outcome) -> str:
    numbers = [None if each is None else each.astype(np.float32) for each in (outcome.coef, outcome.scores)]
    return fingerprint([outcome.support, *numbers])


def _shapes(entry: Entry) -> None:
    data = _problem(entry)
    estimator = Fitter(entry).fit(data, 0)[0]
    outcome = outcome_of(estimator, data)
    is_stated = hasattr(estimator, "get_support") and getattr(estimator, "scores_", None) is not None
    unusable = is_stated and ranking(estimator.scores_, len(outcome.support)) is None
    _require(not unusable, "scores_ must have one number for each variable, or it cannot be used as a ranking")


def _deterministic(entry: Entry) -> None:
    for seed in range(3):
        data = _problem(entry, seed=seed)
        _require(
            _answer(_outcome(entry, data)) == _answer(_outcome(entry, data)),
            "two fits with the same seed differ; take a random_state parameter, and draw only from it",
        )


def _inputs_unchanged(entry: Entry) -> None:
    data = _problem(entry)
    _, fit, (X, y) = Fitter(entry).prepare(replace(data, X=3 * data.X + 1), 0)
    before = y.copy()
    fit()
    _require(np.array_equal(X, 3 * data.X + 1), "fit changed X in place; work on a copy")
    _require(np.array_equal(y, before), "fit changed y in place; work on a copy")


def _pickles(entry: Entry) -> None:
    data = _problem(entry)
    fitted = Fitter(entry).fit(data, 0)[0]
    try:
        copied = cloudpickle.loads(cloudpickle.dumps((entry.estimator(), fitted)))[1]
    except Exception as error:
        raise ContractError(f"cannot be pickled ({describe(error)}); keep no open file, lock or generator") from error
    before, after = (outcome_of(each, data).support for each in (fitted, copied))
    _require(np.array_equal(before, after), "its selection changes when it is pickled")


def _edge_case(alter: Callable[[Entry], Dataset]) -> Callable[[Entry], object]:
    return lambda entry: _outcome(entry, alter(entry))


def _one_variable(entry: Entry) -> None:
    with contextlib.suppress(Ambiguous):  # with one column, so is every list of indices
        _outcome(entry, _problem(entry, p=1, k=1))


def _with_last_column(entry: Entry, column: Callable[[np.ndarray], Any]) -> Dataset:
    data = _problem(entry)
    data.X[:, -1] = column(data.X)
    return replace(data, coef=None)


def _recovers(entry: Entry) -> None:
    """Methods need different things to have power, so one of these is enough."""
    results, declined = [], Decline()
    for n, p, k in ((300, 20, 3), (400, 400, 12)):
        try:
            outcome = _outcome(entry, _problem(entry, n, p, k, strength=2))
        except Decline as reason:
            declined = reason
            continue
        if (outcome.tp or 0) >= 0.8 * k and (outcome.fp or 0) <= (p - k) / 2:
            return
        results.append(f"{outcome.tp} of {k} strong signals and {outcome.fp} of {p - k} noise variables")
    if not results:
        raise declined
    raise ContractError(f"it selected {', and then '.join(results)}; it should find 80% and let in at most half")


_EDGE_CASES = {
    "one variable": _one_variable,
    "more variables than rows": _edge_case(lambda entry: _problem(entry, n=20, p=60)),
    "a constant column": _edge_case(lambda entry: _with_last_column(entry, lambda X: 1.0)),
    "a duplicate column": _edge_case(lambda entry: _with_last_column(entry, lambda X: X[:, 0])),
    "no signal": _edge_case(lambda entry: _problem(entry, k=0)),
}
_SELECTOR_CHECKS: dict[str, Callable[[Entry], object]] = {
    "shapes": _shapes,
    "same seed, same answer": _deterministic,
    "inputs left unchanged": _inputs_unchanged,
    "pickling": _pickles,
    **_EDGE_CASES,
    "an easy problem": _recovers,
    "any other families that it names": _takes_its_families,
}


def _sizes(entry: Entry) -> None:
    data = draw(entry, 0, 0)
    true = in_terms(data).truth
    drawn = {"n": len(data.y), "p": data.X.shape[1], "k": None if true is None else int(true.sum())}
    for name, size in drawn.items():
        stated = entry.resolved.get(name)
        _require(None in (stated, size) or stated == size, f"{name} is {stated}, and the data have {name} = {size}")


def _drawn(entry: Entry, seed: int, global_seed: int = 0) -> str:
    np.random.seed(global_seed)
    random.seed(global_seed)
    data = checked_dataset(entry.target(np.random.default_rng(seed), **entry.arguments))
    return fingerprint([data.X, data.y, data.coef, data.truth])


def _draws_from_rng(entry: Entry) -> None:
    _require(_drawn(entry, 0) == _drawn(entry, 0, 1), "two draws with the same seed differ; draw only from rng")


def _draws_vary(entry: Entry) -> None:
    _require(_drawn(entry, 0) != _drawn(entry, 1), "two seeds give the same data; draw from rng, not from a fixed seed")


def _arguments_unchanged(entry: Entry) -> None:
    before = fingerprint([entry.resolved, entry.table])
    draw(entry, 0, 0)
    _require(fingerprint([entry.resolved, entry.table]) == before, "it changed a parameter or the table in place")


def _dgp_pickles(entry: Entry) -> None:
    copied = cloudpickle.loads(cloudpickle.dumps(entry))
    _require(_drawn(copied, 0) == _drawn(entry, 0), "it draws other data after pickling")


_DGP_CHECKS: dict[str, Callable[[Entry], object]] = {
    "shapes": _sizes,
    "same seed, same data": _draws_from_rng,
    "another seed, other data": _draws_vary,
    "inputs left unchanged": _arguments_unchanged,
    "pickling": _dgp_pickles,
}
