"""The table of how time and memory grow with n or p."""

import math
from collections.abc import Iterator
from typing import Any

from ..analysis.growth import LEAST, Exponent, exponents
from ..analysis.measures import Measure
from ..analysis.sweeps import Sweep
from ..storage.record import PEAK_MEMORY
from .comparison import AskedTable
from .formatting import MISSING
from .naming import joined, metric_title
from .setting_names import line_names, panel_titles
from .sheets import Sheet


def growth_sheet(request: AskedTable) -> Sheet | None:
    sweep = request.sweep
    found = {measure.name: own for measure in request.measures if (own := list(exponents(sweep, measure)))}
    if not sweep or not found:
        return None
    measures, rows = [each for each in request.measures if each.name in found], []
    panels = panel_titles([panel.first for panel in sweep.dgps], {sweep.parameter, *sweep.companions})
    for title, panel in zip(panels, sweep.dgps, strict=True):
        for name, line in zip(line_names(sweep.selectors), sweep.selectors, strict=True):
            cells = [
                next((_text(each) for each in own if each.panel is panel and each.selector is line), MISSING)
                for own in found.values()
            ]
            rows += [[name, *[title] * any(panels), *cells]] * (set(cells) != {MISSING})
    header = ["selector", *["setting"] * any(panels), *map(metric_title, measures)]
    return Sheet(_title(sweep, measures), header, rows, range(len(header) - len(measures)))


def growth_records(request: AskedTable) -> Iterator[dict[str, Any]]:
    for measure in request.measures:
        for panel, line, value, low, high in exponents(request.sweep, measure):
            about = {"metric": measure.name, "selector": line.first.label}
            dgps = [dgp.label for dgp in panel.entries.values()]
            yield about | {"dgps": dgps, "exponent": value, "low": low, "high": high}


def _title(sweep: Sweep, measures: list[Measure]) -> str:
    size, has_memory = sweep.parameter, any(measure.column == PEAK_MEMORY for measure in measures)
    return (
        f"The fitted exponent b, if the cost grows as {size}^b"
        + f" (with {joined(sweep.companions)} changing too)" * bool(sweep.companions)
        + ", with its 95% interval. A fixed cost makes it look smaller."
        + f" Memory under {LEAST[PEAK_MEMORY]:g} MB is left out." * has_memory
    )


def _text(exponent: Exponent) -> str:
    return f"{exponent.value:z.2f}" + f" [{exponent.low:z.2f}, {exponent.high:z.2f}]" * math.isfinite(exponent.high)
