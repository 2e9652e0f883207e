"""One table of methods by settings, for the metrics that were asked for."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..analysis.baseline import FromBaseline
from ..analysis.intervals import MATCHED_POWER
from ..analysis.measures import Estimate, Measure
from ..analysis.run import Run
from ..analysis.summary import ends_of
from ..analysis.sweeps import Sweep
from ..storage.description import StoredEntry
from .formatting import BROKEN, BROKEN_KEY, MISSING, PARTIAL, Bold
from .naming import metric_title, metric_titles, symbol, value_text
from .setting_names import column_titles, header_rows, line_names, replicates_text, sentence
from .sheets import PanelledSheet

_MARGIN = "95% margin"
_MOST_BESIDE = 10

Grid = list[list[str]]
"""A list of cells for each column."""


@dataclass(frozen=True)
class AskedTable:
    """What `harness report` was asked to show of a run."""

    run: Run
    measures: list[Measure]
    sweep: Sweep | None
    digits: int | None
    is_transposed: bool = False

    @functools.cached_property
    def sheet(self) -> PanelledSheet:
        """Made once, for the page and the export."""
        return _sheet(self)

    @property
    def baseline(self) -> str | None:
        return self.measures[0].baseline if isinstance(self.measures[0], FromBaseline) else None

    @property
    def tunes(self) -> bool:
        """Whether the question is a method's best value of a parameter. At a nominal level it is the best method."""
        return bool(self.sweep and self.sweep.kind == "selector" and not self.sweep.is_nominal and not self.baseline)


class _Rough(Bold):
    """Bold on too few draws."""


class _Column(NamedTuple):
    dgp: StoredEntry
    selectors: list[str | None]
    """For each row, the label of the selector that fills it here."""
    level: Any = None


def _sheet(request: AskedTable) -> PanelledSheet:
    """A panel for each metric: side by side if there are few columns, and otherwise one below another."""
    (names, columns), measures = _layout(request.run, request.sweep), request.measures
    grids, header = [_grid(measure, columns, request) for measure in measures], _header(columns, request.sweep)
    names = [*names, _MARGIN]
    caption = _caption(request, columns, [cell for grid in grids for column in grid for cell in column])
    shown = [row for row in range(len(names)) if any(each[row] != MISSING for grid in grids for each in grid)]
    if request.is_transposed:
        names, header = column_titles(header, len(columns)), [["", *(names[row] for row in shown)]]
        grids = [[[column[row] for column in grid] for row in shown] for grid in grids]
    count = len(grids[0])
    if (count == 1 and not request.is_transposed) or (count * len(grids) <= _MOST_BESIDE and len(grids) > 1):
        metrics = ["", *(metric_title(measure) for measure in measures for _ in range(count))]
        header = [metrics] + [row[:1] + row[1:] * len(grids) for row in header if count > 1 or request.is_transposed]
        panels = [("", _rows(names, [column for grid in grids for column in grid]))]
    else:
        titles = [metric_titles([measure], in_full=True) for measure in measures]
        panels = [(title, _rows(names, grid)) for title, grid in zip(titles, grids, strict=True)]
    name = "-".join([*(measure.name for measure in measures), *([request.sweep.parameter] if request.sweep else [])])
    return PanelledSheet(caption, header, panels, name, "setting" if request.is_transposed else "selector")


def _caption(request: AskedTable, columns: list[_Column], cells: list[str]) -> str:
    measures, dgps = request.measures, list({each.dgp.label: each.dgp for each in columns}.values())
    average = "" if any(measure.is_median for measure in measures) else ", as means"
    setting, method = ("row", "column") if request.is_transposed else ("column", "row")
    best = f"the best in its {setting}"
    if request.tunes and request.sweep:
        best = f"the best {symbol(request.sweep.parameter)} for the method in its {method}, on each setting"
    bold = (
        f"clearly better than {request.baseline}" if request.baseline else f"{best}, or cannot be told from it at 95%"
    )
    is_matched = any(measure.metric == MATCHED_POWER and measure.is_built_in for measure in measures)
    parts = [
        f"{metric_titles(measures)}{average} over {replicates_text(request.run, dgps)}.",
        f"Each is the method less {request.baseline} on the same draws, with its 95% interval."
        * bool(request.baseline),
        "Power at an FDR is the TPR of the longest start of a method's order with at most that share false."
        * is_matched,
        sentence(dgps),
        *(f"{name} gives only scores, so it selects nothing." for name in request.run.only_ranking[:_MOST_BESIDE]),
        f"Bold is {bold}." * any(isinstance(cell, Bold) for cell in cells),
        "With so few replicates that is only a guide, and may leave out a tie."
        * any(isinstance(cell, _Rough) for cell in cells),
        f"The margin is the farthest that a 95% interval in the {setting} reaches."
        * any(cell != MISSING for cell in cells[len(columns[0].selectors) :: len(columns[0].selectors) + 1]),
        f"{PARTIAL} Some fits have no value. If they failed or declined, the figure may flatter, and is never bold."
        * any(PARTIAL in cell for cell in cells),
        f"{BROKEN_KEY} Its power is never bold." * any(BROKEN in cell for cell in cells),
    ]
    return " ".join(filter(None, parts))


def comparison_records(request: AskedTable) -> Iterator[dict[str, Any]]:
    columns = _layout(request.run, request.sweep)[1]
    for measure in request.measures:
        leading = _leading(measure, columns, request.tunes)
        for place, (dgp, selectors, level) in enumerate(columns):
            about = {request.sweep.name: level} if request.sweep else {}
            about |= {"baseline": request.baseline} if request.baseline else {}
            for name in (name for name in selectors if name and (dgp.label, name) in measure.estimates):
                value, low, high, _ = measure.estimates[dgp.label, name]
                figures = {"value": value, "low": low, "high": high, "best": (place, name) in leading}
                figures["broken_promise"] = (dgp.label, name) in request.run.broken
                yield {"metric": measure.name, "selector": name, "dgp": dgp.label, **about, **figures}


def _leading(measure: Measure, columns: list[_Column], along_rows: bool) -> dict[tuple[int, str], bool]:
    """The bold cells, by column and selector, and whether each is rough."""
    contests: dict[tuple[str, int], list[tuple[int, str]]] = {}
    for place, column in enumerate(columns):
        for row, name in enumerate(column.selectors):
            if name:
                contests.setdefault((column.dgp.label, row if along_rows else place), []).append((place, name))
    found: dict[tuple[int, str], bool] = {}
    for (dgp, _), cells in contests.items():
        leaders = measure.leaders(dgp, list(dict.fromkeys(name for _, name in cells)))
        found |= {cell: leaders.is_rough for cell in cells if cell[1] in leaders.names}
    return found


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


def _grid(measure: Measure, columns: list[_Column], request: AskedTable) -> Grid:
    """The last cell of a column is the farthest that an interval reaches, unless each cell has its own."""
    digits = _usual_digits(measure) if request.digits is None else request.digits
    leading, grid = _leading(measure, columns, request.tunes), []
    for place, (dgp, selectors, _) in enumerate(columns):
        found = {name: each for name in selectors if name and (each := measure.estimates.get((dgp.label, name)))}
        cells = []
        for name in selectors:
            if name and name in found:
                text = (_difference if request.baseline else _figure)(found[name], digits)
                text += PARTIAL * found[name].is_partial + BROKEN * ((dgp.label, name) in request.run.broken)
                cells.append((_Rough if leading[place, name] else Bold)(text) if (place, name) in leading else text)
            elif name and name == request.baseline and found:
                cells.append("baseline" + BROKEN * ((dgp.label, name) in request.run.broken))
            else:
                cells.append(MISSING)
        reach = max((max(each.value - each.low, each.high - each.value) for each in found.values()), default=math.nan)
        has_margin = math.isfinite(reach) and not request.baseline
        grid.append([*cells, _number(_outwards(reach, digits), digits) if has_margin else MISSING])
    return grid


def _figure(estimate: Estimate, digits: int) -> str:
    return _number(estimate.value, digits)


def _difference(estimate: Estimate, digits: int) -> str:
    text = "+" * (round(estimate.value, digits) > 0) + _number(estimate.value, digits)
    if not math.isfinite(estimate.high - estimate.low):
        return text
    low, high = (
        _number(side * _outwards(side * end, digits), digits) for side, end in zip((-1, 1), estimate[1:3], strict=True)
    )
    return f"{text} [{low}, {high}]"


def _outwards(end: float, digits: int) -> float:
    return float(math.ceil(end * 10**digits - 1e-9) / 10**digits)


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
    if ends_of(measure.metric)[0] in measure.run.figures:  # a difference of rates
        return 3
    finest = min(np.quantile(sizes, 0.2) / 10, np.median(reaches) / 3 if len(reaches) else np.inf)
    return int(np.clip(-math.floor(math.log10(finest)), 1, 6))


def _rows(names: list[str], columns: list[list[str]]) -> list[list[str]]:
    rows = [list(row) for row in zip(names, *columns, strict=True)]
    return [row for row in rows if set(row[1:]) != {MISSING}]
