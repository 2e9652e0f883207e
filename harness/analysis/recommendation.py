"""Which selector to trust on this table, judged on signals planted in its own X."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..messages import plural
from ..storage.description import TableFacts
from .findings import Findings
from .intervals import rate_interval
from .paired import paired_difference

LEAST_POWER = 0.1
"""Selecting nearly nothing holds any FDR, and earns no trust."""
LEEWAY = 0.05
"""How far the FDR may pass its target under any one third of the truths."""
_RESAMPLES = 2000
_FEWEST_DRAWS = 15


@dataclass(frozen=True)
class Recommendation:
    selector: str | None
    confidence: float | None
    """The share of bootstrap resamples of the draws that lead to the same choice."""
    ranking: pd.DataFrame
    explanation: str


def recommend(findings: Findings) -> Recommendation | None:
    """None if it was not asked for."""
    facts = findings.facts
    if facts.target_fdr is None:
        return None
    if findings.planted is None or facts.strength is None:
        reason = (
            f"The columns do not clearly predict {facts.target} better than its mean, so there is no signal to imitate."
        )
        return Recommendation(None, None, pd.DataFrame(), f"{reason} Trust none of these selections.")
    return advise(findings.planted.fits, facts.target_fdr, _setting(facts, facts.strength), _assumption(facts.strength))


def advise(fits: pd.DataFrame, target: float, setting: str = "", assumption: str = "") -> Recommendation:
    """The most powerful selector among those that hold the target FDR and answered on every draw."""
    names = list(fits["selector"].unique())
    tpr, fdp = (fits.pivot(index=["dgp", "replicate"], columns="selector", values=m)[names] for m in ("tpr", "fdp"))
    ranking = pd.concat([_rates("tpr", tpr), _rates("fdr", fdp)], axis=1)
    complete = fdp.notna().all()
    ranking["holds_fdr"] = _holds(ranking["fdr"], ranking["fdr_most"], target) & complete
    ranking = ranking.sort_values(["holds_fdr", "tpr", "fdr"], ascending=[False, False, True], kind="stable")
    best = ranking.iloc[0]
    if not best["holds_fdr"] or best["tpr"] < LEAST_POWER:
        verdict = f"no selector both holds an FDR of {target:g} and finds a tenth of them: picks are only leads."
        if len(useful := ranking[ranking["tpr"] >= LEAST_POWER]):
            nearest = useful.loc[useful["fdr"].idxmin()]
            verdict += f" The nearest, {nearest.name}, {_performance(nearest)}."
        return Recommendation(None, None, ranking, f"{setting} {verdict}")

    eligible = [name for name in ranking.index if complete[name]]
    confidence = _share_of_resamples_won(tpr[eligible], fdp[eligible], target)
    rivals = [name for name in eligible[1:] if ranking["holds_fdr"][name]]
    gaps = {name: paired_difference((tpr[best.name] - tpr[name]).to_numpy(), 0.05 / len(rivals)) for name in rivals}
    found = f"{_performance(best)}, for a target of {target:g}."
    if len(tpr) < _FEWEST_DRAWS:
        sentences = [f"{setting} {best.name} leads: it {found} But {len(tpr)} draws are too few to trust that."]
    else:
        sureness = f"It is the choice in {confidence:.0%} of resamples of the {len(tpr)} draws"
        sentences = [f"{setting} trust {best.name}: it {found} {sureness}{', a close call' * (confidence < 0.5)}."]
    if tied := [name for name, gap in gaps.items() if not gap.is_clear]:
        sentences.append(f"Its power cannot be told from that of {', '.join(tied)}.")
    if best["fdr_high"] > target:
        sentences.append("Its FDR may be above the target; more --replicates would tell.")
    if best["tpr"] < 0.5:
        sentences.append("It misses most signals, so a column that it leaves out may still matter.")
    return Recommendation(str(best.name), confidence, ranking, " ".join([*sentences, assumption]))


def _rates(name: str, values: pd.DataFrame) -> pd.DataFrame:
    """Over all the draws, with the least and the most over the groups of truths."""
    low, high = np.array([rate_interval(values[each].dropna().to_numpy()) for each in values]).T
    by_truths = values.groupby("dgp").mean()
    figures = {"se": values.sem(), "low": low, "high": high, "least": by_truths.min(), "most": by_truths.max()}
    return pd.DataFrame({name: values.mean()} | {f"{name}_{part}": each for part, each in figures.items()})


def _holds(fdr: Any, most: Any, target: float) -> Any:
    return (fdr <= target) & (most <= target + LEEWAY)


def _share_of_resamples_won(tpr: pd.DataFrame, fdp: pd.DataFrame, target: float) -> float:
    """How often the first column is chosen when each group's draws are resampled."""
    rng, powers, rates = np.random.default_rng(0), [], []
    for rows in tpr.groupby("dgp").indices.values():
        weights = rng.multinomial(len(rows), np.full(len(rows), 1 / len(rows)), _RESAMPLES) / len(rows)
        powers.append(weights @ tpr.to_numpy()[rows])
        rates.append(weights @ fdp.to_numpy()[rows])
    fdr = np.mean(rates, axis=0)
    holds = _holds(fdr, np.max(rates, axis=0), target)
    merit = np.where(holds, np.mean(powers, axis=0) - 1e-6 * fdr, -1.0).round(12)
    return float(np.mean((merit.argmax(axis=1) == 0) & holds[:, 0]))


def _performance(row: pd.Series) -> str:
    def stated(name: str, form: str) -> str:
        mean, least, most = (format(row[name + part], form) for part in ("", "_least", "_most"))
        return (
            mean if row[f"{name}_most"] - row[f"{name}_least"] < 0.05 else f"{mean} ({least} to {most}, by the truth)"
        )

    return f"has a TPR of {stated('tpr', '.0%')} and an FDR of {stated('fdr', '.2f')}"


def _setting(facts: TableFacts, strength: dict[str, Any]) -> str:
    low, high = (strength.get(end, strength["k"]) for end in ("k_low", "k_high"))
    count = plural(high, "signal") if low == high else f"{low} to {high} signals"
    return (
        f"With {count} planted in this table's X at a signal-to-noise ratio of {strength['snr']:g}, as estimated "
        f"from {facts.target},"
    )


def _assumption(strength: dict[str, Any]) -> str:
    return "This assumes a linear model" + ("." if "k_low" in strength else " with equal effects, which can flatter.")
