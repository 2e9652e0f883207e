"""Hold our selectors against other people's stored results: `make published`."""

from pathlib import Path

import click
import joblib

from .outside import outside_markdown


@click.command()
@click.option("--published", type=click.Path(exists=True, file_okay=False, path_type=Path), required=True)
@click.option("--out", type=click.Path(path_type=Path), default="reports/published-fits", help="Where runs are kept.")
@click.option("--jobs", type=click.IntRange(1), default=joblib.cpu_count())
@click.option("--write", type=click.Path(path_type=Path), required=True, help="The Markdown file.")
def main(published: Path, out: Path, jobs: int, write: Path) -> None:
    opening = (
        "Written by `make published`, whose `PUBLISHED` names a folder of their results. One trial needs R's grpreg."
    )
    sections = ["# Held against other people's results", opening, outside_markdown(published, out, jobs)]
    write.write_text("\n\n".join(sections) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
