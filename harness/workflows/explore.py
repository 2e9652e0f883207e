"""`harness explore`. Each stage of the search is an ordinary run in a subfolder, so it resumes and replays."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.exploring.gaps import PROMISE, Contest
from ..analysis.exploring.search import FEWEST_DRAWS, LAST_STAGE, Search
from ..analysis.intervals import RATES
from ..analysis.measures import ALIASES, COLUMNS
from ..analysis.promises import PROMISED_BY
from ..analysis.run import Run
from ..analysis.summary import SUMMARY_NAMES
from ..digests import digest
from ..errors import UsageError, unknown
from ..execution.session import Session
from ..messages import listed, note, plural
from ..output.explore.files import FILES
from ..output.explore.words import Exploration
from ..output.exports import check_folder
from ..planning.entries import resolve
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..planning.spaces import Point, Space
from ..planning.study import Study
from ..planning.tracks import installed_rulebook
from ..storage.store import STORE, Store


@dataclass(frozen=True, kw_only=True)
class Question:
    """The flags of `harness explore`."""

    selectors: Sequence[str]
    against: Sequence[str]
    dgps: Sequence[str]
    track: str | None
    metric: str | None
    budget: int
    out: Path
    settings: dict[str, Any] = field(default_factory=dict)
    """Those that it shares with `harness run`."""


def explore(question: Question) -> tuple[Exploration, list[Run]]:
    """What was found, and the run of each stage."""
    study, out = Study.of(**question.settings), question.out
    if (out / STORE).exists():
        raise UsageError(f"{out} holds a run of `harness run`; choose another --out")
    check_folder(out, study.report, FILES, store=out / "survey" / STORE)
    plan = Plan.without_entries(study)
    with plan.registry.reporting_problems():
        space, (method, rivals) = _space(question, plan), _contestants(question, plan)
    plan = replace(plan, selectors=list({each.label: each for each in [method, *rivals]}.values()))
    contest, draws = _contest(question, plan, method, rivals), question.budget // len(plan.selectors)
    if draws < FEWEST_DRAWS:
        raise UsageError(f"a search needs a --budget of at least {FEWEST_DRAWS * len(plan.selectors)} fits")
    stages = _Stages(plan, space, contest, out)
    search = Search(space, contest, stages.evaluate, stages.allows, study.seed)
    stages.report_refusals()
    found = search.run(draws)
    fits, texts = sum(len(run.records) for run in stages.runs), [*question.selectors, *question.against]
    survey = stages.runs[0].records
    shares = (survey["status"] != "ok").groupby(survey["selector"], sort=False).mean()
    unanswered = {str(name): share for name, share in shares.items() if share}
    return Exploration(space, contest, found, fits, unanswered, texts, question.settings), stages.runs


def _space(question: Question, plan: Plan) -> Space:
    if question.dgps and question.track:
        raise UsageError("give --dgps or --track, not both")
    if question.dgps:
        return Space.stated(",".join(question.dgps), plan.registry)
    if plan.table is not None:
        raise UsageError("with --data, say what to vary, as in --dgps data:k=1..20:snr=0.5..8")
    tracks = installed_rulebook().tracks
    if (name := question.track or next(iter(tracks))) not in tracks:
        raise unknown("track", name, tracks)
    return Space.of_track(tracks[name])


def _contestants(question: Question, plan: Plan) -> tuple[Entry, list[Entry]]:
    """A method is not among its own rivals, unless it is the only one."""
    method, *more = resolve("selector", list(question.selectors), plan.registry)
    if more:
        names = listed([each.label for each in (method, *more)], 3)
        raise UsageError(f"explore takes one method, and --selectors has {names}; give its rivals with --against")
    first, *rivals = resolve("selector", [*question.selectors, *question.against], plan.registry, with_slow=False)
    if any(each.only for each in (first, *rivals)):
        raise UsageError(
            "explore runs every method on every setting, so it takes no only=; narrow the ranges of --dgps"
        )
    if question.against and not rivals:
        note(f"warning: the rival is {method.label} itself, with the same seeds, so nothing can differ.")
        return method, [method]
    return first, rivals


def _contest(question: Question, plan: Plan, method: Entry, rivals: list[Entry]) -> Contest:
    directions = COLUMNS | {name: metric.better for name, metric in plan.metrics.items()}
    columns = {SUMMARY_NAMES.get(name, name): name for name, better in directions.items() if better}
    name = question.metric or ("f1" if rivals else "fdr")
    if (name := name if name in columns else ALIASES.get(name, name)) not in columns:
        raise unknown("metric with a better direction", name, columns)
    if not rivals and columns[name] not in PROMISED_BY:
        raise UsageError(f"no method promises its {name}, so name rivals with --against; alone, --metric is fdr or fp")
    is_rate = columns[name] in RATES and name not in plan.plugin_metrics
    sign = 1 if directions[columns[name]] == "higher" else -1
    return Contest(method.label, [each.label for each in rivals] or [PROMISE], name, columns[name], sign, is_rate)


class _Stages:
    def __init__(self, plan: Plan, space: Space, contest: Contest, out: Path) -> None:
        self._plan, self._space, self._contest, self._out = plan, space, contest, out
        self._entries: dict[str, Entry] = {}
        self._refusals: dict[str, UsageError] = {}
        self.runs: list[Run] = []

    def allows(self, point: Point) -> bool:
        if (text := self._space.spelt(point)) not in self._entries and text not in self._refusals:
            try:
                self._entries[text] = self._space.entry(point, self._plan.registry, self._plan.table)
            except UsageError as error:
                self._refusals[text] = error
        return text in self._entries

    def report_refusals(self) -> None:
        first = next(iter(self._refusals.values()), None)
        if first and not self._entries:
            raise first
        replace(self._plan, dgps=list(self._entries.values())).check_size()
        if first:
            share = len(self._refusals) / (len(self._refusals) + len(self._entries))
            note(f"The DGP refuses {max(share, 0.01):.0%} of these settings, which are left out. One is: {first}")

    def evaluate(self, stage: str, points: Sequence[tuple[Point, int]]) -> pd.DataFrame:
        """The last stage has the user's own seed, so that `harness run` repeats its figures."""
        study, folder = self._plan.study, self._out / stage
        seed = study.seed if stage == LAST_STAGE else int(digest("explore", study.seed, stage)[:12], 16)
        replicates = max(count for _, count in points)
        study = replace(study, seed=seed, replicates=replicates, out=str(folder), report=False)
        plan = replace(self._plan, study=study, dgps=[self._entries[self._space.spelt(point)] for point, _ in points])
        note(f"{stage}: {plural(len(points), 'setting')}")
        with Store(folder, write=True) as store, contextlib.closing(Session(plan, store)) as session:
            session.compute({place: count for place, (_, count) in enumerate(points)})
            session.finish()
            self.runs.append(run := Run.of(store, -1))
        pairs = self._contest.pairs(run.records)
        if len(self.runs) == 1:
            self._check_survey(run, pairs)
        return pairs

    def _check_survey(self, run: Run, pairs: pd.DataFrame) -> None:
        contest = self._contest
        for label, fits in run.records.groupby("selector", sort=False):
            if not (fits["status"] == "ok").any():
                first = fits.iloc[0]
                raise UsageError(f"{label} gave no answer on any setting. On {first['dgp']}: {first['message']}")
        if pairs.empty and contest.is_of_promise:
            stated = PROMISED_BY[contest.column]
            raise UsageError(f"{contest.method} states no {stated}, so it has no promise to break; give --against")
        if pairs.empty:
            raise UsageError(f"no draw gives {contest.metric} a value for both {contest.method} and a rival")
