"""The plan of a league's run."""

import functools
from dataclasses import replace
from typing import Any

from ...analysis.league.scorecard import FDR, RANKED
from ...contract import Metric
from ...metrics.ranking import power_at
from ...planning.plan import Plan
from ...planning.suite import Suite


def plan_of(suite: Suite, **given: Any) -> Plan:
    plan = Plan.of(suite.study(**given))
    ranked = {RANKED: Metric(functools.partial(power_at, FDR), "higher")} if suite.version > 1 else {}
    return replace(
        plan,
        metrics=plan.metrics | ranked,
        plugin_metrics={k: v for k, v in plan.plugin_metrics.items() if k not in ranked},
    )
