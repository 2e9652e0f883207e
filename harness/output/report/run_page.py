"""A run's report.html."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...analysis.run import Run
from ...analysis.summary import ends_of
from ...messages import command_line
from ..explanations import cannot_repeat, refit_notes, warning_counts
from ..formatting import KEY
from ..table_export import Standing, standings
from ..verdicts import METRIC_TITLES, difference_matrix
from . import accuracy_figures as figures
from .pages import write_page
from .style import Gallery, Palette, Plot, house_style
from .sweep_figures import curves, find_sweeps, heat_maps

# These bound the size of the page and the time to draw it. The page says when one applies.
MOST_PLOTTED_DGPS = 12
MOST_PLOTTED_SELECTORS = 30
MOST_TABLES = 300
MOST_TABLE_ROWS = 10_000
MOST_FAILURES = 200
MOST_CURVES = 8
MOST_MAPS = 2
USUAL_FDR = 0.1


def write_run_page(results: Run, path: Path, study_file: Path, figure_format: str | None = None) -> None:
    palette = Palette(entry.label for entry in results.study.selectors)
    selectors = len(results.study.selectors)
    gallery = Gallery(path.parent / "figures", figure_format)
    shown = list(itertools.islice(standings(results), max(1, min(MOST_TABLES, MOST_TABLE_ROWS // selectors))))
    with house_style():
        plots = [
            _plots(standing, f"{number}-{standing.label}", results.study.columns, palette, gallery)
            if number <= MOST_PLOTTED_DGPS or figure_format
            else {}
            for number, standing in enumerate(shown, 1)
        ]
        sweeps = list(_sweep_plots(results, palette, gallery))
    write_page(
        "run.html",
        path,
        study=results.study,
        key=KEY,
        fits=len(results.fits),
        pending=int(results.summary["pending"].sum()),
        sections=[
            (standing, drawn, _matrix(standing) if drawn else None)
            for standing, drawn in zip(shown, plots, strict=True)
        ],
        sweeps=sweeps,
        failures=results.first_failures(MOST_FAILURES),
        failure_count=len(results.failures),
        warnings=warning_counts(results.records, 30),
        provenance=results.provenance[-5:],
        repeat=command_line(["harness", "run", str(study_file), "--out", "reports/repeat"]),
        cannot_repeat=cannot_repeat(results.study) if results.study.objects else None,
        refits=refit_notes(results.records),
        most_dgps=MOST_PLOTTED_DGPS,
        most_selectors=MOST_PLOTTED_SELECTORS,
    )


def _plots(
    standing: Standing, name: str, columns: list[str] | None, palette: Palette, gallery: Gallery
) -> dict[str, Plot]:
    answered = standing.summary.loc[standing.summary["ok"] > 0, "selector"].tolist()
    best = (standing.ranking.selectors if standing.ranking else answered)[:MOST_PLOTTED_SELECTORS]
    summary = standing.summary[standing.summary["selector"].isin(best)]
    fits = standing.records[(standing.records["status"] == "ok") & standing.records["selector"].isin(best)]
    if not len(fits):
        return {}
    plots = {}
    if len(rates := summary.dropna(subset=["tpr", "fdr"])):
        stated = {json.loads(detail).get("nominal_fdr") for detail in fits["detail"].dropna().unique()} - {None}
        figure = figures.tpr_against_fdr(rates, palette, sorted(stated) or [USUAL_FDR])
        plots["rates"] = gallery.add(figure, f"{name}-tpr-fdr", "Top left is best. Bars are 95% intervals.")
    metric = standing.ranking.metric if standing.ranking else "n_selected"
    if standing.ranking and standing.ranking.is_rate:  # as they are ranked, with a score for every draw
        scores = standing.ranking.scores.loc[summary["selector"], ["mean", "low", "high"]].to_numpy().T
        summary = summary.assign(**dict(zip([metric, *ends_of(metric)], scores, strict=True)))
    title = METRIC_TITLES.get(metric, "variables selected")
    figure = figures.time_against_accuracy(summary, palette, metric, title)
    plots["time"] = gallery.add(figure, f"{name}-time", f"Runtime against {title}, on one thread.")
    if curve := figures.precision_recall(fits, palette):
        caption = (
            "Precision and recall along each selector's ranking. Variables that it leaves unranked come in together."
        )
        plots["ranking"] = gallery.add(curve, f"{name}-precision-recall", caption)
    figure, caption = figures.selection_frequency(fits, columns)
    plots["frequency"] = gallery.add(figure, f"{name}-frequency", caption)
    return plots


def _matrix(standing: Standing) -> dict[str, Any] | None:
    ranking = standing.ranking
    if ranking is None or len(ranking.selectors) < 2:
        return None
    rows = zip(ranking.selectors, difference_matrix(ranking, MOST_PLOTTED_SELECTORS), strict=False)
    return {"metric": METRIC_TITLES[ranking.metric], "rows": list(rows)}


def _sweep_plots(results: Run, palette: Palette, gallery: Gallery) -> Iterator[Plot]:
    study, summary = results.study, results.figures.dropna(subset=["fdr"])
    first = summary[summary["selector"].isin(summary["selector"].unique()[:MOST_PLOTTED_SELECTORS])]

    def views(dimensions: int) -> Iterator[tuple[Any, str, Any, str]]:
        for sweep in find_sweeps(study.dgps, dimensions):
            if first["dgp"].isin(sweep.values).any():
                yield sweep, "dgp", first, sweep.title
        for sweep in find_sweeps(study.selectors, dimensions):
            for dgp, own in summary[summary["selector"].isin(sweep.values)].groupby("dgp", sort=False):
                yield sweep, "selector", own, f"{sweep.title} on {dgp}"

    for number, (sweep, kind, rows, title) in enumerate(itertools.islice(views(2), MOST_MAPS), 1):
        for metric in ("tpr", "fdr"):
            caption = f"{title}: {metric.upper()} over {' and '.join(sweep.parameters)}."
            yield gallery.add(heat_maps(rows, sweep, kind, metric), f"map-{number}-{title}-{metric}", caption)
    for number, (sweep, kind, rows, title) in enumerate(itertools.islice(views(1), MOST_CURVES), 1):
        caption = f"{title}, over {sweep.parameters[0]}. Bars are 95% intervals."
        yield gallery.add(curves(rows, sweep, kind, palette), f"sweep-{number}-{title}-{sweep.parameters[0]}", caption)
