"""Any metric against any parameter, in panels over the others."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from ...analysis.baseline import FromBaseline
from ...analysis.measures import Measure
from ...analysis.run import Run
from ...analysis.sweeps import Line, Sweep
from ...messages import listed
from ...storage.record import STATUSES
from ..naming import axis_title, joined, metric_title, metric_titles, symbol, value_text
from ..setting_names import line_names, panel_titles, replicates_text, sentence, worth_showing
from .style import GREY, RING_KEY, Palette, keyed_figure, ring, wrapped
from .sweep_axes import are_categories, set_x_axis, set_y_axis

MOST_CURVES = 30
_MOST_PANELS = 16
_MOST_BESIDE = 4
_MOST_COMPANIONS = 3
_AIMED_AT = ("fdr", "fwer")


class SweepFigure(NamedTuple):
    """What one figure shows. It is drawn on demand."""

    run: Run
    sweep: Sweep
    measures: list[Measure]
    panels: list[tuple[str, Line]]
    part: int = 0

    @property
    def size(self) -> int:
        return len(self.measures) * len(self.panels)

    @property
    def name(self) -> str:
        return "-".join(
            [*(each.name for each in self.measures), "against", self.sweep.name, *[str(self.part)] * bool(self.part)]
        )

    @property
    def caption(self) -> str:
        sweep, drawn = self.sweep, self._curves()
        dgps = [dgp for _, panel in self.panels for dgp in panel.entries.values()]
        along = "the nominal level" if sweep.is_nominal else symbol(sweep.parameter)
        absent = [name for name in line_names(sweep.selectors) if name not in drawn]
        entries = [each for line in drawn.values() for each in line.entries.values()]
        parts = [
            f"{metric_titles(self.measures)} against {along}, over {replicates_text(self.run, dgps)}.",
            f"With it changes {joined(list(map(symbol, sweep.companions)))}." * bool(sweep.companions),
            sentence(dgps),
            "Bars are 95% intervals, and curves are shifted a little sideways so that all show.",
            RING_KEY * any((dgp.label, each.label) in self.run.broken for dgp in dgps for each in entries),
            *(
                f"Each is the method less {each.baseline}."
                for each in self.measures[:1]
                if isinstance(each, FromBaseline)
            ),
            "Fits that failed or declined are left out." * self._lacks_fits(),
            f"A flat line does not depend on {along}."
            * any(None in line.entries for line in drawn.values() if sweep.kind == "selector"),
            f"Not drawn, for lack of values or room: {listed(absent, 6)}." * bool(absent),
        ]
        return " ".join(filter(None, parts))

    def draw(self) -> Figure:
        curves, across = self._curves(), self._across()
        down, titles = -(-self.size // across), [wrapped(title, 44 if across < 3 else 32) for title, _ in self.panels]
        above = 0.12 + 0.15 * max(title.count("\n") + bool(title) for title in titles)
        width, height = {1: (4.2, 2.7), 2: (2.75, 2.0)}.get(across, (2.0, 1.7))
        below = 0.14 * len(self._companions())
        gap_across, gap_down = 0.62, above + 0.28 + below
        size = across * (width + gap_across) + 0.2, down * (height + gap_down) + 0.22
        figure = keyed_figure(
            *size, list(curves), self._palette(), lines=True, left=0.67, top=above, bottom=0.5 + below
        )
        figure.subplots_adjust(wspace=gap_across / width, hspace=gap_down / height)
        along = "nominal FDR" if self.sweep.is_nominal else axis_title(self.sweep.parameter)
        along += f" (below it, {joined(list(map(symbol, self._companions())))})" * bool(below)
        for row, measure in enumerate(self.measures):
            own, drawn = [], []
            for place, (title, (_, panel)) in enumerate(zip(titles, self.panels, strict=True), row * len(titles)):
                own.append(axes := figure.add_subplot(down, across, place + 1))
                drawn += self._draw_panel(axes, measure, panel, curves)
                axes.set_title(title, size=8.5, pad=4)
                if place + across >= self.size:
                    axes.set_xlabel(along)
                if place % across == 0 or len(self.panels) == 1:
                    axes.set_ylabel(wrapped(metric_title(measure, in_full=True), 28))
            highest = max(self.sweep.levels) if self._has_diagonal(measure) else None
            for axes in own * bool(drawn):
                set_y_axis(axes, measure.is_rate, np.array(drawn), highest)
        return figure

    def _across(self) -> int:
        if len(self.measures) > 1 and len(self.panels) > 1:
            return len(self.panels)
        # Whole rows, where the count allows: a grid over two parameters then has a row for each value of the first.
        changes = [title.partition(", ")[0] for title, _ in self.panels]
        run = len(next(list(group) for _, group in itertools.groupby(changes)))
        if 2 <= run <= _MOST_BESIDE and self.size % run == 0:
            return run
        return self.size if self.size <= 3 else 2 if self.size == 4 else 3 if self.size <= 9 else _MOST_BESIDE

    def _curves(self) -> dict[str, Line]:
        dgps = {dgp.label for _, panel in self.panels for dgp in panel.entries.values()}
        valued = {selector for each in self.measures for dgp, selector in each.estimates if dgp in dgps}
        named = zip(line_names(self.sweep.selectors), self.sweep.selectors, strict=True)
        present = [(name, line) for name, line in named if any(each.label in valued for each in line.entries.values())]
        return dict(present[:MOST_CURVES])

    def _palette(self) -> Palette:
        places = {entry.label: place for place, entry in enumerate(self.run.study.selectors)}
        members = [[places[each.label] for each in line.entries.values()] for line in self.sweep.selectors]
        return Palette(line_names(self.sweep.selectors), members)

    def _lacks_fits(self) -> bool:
        figures, dgps = self.run.figures, [dgp.label for _, panel in self.panels for dgp in panel.entries.values()]
        return bool(figures.loc[figures["dgp"].isin(dgps) & (figures["ok"] > 0), list(STATUSES[1:])].any(axis=None))

    def _has_diagonal(self, measure: Measure) -> bool:
        return self.sweep.is_nominal and measure.metric in _AIMED_AT and measure.is_rate

    def _companions(self) -> list[str]:
        """The parameters that change along the axis too. Their values go below its own."""
        entries = [each for _, panel in self.panels for each in panel.entries.values()]
        return worth_showing(entries, self.sweep.companions)[:_MOST_COMPANIONS] if self.sweep.kind == "dgp" else []

    def _draw_panel(
        self, axes: Axes, measure: Measure, panel: Line, curves: dict[str, Line]
    ) -> list[tuple[float, float, float]]:
        """Returns the estimates that it drew."""
        swept, palette = [panel] if self.sweep.kind == "dgp" else list(curves.values()), self._palette()
        levels = [
            each for each in self.sweep.levels if any(each in line.entries for line in swept)
        ] or self.sweep.levels
        texts = [
            "\n".join(
                map(value_text, [level, *(panel.entries[level].parameters.get(name) for name in self._companions())])
            )
            for level in levels
        ]
        places, every = set_x_axis(axes, levels, texts, self.sweep.is_nominal), []
        is_apart = are_categories(levels)
        step = (
            min(6, 50 * axes.bbox.width / axes.figure.dpi / len(levels) / len(curves))
            if is_apart
            else min(1.8, 9 / len(curves))
        )
        for number, (name, line) in enumerate(curves.items()):
            pairs = ((panel.at(level), line.at(level)) for level in levels)
            cells = [(dgp.label, entry.label) if dgp and entry else ("", "") for dgp, entry in pairs]
            found = list(map(measure.estimates.get, cells))
            if points := [(x, *each[:3]) for x, each in zip(places, found, strict=True) if each]:
                is_flat = self.sweep.kind == "selector" and None in line.entries
                style = palette.line(name) | ({"linestyle": ""} if is_apart and not is_flat else {})
                tags, shift = (palette.tag(name, "bars"), palette.tag(name)), step * (number - (len(curves) - 1) / 2)
                broken = [x for x, cell in zip(places, cells, strict=True) if cell in self.run.broken]
                _draw_curve(axes, np.array([points[0], points[-1]] if is_flat else points), style, tags, shift, broken)
                every += [point[1:] for point in points]
        if self._has_diagonal(measure):
            axes.axline((0, 0), slope=1, color=GREY, linewidth=1.4, alpha=0.7, zorder=1, label="y = x")
            axes.legend(loc="upper left", fontsize=7.5, borderaxespad=0.2)
        return every


def figures_along(run: Run, sweep: Sweep, measures: Sequence[Measure]) -> Iterator[SweepFigure]:
    """The metrics share a figure if they have the same few panels, and otherwise each has its own."""
    first, *others = every = [_panels(sweep, measure) for measure in measures] or [[]]
    if (
        0 < len(first) <= _MOST_BESIDE
        and len(measures) * len(first) <= _MOST_PANELS
        and all(each == first for each in others)
    ):
        yield SweepFigure(run, sweep, list(measures), first)
        return
    for measure, panels in zip(measures, every, strict=False):
        for start in range(0, len(panels), _MOST_PANELS):
            part = (start // _MOST_PANELS + 1) * (len(panels) > _MOST_PANELS)
            yield SweepFigure(run, sweep, [measure], panels[start : start + _MOST_PANELS], part)


def _panels(sweep: Sweep, measure: Measure) -> list[tuple[str, Line]]:
    """Those with any value. A setting that stands alone is left out, unless all do."""
    valued = {dgp for dgp, _ in measure.estimates}
    has_curves = any(len(line.entries) > 1 for line in sweep.dgps)
    lines = [line for line in sweep.dgps if len(line.entries) > has_curves]
    moving = {sweep.parameter, *sweep.companions} if sweep.kind == "dgp" else set()
    named = zip(panel_titles([line.first for line in lines], moving), lines, strict=True)
    return [(title, line) for title, line in named if any(dgp.label in valued for dgp in line.entries.values())]


def _draw_curve(
    axes: Axes, points: np.ndarray, style: dict[str, Any], tags: tuple[str, str], shift: float, broken: list[float]
) -> None:
    """`shift` moves it sideways by so many points, so that equal curves and their bars all show."""
    x, y, low, high = np.where(np.isfinite(points), points, np.nan).T
    gaps, moved = (
        np.full(len(x), np.nan),
        axes.transData + ScaledTranslation(shift / 72, 0, axes.figure.dpi_scale_trans),
    )
    bars = np.c_[x, x, gaps].ravel(), np.c_[low, high, gaps].ravel()
    axes.add_artist(Line2D(*bars, color=style["color"], linewidth=0.8, alpha=0.6, gid=tags[0], transform=moved))
    axes.add_artist(Line2D(x, y, gid=tags[1], transform=moved, **style | {"markersize": 0.7 * style["markersize"]}))
    ring(axes, np.c_[x, y][np.isin(x, broken)], transform=moved)
