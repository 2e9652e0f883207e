"""The general DGPs' settings in words. No draw depends on this file, so rewording it outdates no fit."""

from typing import Any

from harness import Dataset
from harness.model import family_named

from .planted import planted_count, planted_family

_DESIGNS = {
    "independent": "independent columns",
    "ar1": "AR(1) columns",
    "equicorrelated": "equicorrelated columns",
    "block": "equicorrelated blocks",
    "banded": "banded correlations",
    "factor": "a factor design",
    "genotype": "linked genotypes",
}
_SIGNALS = {
    "signs": "equal coefficients of either sign",
    "constant": "equal positive coefficients",
    "gaussian": "normal coefficients",
    "decreasing": "evenly falling coefficients",
    "weak": "equal coefficients that trail off in halves",
}
_PLACES = {
    "random": "effects at random places",
    "first": "effects in the first columns",
    "even": "effects evenly spaced",
    "clustered": "effects in clusters",
}
_SHAPES = {
    "friedman": "Friedman's function",
    "smooth": "a sum of smooth terms",
    "interactions": "pure interactions",
    "thresholds": "a sum of steps",
    "bumps": "a sum of bumps",
}
_TAILS = {"gaussian": "normal noise", "t": "t noise", "laplace": "Laplace noise"}


def linear(**given: Any) -> dict[str, str]:
    noise = {
        "noise": _TAILS[given["noise"]],
        "df": f"{given['df']:g} degrees of freedom" * (given["noise"] == "t"),
        "unequal": f"{100 * given['unequal']:g}% of the noise's variance following the signal" * bool(given["unequal"]),
        "sigma": f"σ = {given['sigma']:g}" * (given["snr"] is None),
        "snr": _snr(given["snr"]) if given["snr"] else "",
    }
    model = _model(given, scale_matters=given["snr"] is None)
    return _stated({"": "a linear model"} | model | noise | _tuning(given))


def logistic(**given: Any) -> dict[str, str]:
    return _stated({"": "a logistic model"} | _model(given, scale_matters=True) | _tuning(given))


def survival(**given: Any) -> dict[str, str]:
    response = {
        "censoring": f"{100 * given['censoring']:g}% censored",
        "shape": "exponential times" if given["shape"] == 1 else f"Weibull times of shape {given['shape']:g}",
        "times": f"{given['times']} distinct times" * bool(given["times"]),
    }
    return _stated({"": "a Cox model"} | _model(given, scale_matters=True) | response | _tuning(given))


def poisson(**given: Any) -> dict[str, str]:
    response = {
        "mean": f"a mean count of {given['mean']:g}",
        "dispersion": f"an overdispersion of {given['dispersion']:g}" * bool(given["dispersion"]),
        "exposure": f"an offset with a spread of {given['exposure']:g}" * bool(given["exposure"]),
    }
    return _stated({"": "a Poisson model"} | _model(given, scale_matters=True) | response | _tuning(given))


def multinomial(**given: Any) -> dict[str, str]:
    response = {"classes": f"{given['classes']} classes"}
    return _stated({"": "a multinomial model"} | _model(given, scale_matters=True) | response | _tuning(given))


def nonlinear(**given: Any) -> dict[str, str]:
    model = _model(given | {"signal": "constant", "amplitude": 1}, scale_matters=False) | {"signal": ""}
    response = {"family": family_named(given["family"]).law, "snr": _snr(given["snr"]) * (given["k"] > 0)}
    return _stated({"": "a nonlinear model"} | model | {"shape": _SHAPES[given["shape"]] * (given["k"] > 0)} | response)


def planted(*, table: Dataset, k: int | None, snr: float, signal: str, family: str) -> dict[str, str]:
    n, p = table.X.shape
    return {
        "": f"a real table of {n:,} rows and {p:,} columns",
        "k": f"k = {planted_count(table, k):,} true variables planted at random",
        "signal": _SIGNALS[signal],
        "family": planted_family(table, family).law,
        "snr": _snr(snr),
    }


def _model(given: dict[str, Any], scale_matters: bool) -> dict[str, str]:
    design, has_signal, size = given["design"], given["k"] > 0, given.get("term_size", 1)
    return {
        "n": f"n = {given['n']:,} rows",
        "p": f"p = {given['p']:,} variables",
        "k": f"k = {given['k']:,} true {'variables' if size == 1 else 'terms'}",
        "term_size": f"{size:,} columns to a term" * (size > 1),
        "design": _DESIGNS[design],
        "width": f"a width of {given['width']:,}" * (design in ("block", "banded", "genotype")),
        "factors": f"{given['factors']:,} common factors" * (design == "factor"),
        "rho": f"ρ = {given['rho']:g}" * (design != "independent"),
        "signal": _SIGNALS[given["signal"]] * has_signal,
        "amplitude": f"an amplitude of {given['amplitude']:g}" * (has_signal and scale_matters),
        "placement": _PLACES[given["placement"]] * has_signal,
        "cluster": f"{given['cluster']:,} to a cluster" * (has_signal and given["placement"] == "clustered"),
    }


def _snr(snr: float) -> str:
    return f"a signal-to-noise ratio of {snr:g}"


def _tuning(given: dict[str, Any]) -> dict[str, str]:
    rows = "as many" if given["n_validation"] == given["n"] else f"{given['n_validation']:,}"
    return {"n_validation": f"{rows} further rows to tune on" * bool(given["n_validation"])}


def _stated(phrases: dict[str, str]) -> dict[str, str]:
    return {name: phrase for name, phrase in phrases.items() if phrase}
