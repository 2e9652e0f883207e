"""Running an ensemble's members on threads. Kernels release the interpreter lock."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib

Item = TypeVar("Item")
Result = TypeVar("Result")


def repeat_over(member: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None) -> list[Result]:
    """`member` of each item, in order. Give each its own generator, and the threads cannot change the result."""
    threads = 1 if n_jobs is None else joblib.effective_n_jobs(n_jobs)
    if threads == 1:
        return [member(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(member, items))
