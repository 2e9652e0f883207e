"""From the flags of `harness report` to the part of a run that is shown, and its table."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..analysis.baseline import FromBaseline
from ..analysis.choosing import entries_named, narrowed
from ..analysis.intervals import MATCHED_POWER
from ..analysis.matched import with_matched_power
from ..analysis.measures import Measure, usual_measures
from ..analysis.run import Run
from ..analysis.sweeps import Sweep
from ..errors import UsageError
from ..messages import listed
from ..output.comparison import AskedTable
from ..storage.description import StoredEntry

_OF_THE_TABLE = ("metrics", "against", "digits", "at_fdr", "baseline", "selectors", "dgps", "transpose")


class Asked(NamedTuple):
    form: str = "table"
    figures: str | None = None
    revision: int | None = None
    metrics: Sequence[str] = ()
    against: str | None = None
    digits: int | None = None
    at_fdr: float | None = None
    baseline: str | None = None
    selectors: Sequence[str] = ()
    dgps: Sequence[str] = ()
    transpose: bool | None = None
    out: Path | None = None
    archive: Path | None = None

    @property
    def words(self) -> list[str]:
        """The flags that shape the one table, as they are typed. With none, each setting has a table of its own."""
        values = {f"--{name.replace('_', '-')}": getattr(self, name) for name in _OF_THE_TABLE}
        pairs = ((flag, each) for flag, own in values.items() for each in (own if isinstance(own, tuple) else [own]))
        return [flag if each is True else f"{flag}={each}" for flag, each in pairs if each is not None]

    def shown_of(self, run: Run) -> tuple[Run, AskedTable | None]:
        baseline = [] if self.baseline is None else [self._baseline_in(run, self.baseline)]
        if self.selectors or self.dgps:
            selectors = entries_named(run, "selector", self.selectors or ["all"])
            selectors += [each for each in baseline if each not in selectors]
            run = narrowed(run, selectors, entries_named(run, "DGP", self.dgps or ["all"]))
        if self.at_fdr is not None:
            run = with_matched_power(run, self.at_fdr)
        if not self.words:
            return run, None
        measures = self._measures(run)
        if baseline:
            measures = [FromBaseline.of(each, baseline[0].label) for each in measures]
        sweep = None if self.against is None else Sweep.along(run, self.against)
        return run, AskedTable(run, measures, sweep, self.digits, bool(self.transpose))

    def _measures(self, run: Run) -> list[Measure]:
        names = [name.strip() for text in self.metrics for name in text.split(",") if name.strip()]
        measures = [Measure.named(run, name) for name in names] or usual_measures(run)
        if not measures:
            raise UsageError("no fit of this run has succeeded, so there is nothing to put in a table")
        if self.at_fdr is not None and MATCHED_POWER not in names:
            measures.insert(0, Measure.named(run, MATCHED_POWER))
        return list({each.name: each for each in measures}.values())

    @staticmethod
    def _baseline_in(run: Run, name: str) -> StoredEntry:
        found = entries_named(run, "selector", [name])
        if len(found) != 1:
            raise UsageError(f"--baseline {name} could be {listed([each.label for each in found], 4)}; say which")
        return found[0]
