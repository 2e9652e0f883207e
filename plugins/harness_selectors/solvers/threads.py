"""Running an ensemble's members, or the parts of one fit, on threads. Kernels release the interpreter lock."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import joblib
import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")


class ThreadPool(NamedTuple):
    """The calling thread, and those of a pool."""

    size: int = 1
    pool: ThreadPoolExecutor | None = None

    def share(self, work: Callable[..., Result], items: np.ndarray, *before: object) -> list[Result]:
        """`work` of each of as many runs of the items as there are threads, with the arguments `before` it."""
        if self.pool is None or len(items) < 2:
            return [work(*before, items)]
        count = min(self.size, len(items))
        first, *others = (items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count))
        futures = [self.pool.submit(work, *before, part) for part in others]
        return [work(*before, first), *(each.result() for each in futures)]


ONE_THREAD = ThreadPool()


@contextlib.contextmanager
def threads_for(n_jobs: int | None) -> Iterator[ThreadPool]:
    size = _how_many(n_jobs)
    with ThreadPoolExecutor(size - 1) if size > 1 else contextlib.nullcontext() as pool:
        yield ThreadPool(size, pool)


def repeat_over(member: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None) -> list[Result]:
    """`member` of each item, in order. Give each its own generator, and the threads cannot change the result."""
    if _how_many(n_jobs) == 1:
        return [member(item) for item in items]
    with ThreadPoolExecutor(_how_many(n_jobs)) as pool:
        return list(pool.map(member, items))


def _how_many(n_jobs: int | None) -> int:
    return 1 if n_jobs is None else int(joblib.effective_n_jobs(n_jobs))
