"""The report on other people's results. It has our figures and the shares that agree, not their tables."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from harness.output.formatting import markdown_table

from . import dai_breheny, melikechi, ren_barber, wang
from .agreement import RULE, share

_NAMES = {"lasso": "lasso", "lenet": "elastic net, 0.6", "henet": "elastic net, 0.3", "scad": "SCAD"}
_Z = "mean z: " + ", ".join(name.upper() for name in wang.METRICS)


def outside_markdown(published: Path, out: Path, jobs: int) -> str:
    theirs = [study.cells(published, out, jobs) for study in (wang, ren_barber, melikechi, dai_breheny)]
    opening = f"In all, {share(pd.concat(theirs))} cells agree. {RULE} z is our mean less theirs, in standard errors."
    return "\n\n".join(
        [
            opening,
            *_wang(theirs[0], published, out, jobs),
            *_ren_barber(theirs[1]),
            *_melikechi(theirs[2]),
            *_dai_breheny(theirs[3]),
        ]
    )


def _wang(cells: pd.DataFrame, published: Path, out: Path, jobs: int) -> Iterator[str]:
    yield "## Wang, Mukherjee, Richardson and Hill (2020)"
    yield (
        f"{cells['dgp'].nunique()} of their settings, taken at random within each design, with {wang.REPLICATES} draws "
        f"to their {wang.THEIR_REPLICATES}. The cells are the TPR, the PPV and the test RMSE: {share(cells)} agree. "
        "Their partial AUC is not compared."
    )
    groups = [(f"{design} design", own) for design, own in cells.groupby("corDesign")]
    yield _shares(groups + [(_NAMES[str(method)], own) for method, own in cells.groupby("method")])

    small = cells.query("n == 100 and method == 'lasso'")
    yield (
        "**Test errors at n = 100.** Their script standardises the test set by its own means and spreads, and centres "
        "its response. Ours uses the training set's, and estimates the intercept."
    )
    yield _shares([("lasso, our test sets", small), ("with theirs", wang.with_their_test_sets(published, out, jobs))])

    yield (
        "**SCAD at their SNR of 2.** On independent columns ours finds fewer true variables than theirs. There the "
        "folds' size matters: four fifths of the rows call for a larger penalty than nine tenths. Their script asks "
        "for 5 folds, and their solver, ncvreg, has 10 by default. The trials change the folds, and then the solver. "
        "Neither ncvreg nor their script was run, so this shows what can give their figures, and not what did."
    )
    yield _shares(list(_scad_trials(cells.query("SNR == 2 and method == 'scad'"), published, out, jobs)))


def _scad_trials(five: pd.DataFrame, published: Path, out: Path, jobs: int) -> Iterator[tuple[str, pd.DataFrame]]:
    ten, worst = wang.with_ten_folds(published, out, jobs), str(five.set_index("dgp")["z"].abs().idxmax())
    parts = {"independent": "corDesign == 'Independence'", "correlated": "corDesign != 'Independence'"}
    for name, part in (parts | {f"{worst}, the worst": f"dgp == {worst!r}"}).items():
        yield f"{name}; 5 folds", five.query(part)
        yield f"{name}; 10 folds", ten.query(part)
    if (by_package := wang.by_grpreg(worst, published, out, jobs)) is not None:
        yield "the same draws; 5 folds, by R's grpreg", by_package


def _shares(groups: list[tuple[str, pd.DataFrame]]) -> str:
    rows = [
        [name, share(own), ", ".join(f"{own.loc[own['metric'] == each, 'z'].mean():+.2f}" for each in wang.METRICS)]
        for name, own in groups
    ]
    return markdown_table(["cells", "agree", _Z], rows)


def _ren_barber(cells: pd.DataFrame) -> Iterator[str]:
    yield "## Ren and Barber (2024)"
    yield (
        f"Power and FDR at every amplitude: {share(cells)} agree. Our knockoffs are equicorrelated, and theirs come "
        "from an approximate SDP; both use the true covariance. One derandomised fit takes most of a minute, so those "
        "rows have few draws, and would show only a large difference."
    )
    rows = []
    for (study, method), own in cells.groupby(["study", "method"], sort=False):
        power, fdr = (own[own["metric"] == name] for name in ren_barber.METRICS)
        gaps = (f"{each['mean'].mean():.3f} ({each['gap'].mean():+.3f} ± {_error(each):.3f})" for each in (power, fdr))
        rows.append([str(study), str(method), str(len(power)), str(own["count"].min()), share(own), *gaps])
    yield markdown_table(["study", "method", "amplitudes", "draws", "agree", "power", "FDR"], rows, left=(0, 1))
    yield "The last two columns are our means over the amplitudes, with their gap to the published ones and its SE."


def _melikechi(cells: pd.DataFrame) -> Iterator[str]:
    yield "## Melikechi, Dunson and Miller (2025)"
    yield (
        f"`ipss:learner=boosting` on their `ar1` design at p = 500, with {melikechi.REPLICATES} draws to their 100. "
        f"The cells are the TPR and the FDR at three targets: {share(cells)} agree. Ours has stumps of its own "
        "and 50 pairs, and theirs XGBoost's and 100. Each figure is our mean, with its gap to theirs and its SE."
    )
    rows = [
        [
            *map(str, place),
            *(f"{each.mean:.2f} ({each.gap:+.2f} ± {each.error:.2f})" for each in own.itertuples()),
            share(own) if (own["verdict"] != "cannot tell").any() else "cannot tell",
        ]
        for place, own in cells.groupby(["response", "n", "target"])
    ]
    yield markdown_table(["response", "n", "target", "TPR", "FDR", "agree"], rows)


def _dai_breheny(cells: pd.DataFrame) -> Iterator[str]:
    yield "## Dai and Breheny (2024)"
    yield (
        f"The Cox lasso on the {cells['dgp'].nunique()} settings with stored errors, and {dai_breheny.REPLICATES} "
        "draws to their 200 or 500, under the two of their four kinds of cross-validation that we have: "
        f"{share(cells)} cells agree. Their Brier score and log loss need a baseline hazard, which no selector gives."
    )
    rows = [
        [str(method), str(metric), share(own), f"{own['z'].mean():+.2f}"]
        for (method, metric), own in cells.groupby(["method", "metric"])
    ]
    yield markdown_table(["cox_cv", "their column", "agree", "mean z"], rows, left=(0, 1))
    if len(others := cells[cells["verdict"] == "differs"]):
        named = ["design", "n", "p", "signal", "rho", "method", "metric"]
        rows = [
            [*(str(row[name]) for name in named), f"{row['mean']:.3g} ({row['gap']:+.2g} ± {row['error']:.2g})"]
            for row in others.to_dict("records")
        ]
        yield "These differ. By chance, one in 100 would."
        yield markdown_table([*named, "ours (gap ± SE)"], rows, left=(0, 5, 6))


def _error(cells: pd.DataFrame) -> float:
    return float((cells["error"] ** 2).sum() ** 0.5 / len(cells))
