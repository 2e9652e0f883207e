"""The local backend: a supervised worker for each job."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from pathlib import Path

from ..discovery.registry import Offer
from ..messages import note
from ..planning.study import Study
from ..storage.record import Record
from ..storage.store import STORE
from .batches import Batches, Draw
from .job import Job
from .slot import Slot
from .witness import Used

_LOOK_EVERY = 0.05  # seconds between checks of the limits
_BATCH_SECONDS = 0.05
_MANY_DRAWS, _NAP = 16, 0.002  # so many take longer than the nap, so no worker waits for it
_MOST_WAITED_ON = 60 if sys.platform == "win32" else None  # Windows allows no more; every slot is still looked at


_SPARE: list[Slot] = []


@contextlib.contextmanager
def head_start(study: Study) -> Iterator[Callable[[Offer], None]]:
    """Gives what to call before a selector is imported. A worker then imports it at the same time as this process.

    Only for built-in selectors, whose code is known to do no harm twice, and where there is sure to be work.
    """
    is_new = not (study.out and (Path(study.out) / STORE).exists())

    def preload(offer: Offer) -> None:
        if is_new and study.backend == "local" and offer.is_built_in and not _SPARE and _is_main_thread():
            _SPARE.append(Slot())
            _SPARE[0].preload(offer.reference)

    try:
        yield preload
    finally:
        while _SPARE and _is_main_thread():
            _SPARE.pop().stop()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class LocalPool:
    """Workers start when there is work for them, and stay warm until `close`."""

    def __init__(self, job: Job, size: int) -> None:
        self.job, self.size = job, size
        self._slots: list[Slot] = []
        self._announced = False

    def run(self, draws: Iterable[Draw]) -> Iterator[list[Record | Used]]:
        """Yields what has arrived, possibly nothing, several times a second."""
        batches = Batches(draws, _BATCH_SECONDS)
        busy: dict[Slot, tuple[list[Draw], float]] = {}
        while True:
            while len(busy) < self.size and (batch := batches.take()):
                slot = self._free_slot(busy)
                slot.assign(batch)
                busy[slot] = batch, time.monotonic()
            self._relieve_cold_workers(busy)
            if not busy:
                return
            if all(len(slot.left) > _MANY_DRAWS for slot in busy):  # waking for each message costs more than such a fit
                time.sleep(_NAP)
            wait([slot.connection for slot in busy][:_MOST_WAITED_ON], _LOOK_EVERY)
            yield [record for slot in busy for record in slot.collect()]
            for slot in [slot for slot in busy if not slot.left]:
                batch, started = busy.pop(slot)
                batches.observe(batch, time.monotonic() - started)
            if not self._announced and any(slot.saw_compilation for slot in self._slots):
                self._announced = True
                note("Compiling numerical kernels. This happens once for each kind of method, and is not timed.")

    def close(self) -> None:
        while self._slots:
            self._slots.pop().stop()

    def _relieve_cold_workers(self, busy: dict[Slot, tuple[list[Draw], float]]) -> None:
        """So that a small study does not wait for a second worker to start."""
        for idle in [slot for slot in self._slots if slot not in busy]:
            if cold := next((slot for slot in busy if slot.could_hand_over(idle)), None):
                batch = busy.pop(cold)[0]
                self._slots.remove(cold)
                idle.assign(batch)
                busy[idle] = batch, time.monotonic()
                cold.stop()

    def _free_slot(self, busy: Iterable[Slot]) -> Slot:
        free = [slot for slot in self._slots if slot not in busy]
        if not free:
            self._slots.append(_SPARE.pop() if _SPARE and _is_main_thread() else Slot())
            self._slots[-1].job = self.job
        return free[0] if free else self._slots[-1]
