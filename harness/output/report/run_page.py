"""A run's report.html."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...analysis.measures import usual_measures
from ...analysis.run import Run
from ...analysis.summary import ends_of
from ...analysis.sweeps import sweeps_of
from ...messages import command_line
from ..comparison import AskedTable
from ..explanations import cannot_repeat, refit_notes, warning_counts
from ..formatting import BROKEN_KEY, KEY
from ..growth import growth_sheet
from ..naming import title_of
from ..references import bibtex
from ..standings import Standing, extra_columns, run_notes, standings
from ..verdicts import RANK_KEY, difference_matrix, overall_verdict
from . import accuracy_figures as figures
from .heat_maps import find_planes, heat_maps
from .overview_figure import overview
from .pages import write_page
from .style import RING_KEY, Gallery, Palette, Plot, house_style
from .sweep_figures import SweepFigure, figures_along

# These bound the size of the page and the time to draw it. The page says when one applies.
MOST_PLOTTED_DGPS = 12
MOST_PLOTTED_SELECTORS = 30
MOST_TABLES = 300
MOST_TABLE_ROWS = 10_000
MOST_FAILURES = 200
MOST_PANELS = 24
MOST_ASKED_PANELS = 128
MOST_ASKED_CELLS = 30_000
MOST_MAPS = 2
MOST_CHIPS = 200
USUAL_FDR = 0.1
_RATES_CAPTION = (
    "Top left is best. Bars are 95% intervals. Names mark the best, and those that none beats on both counts."
)


def write_run_page(
    results: Run,
    path: Path,
    study_file: Path,
    figure_format: str | None = None,
    request: AskedTable | None = None,
    every_figure: bool = False,
) -> list[Path]:
    """Returns the figures' files. Those of `--against` and `--at-fdr` are always saved, and by default only those."""
    labels, folder = [entry.label for entry in results.study.selectors], path.parent / "figures"
    palette, sweep = Palette(labels), request.sweep if request else None
    saves_all = bool(figure_format) and (every_figure or not sweep)
    asked, gallery = Gallery(folder, figure_format or "pdf"), Gallery(folder, figure_format if saves_all else None)
    shown = standings(results)[: max(1, min(MOST_TABLES, MOST_TABLE_ROWS // len(labels)))]
    with house_style():
        picture = overview(results, palette)
        first = picture and gallery.add(picture[0], "overview", picture[1])
        plots = [
            _plots(standing, f"{number}-{standing.label}", results.study.columns, palette, gallery)
            if number <= MOST_PLOTTED_DGPS or saves_all
            else {}
            for number, standing in enumerate(shown, 1)
        ]
        if request and sweep:
            curves, undrawn = _drawn(list(figures_along(results, sweep, request.measures)), MOST_ASKED_PANELS, asked)
        else:
            measures = usual_measures(results)
            usual = [each for sweep in sweeps_of(results) for each in figures_along(results, sweep, measures)]
            curves, undrawn = _drawn(usual, MOST_PANELS, gallery)
            curves += _maps(results, gallery)
        matched = list(_matched(results, shown if saves_all else shown[:MOST_PLOTTED_DGPS], palette, asked))
    write_page(
        "run.html",
        path,
        study=results.study,
        key=KEY,
        rank_key=RANK_KEY,
        fits=len(results.records),
        pending=int(results.figures["pending"].sum()),
        verdict=results.overall and overall_verdict(results.overall),
        overview=first,
        chips=[(label, *palette.chip(label)) for label in labels[:MOST_CHIPS]],
        skipped=run_notes(results),
        grid=request.sheet if request and len(results.figures) * len(request.measures) <= MOST_ASKED_CELLS else None,
        sections=[
            (standing, standing.sheet(extra_columns(results)), drawn, _matrix(standing) if drawn else None)
            for standing, drawn in zip(shown, plots, strict=True)
        ],
        sweeps=curves,
        matched=matched,
        growth=request and growth_sheet(request),
        undrawn=undrawn,
        failures=results.first_failures(MOST_FAILURES),
        failure_count=len(results.failures),
        warnings=warning_counts(results.records, 30),
        references=bibtex(results.study),
        metrics=[name for name in results.study.metrics if results.records[name].notna().any()],
        provenance=results.provenance[-5:],
        repeat=command_line(["harness", "run", str(study_file), "--out", "reports/repeat"]),
        cannot_repeat=cannot_repeat(results.study) if results.study.objects else None,
        refits=refit_notes(results.records),
        most_dgps=MOST_PLOTTED_DGPS,
        most_selectors=MOST_PLOTTED_SELECTORS,
    )
    return asked.saved + gallery.saved


def _plots(
    standing: Standing, name: str, columns: list[str] | None, palette: Palette, gallery: Gallery
) -> dict[str, Plot]:
    summary = standing.summary[standing.summary["ok"] > 0]
    if standing.ranking:
        summary = summary[summary["selector"].isin(standing.ranking.selectors)]
    summary = summary.head(MOST_PLOTTED_SELECTORS)
    best = summary["selector"]
    fits = standing.records[(standing.records["status"] == "ok") & standing.records["selector"].isin(best)]
    if not len(fits):
        return {}
    plots, ringed = {}, f" {RING_KEY}" * bool(standing.broken)
    if len(rates := summary.dropna(subset=["tpr", "fdr"])):
        stated = {json.loads(detail).get("nominal_fdr") for detail in fits["detail"].dropna().unique()} - {None}
        figure = figures.tpr_against_fdr(rates, palette, sorted(stated) or [USUAL_FDR], standing.broken)
        plots["rates"] = gallery.add(figure, f"{name}-tpr-fdr", _RATES_CAPTION + ringed)
    metric = standing.ranking.metric if standing.ranking else "n_selected"
    if standing.ranking and standing.ranking.is_rate:  # as they are ranked, with a score for every draw
        scores = standing.ranking.scores.loc[summary["selector"], ["mean", "low", "high"]].to_numpy().T
        summary = summary.assign(**dict(zip([metric, *ends_of(metric)], scores, strict=True)))
    title = title_of(metric, in_full=True)
    figure = figures.time_against_accuracy(summary, palette, metric, title, standing.broken)
    plots["time"] = gallery.add(figure, f"{name}-time", f"Runtime against {title}, on one thread.{ringed}")
    if curve := figures.precision_recall(fits, palette, standing.broken):
        caption = (
            "Precision and recall along each selector's ranking. Variables that it leaves unranked come in together."
        )
        plots["ranking"] = gallery.add(curve, f"{name}-precision-recall", caption + ringed)
    figure, caption = figures.selection_frequency(fits, columns, standing.broken)
    plots["frequency"] = gallery.add(figure, f"{name}-frequency", caption + f" {BROKEN_KEY}" * bool(standing.broken))
    return plots


def _matched(results: Run, shown: list[Standing], palette: Palette, gallery: Gallery) -> Iterator[Plot]:
    for number, standing in enumerate(shown if results.matched_fdr is not None else [], 1):
        best = standing.summary["selector"].head(MOST_PLOTTED_SELECTORS)
        if len(fits := standing.records[standing.records["tpr"].notna() & standing.records["selector"].isin(best)]):
            caption = (
                f"{standing.title}. A curve is the mean TPR of the longest start of a method's order in which at most "
                "that share is false. Its marker is where the method stops by its own rule, which cannot see the truth."
            )
            figure = figures.power_against_fdr(fits, palette, results.matched_fdr or 0, standing.broken)
            name = f"{number}-{standing.label}-power-at-fdr"
            yield gallery.add(figure, name, caption + f" {RING_KEY}" * bool(standing.broken))


def _matrix(standing: Standing) -> dict[str, Any] | None:
    ranking = standing.ranking
    if ranking is None or len(ranking.selectors) < 2:
        return None
    rows = zip(ranking.selectors, difference_matrix(ranking, MOST_PLOTTED_SELECTORS), strict=False)
    return {"metric": title_of(ranking.metric), "rows": list(rows)}


def _drawn(wanted: list[SweepFigure], panels: int, gallery: Gallery) -> tuple[list[Plot], list[str]]:
    """The figures that there is room for, and the parameters of the rest."""
    plots, undrawn = [], []
    for each in wanted:
        if each.size <= panels:
            plots.append(gallery.add(each.draw(), each.name, each.caption))
            panels -= each.size
        else:
            undrawn.append(each.sweep.name)
    return plots, list(dict.fromkeys(undrawn))


def _maps(results: Run, gallery: Gallery) -> Iterator[Plot]:
    study, summary = results.study, results.figures.dropna(subset=["fdr"])
    first = summary[summary["selector"].isin(summary["selector"].unique()[:MOST_PLOTTED_SELECTORS])]

    def views() -> Iterator[tuple[Any, str, Any, str]]:
        for plane in find_planes(study.dgps):
            if first["dgp"].isin(plane.values).any():
                yield plane, "dgp", first, plane.title
        for plane in find_planes(study.selectors):
            for dgp, own in summary[summary["selector"].isin(plane.values)].groupby("dgp", sort=False):
                yield plane, "selector", own, f"{plane.title} on {dgp}"

    for number, (plane, kind, rows, title) in enumerate(itertools.islice(views(), MOST_MAPS), 1):
        for metric in ("tpr", "fdr"):
            caption = f"{title}: {metric.upper()} over {' and '.join(plane.parameters)}."
            broken = [cell in results.broken for cell in zip(rows["dgp"], rows["selector"], strict=True)]
            figure = heat_maps(rows.assign(is_broken=broken), plane, kind, metric)
            yield gallery.add(figure, f"map-{number}-{title}-{metric}", caption + f" {BROKEN_KEY}" * any(broken))
