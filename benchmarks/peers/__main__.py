"""Run the comparisons and write the table: `python -m benchmarks.peers [--only WORDS] [--write FILE]`."""

import platform
import subprocess
from importlib import metadata
from pathlib import Path

import click
import joblib
import threadpoolctl

from harness.discovery.registry import Registry
from harness.output.formatting import duration, markdown_table
from harness.storage.provenance import blas, cpu
from harness_selectors.solvers.warm_up import compile_kernels

from .measuring import Measurement, measure, profile
from .rows import TRIED, rows

_HEADER = ("work", "p/n", "peer", "ours", "peer's", "ratio", "spread", "target", "answers")
_INTRODUCTION = """# Speed beside the peers

Written by `make peers` (`python -m benchmarks.peers --write reports/speed.md`).

Hardware: {cpu}, {cores} cores, one thread; {system}; {blas}.
Software: Python {python}, {versions}.

Both sides run in turn on the same draws, with the same folds and subsamples where the peer allows it. Times are
medians over the draws. The ratio is the median of the peer's time over ours, and the spread is its range. For
FLASH and PLSS it is ours over the other's, a cost. A call under 0.1 s counts with the best of three runs.
`cv.glmnet` is timed inside R. The draws are from the `solar` DGP, but for ABESS (`abess`), knockoffs
(`et-lasso:design=ar1:k=15`) and PLSS (`plss-wide`). [The engine](../docs/engine.md) says where the speed comes
from, and why some answers differ.

"""


@click.command()
@click.option("--only", default="", help="Run only the rows whose work contains this.")
@click.option("--write", type=click.Path(path_type=Path), help="Write the table to this Markdown file.")
def main(only: str, write: Path | None) -> None:
    compile_kernels()
    registry, lines = Registry([Path(__file__).with_name("plugin.py")]), []
    for row in (row for row in rows(registry) if only in row.work):
        with threadpoolctl.threadpool_limits(1):
            measurement = measure(row, registry)
            if measurement and row.target and measurement.ratio < row.target:
                tried = TRIED.get(row.work.split(",")[0], "the general measures of the engine")
                missed = f"{measurement.agreement}. Profile: {profile(row, registry)}. Tried: {tried}."
                measurement = measurement._replace(agreement=missed)
        absent = [row.work, "", " or ".join(row.peers), *[""] * 5, "not run: the peer is not installed"]
        lines.append(_cells(measurement) if measurement else absent)
        click.echo(" | ".join(lines[-1]))
    if write:
        facts = {"cpu": cpu(), "cores": joblib.cpu_count(), "system": f"{platform.system()} {platform.machine()}"}
        text = _INTRODUCTION.format(**facts, blas=blas(), python=platform.python_version(), versions=_versions())
        write.write_text(text + markdown_table(_HEADER, lines, left=(0, 2, 7, 8)) + "\n", encoding="utf-8")


def _cells(measured: Measurement) -> list[str]:
    target = measured.row.target
    is_cost = target is not None and target < 1
    ratio, ratios = (1 / measured.ratio, 1 / measured.ratios) if is_cost else (measured.ratio, measured.ratios)
    goal = "none" if target is None else f"at most {1 / target:.3g}" if is_cost else f"{target:g}"
    verdict = "" if target is None else ", met" if measured.ratio >= target else ", MISSED"
    times = [duration(measured.ours_seconds), duration(measured.peer_seconds)]
    figures = [f"{ratio:.1f}", f"{ratios.min():.1f} to {ratios.max():.1f}", goal + verdict]
    return [measured.row.work, measured.size, measured.peer, *times, *figures, measured.agreement]


def _versions() -> str:
    installed = {each.name.lower(): each.version for each in metadata.distributions()}
    names = ("numpy", "numba", "scikit-learn", "abess", "knockpy", "hidimstat")
    versions = [f"{name} {installed[name]}" for name in names if name in installed]
    try:
        command = ["Rscript", "-e", "cat('glmnet', format(packageVersion('glmnet')))"]
        versions.append(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    except (OSError, subprocess.CalledProcessError):
        pass
    return ", ".join(versions)


main()
