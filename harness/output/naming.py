"""Metrics, parameters and their values in words."""

from collections.abc import Sequence
from typing import Any

from ..analysis.baseline import FromBaseline
from ..analysis.intervals import MATCHED_POWER
from ..analysis.measures import Measure
from ..parameters import spell
from .formatting import MISSING

_SYMBOLS = {"rho": "ρ", "sigma": "σ", "snr": "SNR"}
_AXES = {
    "n": "rows, n",
    "p": "variables, p",
    "k": "true variables, k",
    "rho": "correlation, ρ",
    "sigma": "noise, σ",
    "snr": "signal-to-noise ratio",
}
_METRICS = {
    "tpr": ("TPR", "true positive rate"),
    "fdr": ("FDR", "false discovery rate"),
    "tnr": ("TNR", "true negative rate"),
    "fwer": ("FWER", "family-wise error rate"),
    "f1": ("F1", "F1"),
    "best_f1": ("best F1", "best F1 along the ranking"),
    "mcc": ("MCC", "Matthews correlation"),
    "auc": ("AUC", "AUC"),
    "harrell_c": ("Harrell's C", "Harrell's concordance"),
    "uno_c": ("Uno's C", "Uno's concordance"),
    "pauc": ("pAUC", "partial AUC"),
    "exact": ("exact recovery", "exact recovery"),
    "n_selected": ("size", "variables selected"),
    "tp": ("true selections", "true selections"),
    "fp": ("false selections", "false selections"),
    "fn": ("missed variables", "missed variables"),
    "seconds": ("seconds", "seconds for a fit"),
    "peak_memory": ("peak MB", "peak memory in MB"),
}


def title_of(metric: str, in_full: bool = False) -> str:
    """Of a built-in metric."""
    return _METRICS[metric][in_full] if metric in _METRICS else metric.replace("_", " ")


def metric_title(measure: Measure, in_full: bool = False) -> str:
    title = title_of(measure.metric, in_full) if measure.is_built_in else measure.metric
    if measure.is_median and measure.metric == "fdr":  # the rate is the mean
        title = ("FDP", "false discovery proportion")[in_full]
    if measure.metric == MATCHED_POWER and measure.is_built_in:
        title = f"power at {'an FDR of' if in_full else 'FDR'} {measure.run.matched_fdr:g}"
    if isinstance(measure, FromBaseline):
        title = f"difference in {title}" if in_full else f"Δ {title}"
    return "median " * measure.is_median + title


def metric_titles(measures: Sequence[Measure], in_full: bool = False) -> str:
    """To begin a sentence. A plugin's name keeps its case, and so does pAUC."""
    text = joined([metric_title(measure, in_full) for measure in measures])
    return capitalised(text) if measures[0].is_built_in and text[1:2].islower() else text


def axis_title(parameter: str) -> str:
    return _AXES.get(parameter, parameter)


def symbol(parameter: str) -> str:
    return _SYMBOLS.get(parameter, parameter)


def value_text(value: Any) -> str:
    """Long decimals, as a log-spaced grid has, are cut to 4 figures."""
    if value is None:
        return MISSING
    return f"{value:.4g}" if isinstance(value, float) and len(spell(value)) > 9 else spell(value)


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
