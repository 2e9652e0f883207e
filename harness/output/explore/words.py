"""What a search found, in sentences, tables and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.exploring.gaps import Contest, Gap
from ...analysis.exploring.regions import Condition
from ...analysis.exploring.search import AHEAD, BEHIND, Finding, Found
from ...messages import command_line, listed, plural, wrap
from ...planning.spaces import Space
from ..formatting import json_text, markdown_text, significant
from ..naming import joined, symbol, title_of, value_text

_NOTABLE = 0.15  # share of all the factors' importance
_OF_THE_MACHINE = ("jobs", "backend", "scheduler", "report", "retry_failed", "trust_stored")


@dataclass(frozen=True)
class Exploration:
    space: Space
    contest: Contest
    found: Found
    fits: int
    unanswered: dict[str, float]
    """For each method that has any, the share of the survey's fits that failed or declined."""
    selectors: Sequence[str]
    """As they were typed."""
    flags: dict[str, Any]

    @property
    def metric(self) -> str:
        return title_of(self.contest.metric)

    def settings_on(self, side: int) -> list[Finding]:
        return [each for each in self.found.settings if each.side == side]

    def command(self, finding: Finding) -> str:
        words = [
            "harness",
            "run",
            "--selectors",
            ",".join(self.selectors),
            "--dgps",
            self.space.spelt(finding.point or {}),
        ]
        for name, value in ({"replicates": self.found.replicates} | self.flags).items():
            flag = "--plugin" if name == "plugins" else f"--{name.replace('_', '-')}"
            for each in () if name in _OF_THE_MACHINE else value if isinstance(value, tuple) else [value]:
                words += [flag] if each is True else [flag, str(each)]
        return command_line(words)


def summary(explored: Exploration) -> list[str]:
    """A sentence on each side, and one on what they rest on."""
    contest, found = explored.contest, explored.found
    draws = f"{plural(explored.fits, 'fit')} went into a search of {explored.space.title}."
    evidence = (
        f" What it suggested was put to {plural(found.tested, 'test')} on fresh draws, which give every figure here. "
        "The intervals hold together at 95%."
    )
    shares = joined([f"{name} in {max(share, 0.01):.0%}" for name, share in explored.unanswered.items()])
    effect = "has the worst score" if contest.counts_failures else "is left out, so the findings are only of the rest"
    failed = f" Some fits failed or declined: {shares} of the space. Such a draw {effect}." * bool(shares)
    sides = [_on_side(explored, side) for side in (BEHIND, AHEAD)]
    if not found.settings and not found.regions:
        rivals = "breaks its promise" if contest.is_of_promise else f"differs from {listed(contest.rivals, 4)}"
        sides = [f"Nothing was found: nowhere was it confirmed that {contest.method} {rivals} in {explored.metric}."]
    doubt = " A weakness that is small, or in a small part of the space, may need a larger --budget."
    is_clean = not any(each.side == BEHIND for each in found.settings + found.regions)
    return [*sides, draws + evidence * bool(found.tested) + failed + doubt * is_clean]


def heading(explored: Exploration, side: int) -> str:
    if explored.contest.is_of_promise:
        return "Furthest above its promise" if side == BEHIND else "Furthest within its promise"
    return "Furthest behind" if side == BEHIND else "Furthest ahead"


def figures_text(explored: Exploration, finding: Finding) -> str:
    gap, rival = finding.gap, "a promised" if explored.contest.is_of_promise else f"{finding.rival}'s"
    failed = f", {gap.failed:,} with a fit that failed or declined" * bool(gap.failed)
    return (
        f"{explored.metric} {significant(gap.own)} against {rival} {significant(gap.theirs)}, a difference of "
        f"{_with_ends(gap)} on {plural(gap.draws, 'draw')}{' of random settings' * (finding.point is None)}{failed}"
    )


def point_text(finding: Finding) -> str:
    return ", ".join(f"{symbol(name)} = {value_text(value)}" for name, value in (finding.point or {}).items())


def exploration_text(explored: Exploration, form: str) -> str:
    if form == "json":
        return json_text(_as_json(explored))
    is_markdown = form == "markdown"
    blocks = [markdown_text(each) if is_markdown else wrap(each, "") for each in summary(explored)]
    for side in (side for side in (BEHIND, AHEAD) if explored.settings_on(side)):
        blocks.append("### " * is_markdown + heading(explored, side))
        for each in explored.settings_on(side):
            text, command = f"{point_text(each)}: {figures_text(explored, each)}.", explored.command(each)
            blocks[-1] += (
                f"\n\n{markdown_text(text)}\n\n    {command}" if is_markdown else f"\n{wrap(f'* {text}')}\n  {command}"
            )
    return "\n\n".join(blocks)


def _on_side(explored: Exploration, side: int) -> str:
    contest, region = explored.contest, next((each for each in explored.found.regions if each.side == side), None)
    if contest.is_of_promise:
        claim = "breaks its promise" if side == BEHIND else "is well within its promise"
    elif side == BEHIND:
        claim = f"is behind {region.rival if region else 'its best rival' if contest.rivals[1:] else contest.rivals[0]}"
    else:
        claim = f"is ahead of {joined(contest.rivals) if len(contest.rivals) < 4 else 'every rival'}"
    if region:
        whole = "the space" if contest.counts_failures or not explored.unanswered else "the settings with an answer"
        where = (
            f"when {_region_text(region.region, explored.space)}. There it"
            if region.region
            else f"on average over {whole}. It"
        )
        return f"{contest.method} {claim} {where} has {figures_text(explored, region)}."
    if count := len(explored.settings_on(side)):
        likely = [symbol(str(name)) for name, share in explored.found.importances.head(2).items() if share > _NOTABLE]
        guess = (
            f" The search's own guess is that {joined(likely)} matter{'s' * (len(likely) == 1)} most." if likely else ""
        )
        return (
            f"{contest.method} {claim} in {plural(count, 'setting')} below, but no rule for where was confirmed.{guess}"
        )
    return f"No setting was found where {contest.method} {claim} in {explored.metric}."


def _region_text(region: Sequence[Condition], space: Space) -> str:
    by_factor: dict[str, list[str]] = {}
    for name, relation, value in region:
        if relation == "in":
            others = [
                level for each in space.factors if each.name == name for level in each.levels if level not in value
            ]
            words = "not " * (len(others) < len(value)) + " or ".join(map(value_text, min(value, others, key=len)))
        else:
            words = f"{relation} {value_text(value)}"
        by_factor.setdefault(name, []).append(words)
    return " and ".join(f"{symbol(name)} is {' but '.join(sorted(own))}" for name, own in by_factor.items())


def _with_ends(gap: Gap) -> str:
    return (
        f"{'+' * (gap.difference > 0)}{significant(gap.difference)} [{significant(gap.low)}, {significant(gap.high)}]"
    )


def _as_json(explored: Exploration) -> dict[str, Any]:
    def figures(finding: Finding) -> dict[str, Any]:
        return {"against": None if explored.contest.is_of_promise else finding.rival, **finding.gap._asdict()}

    def setting(finding: Finding) -> dict[str, Any]:
        dgp = explored.space.spelt(finding.point or {})
        return {"dgp": dgp, "parameters": finding.point, **figures(finding), "command": explored.command(finding)}

    names, found = {BEHIND: "behind", AHEAD: "ahead"}, explored.found
    regions = {
        names[each.side]: {"conditions": [condition._asdict() for condition in each.region or ()], **figures(each)}
        for each in found.regions
    }
    return {
        "selector": explored.contest.method,
        "metric": explored.contest.metric,
        "text": " ".join(summary(explored)),
        **{name: list(map(setting, explored.settings_on(side))) for side, name in names.items()},
        "regions": regions,
        "factors": factors_that_matter(found),
        "fits": explored.fits,
    }


def factors_that_matter(found: Found) -> list[str]:
    """Those of a confirmed condition, first for being behind, and then by how much they move the lead."""
    order, regions = list(found.importances.index), sorted(found.regions, key=lambda each: each.side)
    named = (sorted({each.factor for each in finding.region or ()}, key=order.index) for finding in regions)
    return list(dict.fromkeys(name for own in named for name in own))
