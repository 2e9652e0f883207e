"""One table of methods by settings, for the metrics that were asked for."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..analysis.measures import Estimate, Measure
from ..analysis.run import Run
from ..analysis.sweeps import Sweep
from ..storage.description import StoredEntry
from .formatting import MISSING, Bold
from .naming import metric_title, metric_titles, symbol, value_text
from .setting_names import header_rows, line_names, replicates_text, sentence
from .sheets import PanelledSheet

_PARTIAL = "†"
_MARGIN = "95% margin"
_MOST_BESIDE = 10


@dataclass(frozen=True)
class AskedTable:
    """What `harness report` was asked to show of a run."""

    run: Run
    measures: list[Measure]
    sweep: Sweep | None
    digits: int | None

    @functools.cached_property
    def sheet(self) -> PanelledSheet:
        """Made once, for the page and the export."""
        return _sheet(self.run, self)


class _Rough(Bold):
    """Bold on too few draws."""


class _Column(NamedTuple):
    dgp: StoredEntry
    selectors: list[str | None]
    """For each row, the label of the selector that fills it here."""
    level: Any = None


def _sheet(run: Run, request: AskedTable) -> PanelledSheet:
    """A panel for each metric: side by side if there are few columns, and otherwise one below another."""
    names, columns = _layout(run, request.sweep)
    bodies = [_body(measure, columns, request.digits) for measure in request.measures]
    header = _header(columns, request.sweep)
    if len(columns) == 1 or (len(columns) * len(bodies) <= _MOST_BESIDE and len(bodies) > 1):
        metrics = ["", *(metric_title(measure) for measure in request.measures for _ in columns)]
        header = [metrics] + [row[:1] + row[1:] * len(bodies) for row in header if columns[1:]]
        panels = [("", _rows(names, [column for body in bodies for column in body]))]
    else:
        titles = [metric_titles([measure], in_full=True) for measure in request.measures]
        panels = [(title, _rows(names, body)) for title, body in zip(titles, bodies, strict=True)]
    dgps, cells = (
        list({each.dgp.label: each.dgp for each in columns}.values()),
        [c for b in bodies for col in b for c in col],
    )
    average = "" if any(measure.is_median for measure in request.measures) else ", as means"
    parts = [
        f"{metric_titles(request.measures)}{average} over {replicates_text(run, dgps)}.",
        sentence(dgps),
        "Bold is the best in its column, or cannot be told from it at 95%." * any(isinstance(c, Bold) for c in cells),
        "With so few replicates that is only a guide, and may leave out a tie."
        * any(isinstance(c, _Rough) for c in cells),
        "The margin is the farthest that a 95% interval in the column reaches."
        * any(row[0] == _MARGIN for _, rows in panels for row in rows),
        f"{_PARTIAL} Some fits have no value. If they failed or declined, the figure may flatter, and is never bold."
        * any(cell.endswith(_PARTIAL) for cell in cells),
    ]
    name = "-".join(
        [*(measure.name for measure in request.measures), *([request.sweep.parameter] if request.sweep else [])]
    )
    return PanelledSheet(" ".join(filter(None, parts)), header, panels, name)


def comparison_records(request: AskedTable) -> Iterator[dict[str, Any]]:
    columns = _layout(request.run, request.sweep)[1]
    for measure in request.measures:
        for dgp, selectors, level in columns:
            present = [name for name in selectors if name and (dgp.label, name) in measure.estimates]
            leaders, at = measure.leaders(dgp.label, present), {request.sweep.name: level} if request.sweep else {}
            for name in present:
                value, low, high, _ = measure.estimates[dgp.label, name]
                figures = {"value": value, "low": low, "high": high, "best": name in leaders.names}
                yield {"metric": measure.name, "selector": name, "dgp": dgp.label, **at, **figures}


def _layout(run: Run, sweep: Sweep | None) -> tuple[list[str], list[_Column]]:
    if sweep is None:
        labels = [selector.label for selector in run.study.selectors]
        return labels, [_Column(dgp, list(labels)) for dgp in run.study.dgps]
    columns = [
        _Column(dgp, [entry.label if (entry := line.at(level)) else None for line in sweep.selectors], level)
        for panel in sweep.dgps
        for level in sweep.levels
        if (dgp := panel.at(level))
    ]
    return line_names(sweep.selectors), columns


def _header(columns: list[_Column], sweep: Sweep | None) -> list[list[str]]:
    """What changes least often comes first, and the sweep's own parameter last."""
    rows = header_rows([column.dgp for column in columns], [sweep.parameter] if sweep and sweep.kind == "dgp" else [])
    changes = {row[0]: _changes([row]) for row in rows}
    sizes = [row for row in rows if row[0] in ("n", "p", "k")]
    if _changes(sizes) + 1 < math.prod(len(set(row[1:])) for row in sizes):
        changes |= {row[0]: _changes(sizes) for row in sizes}  # they vary together, and keep their usual order
    if "" not in changes:  # DGPs of several names are no grid
        rows.sort(key=lambda row: changes[row[0]])
    if sweep:
        rows.append([symbol(sweep.parameter), *(value_text(column.level) for column in columns)])
    return rows or [["", *(column.dgp.label for column in columns)]]


def _changes(rows: list[list[str]]) -> int:
    """How often a column differs from the one before it."""
    return sum(a != b for a, b in itertools.pairwise(list(zip(*rows, strict=True))[1:]))


def _body(measure: Measure, columns: list[_Column], digits: int | None) -> list[list[str]]:
    """For each column its cells, and last the farthest that an interval reaches."""
    digits = _usual_digits(measure) if digits is None else digits
    body = []
    for dgp, selectors, _ in columns:
        found = {
            name: measure.estimates[dgp.label, name]
            for name in selectors
            if name and (dgp.label, name) in measure.estimates
        }
        leaders = measure.leaders(dgp.label, list(found))
        cells = [
            _cell(found[name], digits, name in leaders.names, leaders.is_rough) if name in found else MISSING
            for name in selectors
        ]
        reach = max((max(each.value - each.low, each.high - each.value) for each in found.values()), default=math.nan)
        margin = math.ceil(reach * 10**digits - 1e-9) / 10**digits if math.isfinite(reach) else None
        body.append([*cells, MISSING if margin is None else _number(margin, digits)])
    return body


def _cell(estimate: Estimate, digits: int, leads: bool, is_rough: bool) -> str:
    text = _number(estimate.value, digits) + _PARTIAL * estimate.is_partial
    return (_Rough if is_rough else Bold)(text) if leads else text


def _number(value: float, digits: int) -> str:
    return f"{round(value, 13):z.{digits}f}" if abs(value) < 1e6 else f"{value:.{min(digits, 3)}e}"


def _usual_digits(measure: Measure) -> int:
    """Two for a rate. Otherwise enough for the smaller values to have two figures, and their intervals one."""
    estimates = np.array([each[:3] for each in measure.estimates.values()])
    sizes, reaches = (
        each[np.isfinite(each) & (each > 1e-9)] for each in (abs(estimates[:, 0]), np.diff(estimates[:, 1:]) / 2)
    )
    if measure.is_rate or not len(sizes):
        return 2
    finest = min(np.quantile(sizes, 0.2) / 10, np.median(reaches) / 3 if len(reaches) else np.inf)
    return int(np.clip(-math.floor(math.log10(finest)), 1, 6))


def _rows(names: list[str], columns: list[list[str]]) -> list[list[str]]:
    rows = [list(row) for row in zip([*names, _MARGIN], *columns, strict=True)]
    return [row for row in rows if set(row[1:]) != {MISSING}]
