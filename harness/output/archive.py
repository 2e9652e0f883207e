"""What an archive holds besides the user's own files: the results in every form, and how to make them again."""

import platform
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import jinja2

from ..analysis.run import Run
from ..analysis.varying import by_name, differing
from ..messages import plural
from ..parameters import spell
from .comparison import AskedTable
from .exports import PAGE, write_tables
from .files import write_text
from .formatting import json_text, markdown_text
from .naming import title_of
from .ownership import LEDGER
from .setting_names import sentence
from .standings import run_notes
from .table_export import export_tables

RESULTS, AGAIN = "results", "again"
INSTRUCTIONS = ("README.md", "reproduce.py", "reproduce.json", "requirements.txt")
_ENDINGS = {"latex": "tex", "markdown": "md", "json": "json"}
_MOST_LISTED = 12  # files of the results' own folders
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("harness.output.report"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
    finalize=lambda value: markdown_text(str(value)),
)


class About(NamedTuple):
    flags: list[str]
    """Of `harness report`."""
    figures: str | None
    requirements: list[str]
    r_versions: dict[str, str]
    import_folders: Sequence[PurePosixPath]
    variables: list[str]
    left_out: list[str]


def write_results(whole: Run, shown: Run, request: AskedTable | None, folder: Path, figure_format: str) -> None:
    from .report.run_page import write_run_page  # matplotlib is slow to import

    write_tables(whole, folder)
    write_run_page(shown, folder / PAGE, Path("study.toml"), figure_format, request, every_figure=True)
    write_text(folder / "references.bib", export_tables(whole, "bibtex") + "\n")
    for form, ending in _ENDINGS.items():
        write_text(folder / "tables" / f"settings.{ending}", export_tables(whole, form) + "\n")
        if request:
            write_text(folder / "tables" / f"table.{ending}", export_tables(shown, form, request) + "\n")


def write_instructions(run: Run, about: About, top: Path) -> None:
    flags = about.flags + [f"--figures={about.figures}"] * bool(about.figures)
    write_text(top / "requirements.txt", "\n".join(about.requirements) + "\n")
    write_text(top / "reproduce.json", json_text({"report": flags, "import": list(map(str, about.import_folders))}))
    script = resources.files("harness.output.report") / "templates" / "reproduce.py"
    write_text(top / "reproduce.py", script.read_text(encoding="utf-8"))
    study, figures = run.study, run.figures
    measured = [name for name in study.metrics if run.records[name].notna().any()]
    text = _TEMPLATES.get_template("archive.md").render(
        study=study,
        about=about,
        python=platform.python_version(),
        mechanisms=list(_mechanisms(run)),
        methods=[(each.label, _values(each.parameters), each.dgps) for each in study.selectors],
        replicates=" to ".join(dict.fromkeys(f"{end(dgp.replicates for dgp in study.dgps):,}" for end in (min, max))),
        metrics=[
            title_of("fdr" if name == "fdp" else name, in_full=True) if study.metrics[name].built_in else name
            for name in measured
        ],
        has_truth=run.records["truth"].notna().any(),
        errors={name.upper(): f"{error:.3f}" for name in ("tpr", "fdr") if (error := figures[f"{name}_se"].max()) >= 0},
        fits=plural(len(run.records), "fit"),
        failed=len(run.failures),
        declined=int(figures["skipped"].sum()),
        notes=run_notes(run),
        cpus=sorted({each["cpu"] for each in run.provenance if each.get("cpu")}),
        files=listing(sorted({*contents(top), "README.md"})),
    )
    write_text(top / "README.md", text)


def contents(top: Path) -> list[str]:
    return sorted(each.relative_to(top).as_posix() for each in top.rglob("*") if each.is_file() and each.name != LEDGER)


def listing(names: list[str]) -> list[str]:
    """Every file, but for many figures."""
    sizes = Counter(str(PurePosixPath(name).parent) for name in names if name.startswith(RESULTS))
    folders = [str(PurePosixPath(name).parent) for name in names]
    lines = [
        f"{folder}/ ({plural(sizes[folder], 'file')})" if sizes[folder] > _MOST_LISTED else name
        for name, folder in zip(names, folders, strict=True)
    ]
    return list(dict.fromkeys(lines))


def _mechanisms(run: Run) -> Iterator[tuple[str, str, dict[str, str]]]:
    """For each kind of DGP: its name and number of settings, what they share, and the values of what varies."""
    for name, alike in by_name(run.study.dgps).items():
        levels = {each: dict.fromkeys(spell(dgp.parameters.get(each)) for dgp in alike) for each in differing(alike)}
        yield f"{name} ({plural(len(alike), 'setting')})", sentence(alike), {k: ", ".join(v) for k, v in levels.items()}


def _values(parameters: dict[str, object]) -> str:
    return ", ".join(f"{name} = {spell(value)}" for name, value in parameters.items())
