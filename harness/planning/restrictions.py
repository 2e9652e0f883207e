"""Selectors that run on some DGPs only."""

import numbers
import operator
import re
from dataclasses import replace

from ..errors import UsageError
from ..messages import listed
from ..parameters import spell
from .entry import ONLY, Entry

_CONDITION = re.compile(r"\s*(\w+)\s*(<=|>=|<|>|=)\s*(.+)")
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "=": operator.eq}


def restricted(selectors: list[Entry], dgps: list[Entry]) -> list[Entry]:
    """The selectors, each knowing the labels of the DGPs that its `only` stands for."""
    matches = {only: _matching(each, dgps) for only, each in {each.only: each for each in selectors}.items() if only}
    selectors = [replace(each, dgps=matches[each.only]) if each.only else each for each in selectors]
    for dgp in dgps:
        if not any(each.runs_on(dgp) for each in selectors):
            raise UsageError(f"no selector runs on DGP {dgp.label}, since each has an {ONLY}= that leaves it out")
    return selectors


def _matching(selector: Entry, dgps: list[Entry]) -> frozenset[str]:
    found: set[str] = set()
    for pattern in selector.only:
        own = {dgp.label for dgp in dgps if pattern == dgp.label or meets(dgp, pattern)}
        if not own:
            labels = listed([dgp.label for dgp in dgps], 4)
            raise UsageError(
                f"selector {selector.label}: {ONLY}={pattern} fits none of the DGPs ({labels}). "
                "It takes a DGP's name or label, or a condition such as p<=40"
            )
        found |= own
    return frozenset(found)


def meets(entry: Entry, conditions: str) -> bool:
    """They are parted by colons, and each is a name, or is like p<=40."""
    return all(_holds(part, entry) for part in conditions.split(":"))


def _holds(part: str, entry: Entry) -> bool:
    if part in (entry.name, entry.label.partition(":")[0]):
        return True
    match = _CONDITION.fullmatch(part)
    if not match or match[1] not in entry.resolved:
        return False
    value = entry.resolved[match[1]]
    try:
        if isinstance(value, numbers.Real):
            return bool(_COMPARISONS[match[2]](float(value), float(match[3])))
    except ValueError:
        pass
    return match[2] == "=" and spell(value) == match[3]
