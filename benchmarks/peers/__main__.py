"""Run the comparisons and write the table: `python -m benchmarks.peers [--only WORDS] [--write FILE]`."""

import platform
from importlib import metadata
from pathlib import Path

import click
import joblib
import threadpoolctl

from harness.discovery.registry import Registry
from harness.output.formatting import duration, markdown_table
from harness.storage.provenance import blas, cpu
from harness_selectors.solvers.warm_up import compile_kernels

from . import packages, shapes
from .measuring import Measurement, Timings, measure, profile
from .rivals import further_rows, rival_rows
from .row import Row
from .rows import rows

_HEADER = ("work", "p/n", "peer", "ours", "peer's", "ratio", "spread", "answers")
_ORACLES = (
    "pysusie",
    "sortedl1",
    "statsmodels",
    "trexselector",
    "ipss",
    "fastsparsegams",
    "boruta",
    "pyhsiclasso",
    "dcor",
)
_INTRODUCTION = """# Speed beside the peers

Written by `make peers` (`python -m benchmarks.peers --write reports/speed.md`).

Hardware: {cpu}, {cores} cores, one thread; {system}; {blas}.
Software: Python {python}, {versions}.

Both sides run in turn on the same draws, with the same folds and subsamples where the peer allows it. Times are
medians over the draws. The ratio is the median of the peer's time over ours, and the spread is its range; a single
figure there means one draw. A ratio marked "cost" is ours over the other's time, which is for less work. A call under
0.1 s counts with the best of three runs. All peers run on the first draw, where the times in brackets are from, and
the fastest goes on. Other languages and environments are timed inside their own process.
[The engine](../docs/engine.md) says where the speed comes from, and why some answers differ.
"""
_SECTIONS = {
    "The lasso at every shape": (
        shapes.lasso_rows,
        "Simulated columns are AR(1) with ρ = 0.5, at an SNR of 4 unless stated. `cv.glmnet` has its default grid. "
        "adelie has its early exit, and celer our early stopping, both down to 0.01 of the largest penalty. Each is "
        "given standardised data. The grid lasso, `lasso:grid=100:min_ratio=0.01`, does their job; the default one "
        "tries every breakpoint for least squares. Both rows of a shape share the peers' times. The peers' loose "
        "tolerances and grids of their own make the selections differ a little.",
    ),
    "Survival times, counts, classes and terms": (
        shapes.family_rows,
        "Columns are AR(1) with ρ = 0.5, and Xβ has a variance of about 1, or an SNR of 4 with terms. 30% of the times "
        "are censored. The peers are set up as above, and get our folds. glmnet has no terms. In the last row, n log n "
        "would give a cost of 12.5.",
    ),
    "Sparse designs, threads and memory": (
        shapes.engine_rows,
        "The sparse X has normal entries in 0.1% of its cells, and an SNR of 4. The other draws are those above. The "
        "last two rows set the fit beside one plain pass over as many bytes as it reads of X, at the speed of this "
        "machine's memory. Part of that is in the cache during the fit.",
    ),
    "The papers' sizes": (
        rows,
        "The draws are from the `solar` DGP, but for ABESS (`abess`, or `logistic` at ρ = 0.5), knockoffs "
        "(`et-lasso:design=ar1:k=15`) and PLSS (`plss-wide`).",
    ),
    "Today's rivals": (
        rival_rows,
        "Columns are AR(1) with ρ = 0.3, at an SNR of 3, and every FDR target is 0.1. T-Rex and IPSS draw other random "
        "numbers than their packages, and hidimstat tunes otherwise, so those selections can agree only roughly. "
        "Its derandomised knockoffs take e-values at q and ours at q / 2; that row has ET-Lasso's DGP, with k = 25.",
    ),
    "slab, L0L2, two classes and nonlinear effects": (
        further_rows,
        "Columns are AR(1) with ρ = 0.3, but 0.7 beside the enumeration. The last four rows have a sum of five smooth "
        "terms. Each package draws its own folds, blocks and subsamples, so only dcor, SLOPE and bh can agree exactly. "
        "The ipss package boosts with XGBoost, and Boruta's grows scikit-learn's forests.",
    ),
    "Other penalties": (shapes.penalty_rows, "skglm is given warm starts and our early stopping, on our penalties."),
    "Ten times the columns": (shapes.scale_rows, "There are 20 true variables. Memory is resident memory."),
    "Starting": (shapes.start_rows, "Each is a new process."),
}


@click.command()
@click.option("--only", default="", help="Run only the rows whose section or work contains this.")
@click.option("--data", type=click.Path(path_type=Path), default="../shared/data", help="A folder of public tables.")
@click.option("--write", type=click.Path(path_type=Path), help="Write the tables to this Markdown file.")
@click.option("--profile", "with_profile", is_flag=True, help="Also print where each of our fits spends its time.")
def main(only: str, data: Path, write: Path | None, with_profile: bool) -> None:
    compile_kernels()
    registry, sections = (
        Registry(Path(__file__).with_name(name) for name in ("plugin.py", "oracles.py", "further_oracles.py")),
        [],
    )
    for title, (source, method) in _SECTIONS.items():
        known: Timings = {}
        wanted = (row for row in source(registry) if only in f"{title}: {row.work}")
        lines = [_line(row, registry, data, known, with_profile) for row in wanted]
        sections.append(f"## {title}\n\n{method}\n\n{markdown_table(_HEADER, lines, left=(0, 2, 7))}\n")
    if write:
        facts = {"cpu": cpu(), "cores": joblib.cpu_count(), "system": f"{platform.system()} {platform.machine()}"}
        text = _INTRODUCTION.format(**facts, blas=blas(), python=platform.python_version(), versions=_versions())
        write.write_text("\n".join([text, *sections]), encoding="utf-8")


def _line(row: Row, registry: Registry, data: Path, known: Timings, with_profile: bool) -> list[str]:
    with threadpoolctl.threadpool_limits(1):
        measurement = measure(row, registry, data, known)
        if measurement and with_profile and row.dgp:
            click.echo(f"{row.work}: {profile(row, registry, data)}")
    absent = [row.work, "", " or ".join(row.peers), *[""] * 4, "not run: the peer or the table is missing"]
    line = _cells(measurement) if measurement else absent
    click.echo(" | ".join(line))
    return line


def _cells(measured: Measurement) -> list[str]:
    is_cost = measured.row.is_cost
    ratio, ratios = (1 / measured.ratio, 1 / measured.ratios) if is_cost else (measured.ratio, measured.ratios)
    times = [duration(measured.ours_seconds), duration(measured.peer_seconds)]
    spread = f"{ratios.min():.1f}" + f" to {ratios.max():.1f}" * (len(ratios) > 1)
    figures = ["cost " * is_cost + f"{ratio:.1f}", spread]
    return [measured.row.work, measured.size, measured.peer, *times, *figures, measured.agreement]


def _versions() -> str:
    installed = {each.name.lower(): each.version for each in metadata.distributions()}
    names = ("numpy", "numba", "scikit-learn", "abess", "knockpy", "hidimstat", "celer", "skglm", *_ORACLES)
    versions = [f"{name} {installed[name]}" for name in names if name in installed]
    if script := packages.glmnet_script():
        versions.append(f"glmnet {script.packages['glmnet']}")
    for adelie in packages.ADELIE_PYTHON.parents[1].glob("lib/*/site-packages/adelie-*.dist-info"):
        versions.append(adelie.stem.replace("-", " "))
    return ", ".join(versions)


main()
