"""The page of `harness select`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.findings import Findings
from ...analysis.recommendation import recommend
from ...analysis.summary import ends_of, public_name
from ..report.accuracy_figures import tpr_against_fdr, write_ticks
from ..report.pages import write_page
from ..report.style import Gallery, Palette, house_style, label_width, new_figure, short
from . import conclusion, effects, figures, methods, text

MOST_COLUMNS = 40
MOST_TABLE_ROWS = 500
_NAMED_PATHS = 10


def write_selection_page(findings: Findings, path: Path, figure_format: str | None = None) -> None:
    palette = Palette(entry.label for entry in findings.observed.study.selectors)
    gallery, recommendation = Gallery(path.parent / "figures", figure_format), recommend(findings)
    picks, plots, planted, forest, calibration, facts = None, [], None, None, None, findings.facts
    with house_style():
        if findings.conclusion and findings.conclusion.effects:
            caption = (
                "The effects with their 95% intervals. So that they can be compared, a number's is here for one "
                "standard "
                "deviation, or between its only two values."
            )
            forest = gallery.add(figures.forest(findings.conclusion.effects, facts.target), "forest", caption)
        curves = {"held out": facts.calibration} | (
            {facts.validation["file"]: facts.validation["calibration"]} if facts.validation else {}
        )
        if drawn := {name: curve for name, curve in curves.items() if curve}:
            caption = (
                f"Calibration of {findings.best}, with 95% intervals. On the dashed line, its probabilities come true."
            )
            calibration = gallery.add(figures.calibration_plot(drawn), "calibration", caption)
        if len(findings.votes):
            caption = f"Who picked what, the most agreed on first (up to {MOST_COLUMNS} columns)."
            picks = gallery.add(_picks(findings, palette), "picks", caption)
        if len(findings.selected) > 1:
            caption = "Agreement: the columns that both picked, over those that either did."
            plots.append(gallery.add(_agreement(findings), "agreement", caption))
        for selector, paths in findings.stability_paths.items():
            caption = f"Stability paths ({selector}). Solid lines are the columns that it selects."
            plots.append(gallery.add(_paths(paths, findings.selected[selector]), f"stability-path-{selector}", caption))
        if recommendation and len(rates := recommendation.ranking.dropna(how="any")):
            ends = {end: rates[public_name(end)] for rate in ("tpr", "fdr") for end in ends_of(rate)}
            rates = rates.assign(**ends).rename_axis("selector").reset_index()
            figure = tpr_against_fdr(rates, palette, [findings.facts.target_fdr or 0.0])
            planted = gallery.add(figure, "planted", "On planted signals. Top left is best; bars are 95% intervals.")
    write_page(
        "selection.html",
        path,
        facts=facts,
        sentences=conclusion.sentences(findings),
        warnings=conclusion.warnings_of(findings),
        effects=effects.effects_sheet(findings, MOST_TABLE_ROWS),
        effect_notes=effects.notes_on_effects(findings),
        forest=forest,
        prediction=text.prediction_sheet(findings),
        calibration=calibration,
        paragraph=methods.paragraph(findings),
        references=methods.references(findings),
        column_count=len(findings.columns),
        selectors=text.selectors_sheet(findings),
        picks_table=text.picks_sheet(findings, 200),
        votes=text.votes_sheet(findings, MOST_TABLE_ROWS),
        notes=[*text.selector_notes(findings), text.legend(findings)],
        recommendation=recommendation,
        planted_table=text.planted_sheet(recommendation) if recommendation and planted else None,
        picks=picks,
        plots=plots,
        planted=planted,
        failures=[row for run in findings.runs for row in run.failures.head(100).to_dict("records")],
        provenance=findings.observed.provenance[-1:],
    )


def _picks(findings: Findings, palette: Palette) -> Figure:
    columns, selectors = list(findings.votes.index[:MOST_COLUMNS]), list(findings.selected)
    left, bottom = label_width(columns), label_width(selectors)
    figure = new_figure(
        left + 0.3 + 0.3 * max(len(selectors), 4), bottom + 0.3 + 0.17 * len(columns), left=left, bottom=bottom
    )
    axes = figure.add_subplot(xlim=(-0.6, len(selectors) - 0.4), ylim=(len(columns) - 0.4, -0.6), xticks=[], yticks=[])
    axes.hlines(range(len(columns)), -0.6, len(selectors), color="#e6e8ec", linewidth=0.6)
    for x, selector in enumerate(selectors):
        rows = np.flatnonzero(np.isin(columns, findings.selected[selector]))
        axes.plot(np.full(len(rows), x), rows, linestyle="", **palette.point(selector))
    write_ticks(axes, columns, list(map(short, selectors)))
    return figure


def _agreement(findings: Findings) -> Figure:
    names, shares = list(findings.selected), findings.agreement.to_numpy()
    margin, side = label_width(names), max(2.0, min(0.42 * len(names), 7))
    figure = new_figure(margin + side + 0.15, margin + side + 0.15, left=margin, bottom=margin)
    axes = figure.add_subplot(xticks=[], yticks=[])
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    write_ticks(axes, names, list(map(short, names)))
    for (y, x), share in np.ndenumerate(shares if len(names) <= 25 else []):
        if not np.isnan(share):
            axes.text(x, y, f"{share:.2f}", ha="center", va="center", size=7, color="white" if share > 0.6 else "black")
    return figure


def _paths(paths: dict[str, list[float]], selected: list[str]) -> Figure:
    named = sorted((name for name in paths if paths[name][-1] > 0), key=lambda name: -paths[name][-1])[:_NAMED_PATHS]
    margin = label_width(named) + 0.3
    figure = new_figure(4.4 + margin, 3.6, right=margin)
    axes = figure.add_subplot(xlabel="variables taken from each path", ylabel="selection frequency", ylim=(-0.02, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(x=0)
    for name, path in paths.items():
        style = {"color": "#0072B2"} if name in selected else {"color": "#8a8f98", "linestyle": "--", "linewidth": 0.7}
        axes.plot(range(len(path) + 1), [0, *path], **style)
    height = 1.05
    for place, name in enumerate(named):
        height = max(min(paths[name][-1], height - 0.05), 0.05 * (len(named) - 1 - place))
        end, line = (len(paths[name]), paths[name][-1]), {"arrowstyle": "-", "color": "#c4c8cf", "linewidth": 0.5}
        axes.annotate(
            short(name),
            end,
            (1.05, height),
            textcoords=axes.get_yaxis_transform(),
            va="center",
            size=8,
            arrowprops=line | {"relpos": (0, 0.5)},
        )
    return figure
