"""Each statistical claim of the harness, beside what simulation gives: `make calibration`."""

import importlib
import time
from collections import Counter
from pathlib import Path

import click
import joblib

from harness.output.formatting import markdown_table

from .row import Row

_PARTS = {
    "intervals": "Intervals",
    "rankings": "Rankings and regressions",
    "orders": "Ranks, the overall order and bold cells",
    "league": "The league's standings",
    "exploring": "`harness explore`",
    "bounds": "The selectors' own promises",
    "rivals": "The promises of today's rivals",
    "classes": "The rivals' promises on two classes",
    "families": "Survival times, counts, several classes and terms",
    "slab": "slab",
    "recommend": "Recommendations",
    "designs": "Groups and covariates",
    "conclusions": "The conclusion of `harness select`, and its effects",
    "performance": "The intervals of `harness select` for prediction",
}
_HEADER = ("claim", "case", "promise", "measured", "met")
_MET = {True: "yes.", False: "NO.", None: "cannot tell."}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
@click.option("--data", type=click.Path(path_type=Path), help="A folder of public tables, used if it exists.")
@click.option("--out", type=click.Path(path_type=Path), default="reports/calibration", help="Where the runs are kept.")
@click.option("--jobs", type=click.IntRange(1), default=joblib.cpu_count())
@click.option("--write", type=click.Path(path_type=Path), help="Also write the tables to this Markdown file.")
def main(parts: tuple[str, ...], data: Path | None, out: Path, jobs: int, write: Path | None) -> None:
    data = data if data and data.is_dir() else None
    sections, rows = [], list[Row]()
    for part in parts or _PARTS:
        module, start = importlib.import_module(f".{part}", __package__), time.monotonic()
        found = list(module.rows(data, out, jobs))
        sections.append(f"## {_PARTS[part]}\n\n{_table(found)}")
        rows += found
        click.echo(sections[-1])
        click.echo(f"That took {time.monotonic() - start:.0f} s.", err=True)
    if write:
        met = Counter(row.met for row in rows)
        opening = (
            f"Written by `make calibration`, {'with' if data else 'without'} the real designs. "
            f"Of {len(rows)} rows, {met[True]} meet their target, {met[False]} miss it and {met[None]} cannot tell. "
            "[Statistics](../docs/statistics.md) describes the methods."
        )
        write.write_text("\n\n".join(["# Calibration", opening, *sections]) + "\n", encoding="utf-8")


def _table(rows: list[Row]) -> str:
    lines = [[*row[:4], " ".join([_MET[row.met], row.remark]).strip(" .")] for row in rows]
    return markdown_table(_HEADER, lines, left=range(len(_HEADER)))


if __name__ == "__main__":
    main()
