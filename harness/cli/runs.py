"""Commands that fit selectors: run, replay, time and reproduce."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options

if TYPE_CHECKING:
    from ..analysis.run import Run


@click.command()
@click.argument("study_file", required=False, type=click.Path(path_type=Path))
@options.selectors
@options.dgps
@click.option("--replicates", type=int, help="Draws of each DGP; with --until-se, the minimum. Default: 20.")
@options.seed
@options.seeding
@click.option("--out", metavar="FOLDER", help="Default: reports/latest, or reports/ and the study file's name.")
@options.plugins
@options.jobs
@options.limits
@click.option("--until-se", type=float, metavar="SE", help="Add replicates until TPR and FDR are this precise.")
@click.option("--max-replicates", type=int, help="The most that --until-se may use. Default: 1000.")
@click.option("--dry-run", is_flag=True, help="Show the number of fits and why any are out of date, and stop.")
@click.option("--verbose", is_flag=True, help="Print every setting's table and notes, however long that is.")
@click.option("--retry-failed", is_flag=True, default=None, help="Repeat the stored fits that failed.")
@options.trust_stored
@options.report
@options.backend
@click.option("--shard", metavar="I/N", help="Run part I of N, from 1, for `harness merge`.")
@options.data
@options.table
def run(study_file: Path | None, dry_run: bool, verbose: bool, **flags: Any) -> int:
    """Run selectors on the same draws, or go on with a run."""
    from dataclasses import replace

    from ..execution.local import head_start
    from ..planning.plan import Plan
    from ..planning.study import Study
    from ..storage.store import default_folder

    study = Study.of(study_file, **options.given(flags))
    study = replace(study, out=study.out or default_folder(study, study_file))
    with head_start(study) as preload:
        plan = Plan.of(study) if dry_run else Plan.of(study, before_import=preload)
        from ..workflows.run import dry_run_text, run_plan  # pandas, which the worker need not wait for

        if not dry_run:
            return show(run_plan(plan), verbose)
    click.echo(dry_run_text(plan))
    return 0


def show(results: "Run", verbose: bool = True) -> int:
    """Print the summary and the trouble, and return the exit status."""
    from ..messages import note
    from ..output.terminal import screenful, summary_text, trouble_text

    click.echo((summary_text if verbose else screenful)(results))
    if trouble := trouble_text(results):
        note(f"\n{trouble}")
    if results.folder:
        page = results.folder / "report.html"
        note(f"\nResults are in {results.folder}" + (f"; open {page}" if page.exists() else ""))
    return int(len(results.failures) > 0)


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--selector", metavar="LABEL", help="As in results.csv.")
@click.option("--dgp", metavar="LABEL", help="As in results.csv.")
@click.option("--replicate", type=int, default=0)
@click.option("--save", type=click.Path(path_type=Path), metavar="FILE.npz", help="Save the draw first.")
def replay(folder: Path, selector: str | None, dgp: str | None, replicate: int, save: Path | None) -> int:
    """Repeat one fit in the foreground, with its traceback."""
    import faulthandler
    import traceback

    import threadpoolctl

    from ..contract import Decline
    from ..errors import UsageError
    from ..messages import note
    from ..output.formatting import duration
    from ..workflows.replay import Replay

    if save and save.exists():
        raise UsageError(f"{save} exists; choose another name for --save")
    fit = Replay.of(folder, selector, dgp, replicate)
    faulthandler.enable()  # a traceback for a segfault too
    threadpoolctl.threadpool_limits(1)
    try:
        data = fit.draw()
        if save:
            fit.save(data, save)
            note(f"Saved the draw to {save}")
        fields = fit.fit(data)
    except Decline as reason:
        click.echo(f"skipped: {reason}")
        return 0
    except UsageError:
        raise
    except BaseException:  # Ctrl-C too, which shows where a fit hangs
        traceback.print_exc()
        return 1
    click.echo(f"ok in {duration(fields['seconds'])}\nselected: {fields['selected']}\n{fields['scores']}")
    return 0


@click.command("time")
@options.selectors
@options.dgps
@options.seed
@options.seeding
@options.plugins
@click.option(
    "--output", "--out", "-o", type=click.Path(path_type=Path), default="reports/time.json", show_default=True
)
@click.option(
    "--processes", type=click.IntRange(1), default=6, show_default=True, help="pyperf's processes for each fit."
)
@click.option("--values", type=click.IntRange(1), default=3, show_default=True, help="Timings in each process.")
@options.data
@options.table
def time_(output: Path, processes: int, values: int, **flags: Any) -> int:
    """Time selectors with pyperf, for `pyperf compare_to`."""
    from ..messages import note
    from ..planning.plan import Plan
    from ..planning.study import Study
    from ..workflows.time import time_selectors

    succeeded = time_selectors(Plan.of(Study.of(**options.given(flags))), output, processes, values)
    if output.exists():
        note(f"Timings are in {output}")
    return int(not succeeded)


@click.command()
@click.argument("paper")
@click.option("--full", is_flag=True, help="Use the paper's replicates in every cell. This takes hours.")
@click.option("--replicates", type=click.IntRange(2), help="Use up to this many, and fewer in slow cells.")
@click.option("--out", type=click.Path(path_type=Path), default="reports/reproduce", show_default=True)
@click.option("--markdown", type=click.Path(path_type=Path), metavar="FILE", help="Default: reproduction.md in --out.")
@click.option("--data", multiple=True, metavar="FILE", help="A paper's real table, or a folder of them.")
@click.option("--selectors", multiple=True, metavar="LIST", help="Your own, as columns beside the published ones.")
@options.plugins
@options.jobs
@options.trust_stored
def reproduce(
    paper: str, full: bool, replicates: int | None, out: Path, markdown: Path | None, data: list[str], **flags: Any
) -> int:
    """Hold a PAPER's tables, or all, against ours."""
    from ..errors import UsageError
    from ..messages import command_line, note
    from ..output.ownership import check_replaceable
    from ..storage.store import STORE
    from ..workflows.reproduce.page import write_reproduction
    from ..workflows.reproduce.papers import find_papers
    from ..workflows.reproduce.running import Effort, ReproduceOptions, reproduce_paper
    from ..workflows.reproduce.sources import tables_for
    from ..workflows.reproduce.text import reproduction_text
    from ..workflows.select.fits import is_selection_folder

    if full and replicates:
        raise UsageError("give --full or --replicates, not both")
    if (out / STORE).exists() or is_selection_folder(out):
        raise UsageError(f"{out} holds a run of another command; choose another --out")
    page, markdown, papers = out / "report.html", markdown or out / "reproduction.md", find_papers(paper)
    check_replaceable([page, markdown])
    asked = ReproduceOptions(Effort(full, replicates), out, tables_for(papers, data), **flags)
    reproductions = [reproduce_paper(each, asked) for each in papers]
    given = [("--data", Path(each).name) for each in data] + [("--selectors", each) for each in asked.selectors]
    words = " " * bool(given) + command_line([word for pair in given for word in pair])
    click.echo(reproduction_text(reproductions))
    write_reproduction(reproductions, f"harness reproduce {paper}{asked.effort.flags}{words}", page, markdown)
    more = "" if full or (replicates or 0) >= 100 else "More --replicates would settle inconclusive cells. "
    note(f"\n{more}Wrote {markdown} and {page}")
    return int(any(each.failures for each in reproductions))


COMMANDS = (run, replay, time_, reproduce)
