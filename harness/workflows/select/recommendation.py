"""Which selector to trust on this table, judged on signals planted in its own X."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...analysis.paired import paired_difference
from ...messages import plural
from .findings import Findings

LEAST_EXPLAINED = 0.02
"""Below this share of the held-out error there is no signal to imitate."""
LEAST_POWER = 0.1
"""Selecting nearly nothing holds any FDR, and earns no trust."""
_LARGEST_SNR = 100.0
_RESAMPLES = 2000


@dataclass(frozen=True)
class Recommendation:
    selector: str | None
    confidence: float | None
    """The share of bootstrap resamples of the draws that lead to the same choice."""
    ranking: pd.DataFrame
    explanation: str


def planted_strength(findings: Findings) -> dict[str, Any] | None:
    """k is the median size of the selections that are not empty; snr is what the best held-out error implies."""
    sizes = [len(columns) for columns in findings.selected.values() if columns]
    left = findings.quality["held_out_error"].min()
    if not sizes or not left < 1 - LEAST_EXPLAINED:
        return None
    snr = _logistic_snr(left) if findings.facts.family == "binomial" else (1 - left) / max(left, 1e-9)
    return {"k": round(float(np.median(sizes))), "snr": float(f"{min(snr, _LARGEST_SNR):.2g}")}


def _logistic_snr(left: float) -> float:
    """The variance of a normal predictor that leaves this share of a balanced response's deviance."""
    quantiles = special.ndtri((np.arange(2000) + 0.5) / 2000)

    def excess(snr: float) -> float:
        probability = special.expit(np.sqrt(snr) * quantiles)
        return float(np.mean(special.entr(probability) + special.entr(1 - probability)) / np.log(2) - left)

    return _LARGEST_SNR if excess(_LARGEST_SNR) > 0 else float(optimize.brentq(excess, 0, _LARGEST_SNR))


def recommend(findings: Findings) -> Recommendation | None:
    """The most powerful selector among those that hold the target FDR and never failed. None if not asked for."""
    target, strength = findings.facts.target_fdr, findings.facts.strength
    if target is None:
        return None
    if findings.planted is None or strength is None:
        reason = "No selector predicts held-out rows better than the mean does, so there is no signal to imitate."
        return Recommendation(None, None, pd.DataFrame(), f"{reason} Trust none of these selections.")
    summary = findings.planted.summary.set_index("selector")
    complete = summary["ok"] == findings.planted.study.dgps[0].replicates
    ranking = summary[["tpr", "tpr_se", "fdr", "fdr_se"]].assign(holds_fdr=(summary["fdr"] <= target) & complete)
    ranking = ranking.sort_values(["holds_fdr", "tpr", "fdr"], ascending=[False, False, True], kind="stable")
    setting = (
        f"With {plural(strength['k'], 'signal')} planted in this table's X at a signal-to-noise ratio of "
        f"{strength['snr']:g}, as estimated from {findings.facts.target},"
    )
    best = ranking.iloc[0]
    if not best["holds_fdr"] or best["tpr"] < LEAST_POWER:
        verdict = f"no selector finds {LEAST_POWER:.0%} of them at an FDR within {target:g}: picks are only leads."
        if len(useful := ranking[ranking["tpr"] >= LEAST_POWER]):
            nearest = useful.loc[useful["fdr"].idxmin()]
            verdict += f" The nearest, {nearest.name}, finds {nearest['tpr']:.0%} at an FDR of {nearest['fdr']:.2f}."
        return Recommendation(None, None, ranking, f"{setting} {verdict}")

    eligible = [name for name in ranking.index if complete[name]]
    tpr, fdp = (
        findings.planted.fits.pivot(index="replicate", columns="selector", values=m)[eligible] for m in ("tpr", "fdp")
    )
    confidence = _share_of_resamples_won(tpr.to_numpy(), fdp.to_numpy(), target)
    rivals = [name for name in eligible[1:] if ranking["holds_fdr"][name]]
    gaps = {name: paired_difference((tpr[best.name] - tpr[name]).to_numpy(), 0.05 / len(rivals)) for name in rivals}
    sentences = [
        f"{setting} trust {best.name}: it finds {best['tpr']:.0%} of them at an FDR of {best['fdr']:.2f} ± "
        f"{best['fdr_se']:.2f} (target {target:g}), and is the choice in {confidence:.0%} of resamples of the "
        f"{len(tpr)} draws."
    ]
    if tied := [name for name, gap in gaps.items() if not gap.is_clear]:
        sentences.append(f"Its power cannot be told from that of {', '.join(tied)}.")
    if best["fdr"] + 2 * best["fdr_se"] > target:
        sentences.append("Its FDR may be above the target; more --replicates would tell.")
    if best["tpr"] < 0.5:
        sentences.append("It misses most signals, so a column that it leaves out may still matter.")
    sentences.append("This assumes a sparse linear model with equal effects.")
    return Recommendation(str(best.name), confidence, ranking, " ".join(sentences))


def _share_of_resamples_won(tpr: np.ndarray, fdp: np.ndarray, target: float) -> float:
    """How often the first column is chosen when the draws are resampled."""
    draws = len(tpr)
    weights = np.random.default_rng(0).multinomial(draws, np.full(draws, 1 / draws), _RESAMPLES) / draws
    fdr = weights @ fdp
    merit = np.where(fdr <= target, weights @ tpr - 1e-6 * fdr, -1.0).round(12)
    return float(np.mean((merit.argmax(axis=1) == 0) & (fdr[:, 0] <= target)))
