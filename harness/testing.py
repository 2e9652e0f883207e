"""`harness check`, for a plugin's own test suite."""

from typing import Any

from .discovery.registry import Kind, Registry
from .planning.entries import resolve
from .workflows.check import check_entry, stand_in_table

__all__ = ["check_dgp", "check_selector"]


def check_selector(selector: Any) -> None:
    """Raise `AssertionError`, explaining each failure, unless a name, class or estimator meets the contract."""
    _check("selector", selector)


def check_dgp(dgp: Any) -> None:
    """Raise `AssertionError`, explaining each failure, unless a name or function meets the contract."""
    _check("DGP", dgp)


def _check(kind: Kind, request: Any) -> None:
    failures = [
        f"{entry.label}, {finding.check}: {finding.explanation}"
        for entry in resolve(kind, request, Registry(), stand_in_table())
        for finding in check_entry(entry)
        if finding.status == "FAILED"
    ]
    if failures:
        raise AssertionError("\n".join(failures))
