"""Running a study from Python, opening a stored one, and selecting the columns of a table."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from .errors import UsageError
from .execution.local import head_start
from .parameters import Probability, check_arguments
from .planning.plan import Plan
from .planning.study import Study
from .results import Results, Selections
from .scratch import temporary_folder
from .workflows.run import run_plan

_ONLY_FOR_RUNS = ("dgps", "until_se", "max_replicates", "shard")


def run(selectors: Any = None, dgps: Any = None, *, study: str | Path | None = None, **settings: Any) -> Results:
    """Fit every selector on the same draws of every DGP.

    `selectors` and `dgps` take what the flags do ("solar,bsolar:subsamples=3/5"), estimators and functions, a
    list of any of these, or a dict from labels to objects. `study` is a study file. The other settings are the
    flags of `harness run`: `replicates`, `seed`, `jobs`, `timeout`, `out`, `plugins`, `data`, `target` and so on.
    `data` is a file or a pandas frame. With no `out`, nothing is left on disk. Bad input raises
    `UsageError` before any work.
    """
    stated = Study.of(study, selectors=selectors, dgps=dgps, **settings)
    with head_start(stated) as preload:
        done = run_plan(Plan.of(stated, before_import=preload))
    results = Results(done.records, done.study, done.provenance, done.folder, done.revision)
    results.answers = done.answers
    return results


def load(folder: str | Path, revision: int | None = None) -> Results:
    """The results in a run's folder, finished or not.

    `revision` is one of the studies that the folder has held, from 1 as in `harness history`, or -1 for the last.
    By default it is the last too, unless that is an unfinished rerun of earlier results.
    """
    return Results.load(folder, revision)


def select(
    data: Any,
    target: Any,
    selectors: Any = None,
    *,
    splits: Annotated[int, Ge(0), Le(10_000)] = 10,
    recommend: bool = False,
    fdr: Probability = 0.1,
    plant: Literal["plausible", "equal"] = "plausible",
    validate: Any = None,
    **settings: Any,
) -> Selections:
    """Find the columns of a pandas frame, or of a file, that matter for the column `target`.

    `selectors` is as in `run`. The other settings are the flags of `harness select`: `groups`, `adjust`, `drop`,
    `seed`, `out` and so on. `validate` is another cohort, as a frame or a file. With no `out`, nothing is left on disk.
    """
    from .analysis import recommendation  # which a run need not wait for
    from .output.select import effects, files, methods, text  # which a run need not wait for
    from .workflows.select import fits  # which a run need not wait for

    check_arguments(select, {"splits": splits, "recommend": recommend, "fdr": fdr, "plant": plant})
    if others := [name for name in _ONLY_FOR_RUNS if name in settings]:
        raise UsageError(f"{others[0]} is a setting of harness.run, and not of harness.select")
    study = Study.of(None, data=data, target=target, selectors=selectors, **{"replicates": 50} | settings)
    with temporary_folder() as scratch:
        stored = replace(study, out=study.out or str(scratch))
        level = None if fdr == fits.DEFAULT_FDR else fdr
        asked = fits.Asked(splits, recommend, level, plant, validate, selectors is None)
        findings, predictors = fits.select_columns(stored, asked)
    if study.out:
        files.write_findings(findings, predictors, Path(study.out), study.report)
    advice = recommendation.recommend(findings)
    return Selections(
        findings.selected,
        text.votes_frame(findings),
        text.summary_frame(findings),
        findings.agreement,
        findings.observed.failures,
        findings.facts.notes + text.selector_notes(findings),
        advice.selector if advice else None,
        advice.ranking if advice else None,
        text.findings_text(findings, "table"),
        text.conclusion_of(findings),
        effects.effects_frame(findings),
        text.prediction_frame(findings),
        methods.paragraph(findings),
        predictors.plain(),
    )
