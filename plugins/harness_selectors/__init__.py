"""The built-in selectors. Each is a scikit-learn estimator: `from harness_selectors import Solar`."""

import importlib
import tomllib
from pathlib import Path
from typing import Any

import harness

_SELECTORS = {
    "solar": "solar:Solar",
    "bsolar": "bsolar:BSolar",
    "bolasso": "bolasso:Bolasso",
    "stability": "stability:StabilitySelection",
    "abess": "abess:ABESS",
    "plss": "plss:PLSS",
    "et-lasso": "et_lasso:ETLasso",
    "knockoff": "knockoff:Knockoff",
    "flash": "flash:FLASH",
    "slab": "slab:Slab",
    "susie": "susie:SuSiE",
    "mds": "data_splitting:DataSplitting",
    "bh": "p_values:BenjaminiHochberg",
    "t-rex": "t_rex:TRex",
    "ipss": "ipss:IPSS",
    "slope": "slope:SLOPE",
    "unilasso": "unilasso:UniLasso",
    "lasso": "lasso:Lasso",
    "adaptive-lasso": "adaptive_lasso:AdaptiveLasso",
    "relaxed-lasso": "relaxed_lasso:RelaxedLasso",
    "thresholded-lasso": "thresholded_lasso:ThresholdedLasso",
    "gauss-lasso": "gauss_lasso:GaussLasso",
    "elastic-net": "elastic_net:ElasticNet",
    "forward": "forward:ForwardSelection",
    "scad": "nonconvex:SCAD",
    "mcp": "nonconvex:MCP",
    "best-subset": "best_subset:BestSubset",
    "sis": "sis:SureIndependenceScreening",
    "l0l2": "l0l2:L0L2",
    "boruta": "boruta:Boruta",
    "hsic-lasso": "hsic_lasso:HSICLasso",
    "dcor": "distance_correlation:DistanceCorrelationScreening",
}
_MODULES = {place.split(":")[1]: place.split(":")[0] for place in _SELECTORS.values()}

__all__ = list(_MODULES)


@harness.hookimpl
def harness_selectors() -> dict[str, str]:
    return {name: f"{__name__}.{place}" for name, place in _SELECTORS.items()}


@harness.hookimpl
def harness_references() -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_name("references.toml").read_text(encoding="utf-8"))


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
