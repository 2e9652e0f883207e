"""From a study to checked entries, and from those to the draws still to be made."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import psutil

from ..contract import Dataset, Dependencies, Metric
from ..digests import digest
from ..discovery.registry import Offer, Registry
from ..errors import UsageError
from ..tables.covariates import for_planting
from ..versions.fingerprints import Code
from .entries import resolve
from .entry import Entry
from .restrictions import restricted
from .study import Study, default_dgps

MOST_FITS = 5_000_000
COPIES_OF_X = 3  # the draw, the selector's own copy, and its standardised one


@dataclass(frozen=True)
class Plan:
    study: Study
    registry: Registry
    selectors: list[Entry]
    dgps: list[Entry]
    metrics: dict[str, Metric]
    plugin_metrics: dict[str, Code]
    """The code of those metrics that are not built in."""
    table: Dataset | None = None

    @classmethod
    def of(
        cls,
        study: Study,
        table: Dataset | None = None,
        is_one_fit: bool = False,
        before_import: Callable[[Offer], None] = lambda _: None,
    ) -> "Plan":
        """Resolve and check everything that can be, before any work. `table` stands in for reading `study.data`.

        `is_one_fit` marks one selector and DGP that are taken out of a study which has been checked as a whole.
        """
        registry = Registry(study.plugins, before_import)
        with registry.reporting_problems():
            selectors = resolve("selector", study.selectors, registry, with_slow=False)
            table = _table_of(study) if table is None else table
            dgps = resolve(
                "DGP", default_dgps(table is not None) if study.dgps is None else study.dgps, registry, table
            )
            if all(getattr(dgp.target, "wants_slow_selectors", False) for dgp in dgps):
                selectors = resolve("selector", study.selectors, registry)
            metrics, codes = _metrics_of(registry)
        if table is not None and not is_one_fit and all(dgp.table is None for dgp in dgps):
            raise UsageError(f"none of the DGPs uses the table; add {default_dgps(with_data=True)[0]!r} to them")
        selectors = selectors if is_one_fit else restricted(selectors, dgps)
        if study.seeding == "shared":
            selectors, dgps = ([replace(entry, shares_seeds=True) for entry in each] for each in (selectors, dgps))
        plan = cls(study, registry, selectors, dgps, metrics, codes, table)
        plan.check_size()
        return plan

    @classmethod
    def without_entries(cls, study: Study) -> "Plan":
        """For a search, which chooses them as it goes."""
        registry = Registry(study.plugins)
        return cls(study, registry, [], [], *_metrics_of(registry), _table_of(study))

    def replicates_of(self, dgp: int, count: int) -> range:
        """Those of a DGP's first `count` replicates that fall to this shard."""
        shard, shards = self.study.shard_of
        return range((shard - 1 + int(digest(self.dgps[dgp].key), 16)) % shards, count, shards)

    def selectors_on(self, dgp: int, among: Iterable[int] | None = None) -> list[int]:
        """The places of the selectors that run on a DGP."""
        places = range(len(self.selectors)) if among is None else among
        return [place for place in places if self.selectors[place].runs_on(self.dgps[dgp])]

    def check_size(self) -> None:
        study = self.study
        pairs = sum(len(self.dgps if each.dgps is None else each.dgps) for each in self.selectors)
        fits = pairs * (study.max_replicates if study.until_se else study.replicates)
        if fits > MOST_FITS:
            raise UsageError(f"the study has {fits:,} fits, and the limit is {MOST_FITS:,}; split it")
        if study.scheduler:  # the workers' memory is not this machine's
            return
        memory = psutil.virtual_memory().total
        for dgp in self.dgps:
            n, p = dgp.resolved.get("n"), dgp.resolved.get("p")
            if isinstance(n, int) and isinstance(p, int) and (needed := 8 * COPIES_OF_X * n * p) > memory:
                raise UsageError(
                    f"DGP {dgp.label}: a fit needs {COPIES_OF_X} copies of the n x p design, {needed / 2**30:,.0f} GB, "
                    f"and this machine has {memory / 2**30:.0f} GB of memory"
                )


def _table_of(study: Study) -> Dataset | None:
    if study.data is None:
        return None
    from ..tables.reader import read_table  # pandas is slow to import

    return for_planting(read_table(study, keep_copies=True).dataset)


def _metrics_of(registry: Registry) -> tuple[dict[str, Metric], dict[str, Code]]:
    offered = list(registry.loadable("metric"))
    codes = {offer.name: _metric_code(offer, metric, registry) for offer, metric in offered if not offer.is_built_in}
    return {offer.name: metric for offer, metric in offered}, codes


def _metric_code(offer: Offer, metric: Metric, registry: Registry) -> Code:
    try:
        # Which direction is better changes no score.
        return Code.of(metric.compute, registry.modules, Dependencies.of(metric))
    except UsageError as error:
        raise UsageError(f"metric {offer.name}: {error}") from error
