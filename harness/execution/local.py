"""The local backend: a supervised worker for each job."""

import sys
import time
from collections.abc import Iterable, Iterator
from multiprocessing.connection import wait

from ..messages import note
from ..storage.record import Record
from .batches import Batches, Draw
from .job import Job
from .slot import Slot

_LOOK_EVERY = 0.05  # seconds between checks of the limits
_BATCH_SECONDS = 0.05
_MOST_WAITED_ON = 60 if sys.platform == "win32" else None  # Windows allows no more; every slot is still looked at


class LocalPool:
    """Workers start when there is work for them, and stay warm until `close`."""

    def __init__(self, job: Job, size: int) -> None:
        self.job, self.size = job, size
        self._slots: list[Slot] = []
        self._announced = False

    def run(self, draws: Iterable[Draw]) -> Iterator[list[Record]]:
        """Yields what has arrived, possibly nothing, several times a second."""
        batches = Batches(draws, _BATCH_SECONDS)
        busy: dict[Slot, tuple[list[Draw], float]] = {}
        while True:
            while len(busy) < self.size and (batch := batches.take()):
                slot = self._free_slot(busy)
                slot.assign(batch)
                busy[slot] = batch, time.monotonic()
            if not busy:
                return
            wait([slot.connection for slot in busy][:_MOST_WAITED_ON], _LOOK_EVERY)
            yield [record for slot in busy for record in slot.collect()]
            for slot in [slot for slot in busy if not slot.left]:
                batch, started = busy.pop(slot)
                batches.observe(batch, time.monotonic() - started)
            if not self._announced and any(slot.saw_compilation for slot in self._slots):
                self._announced = True
                note("Compiling the numerical kernels. This takes about a minute, happens once, and is not timed.")

    def close(self) -> None:
        while self._slots:
            self._slots.pop().stop()

    def _free_slot(self, busy: Iterable[Slot]) -> Slot:
        free = [slot for slot in self._slots if slot not in busy]
        if not free:
            self._slots.append(Slot(self.job))
        return free[0] if free else self._slots[-1]
