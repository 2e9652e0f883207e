"""The table of what each selector takes, for docs/methods.md: `python docs/capabilities.py`."""

import importlib

from harness.model import FAMILIES
from harness_selectors import harness_selectors
from harness_selectors.base import BaseSelector
from harness_selectors.general import GeneralSelector

_PUBLISHED = {
    "binomial": "bolasso stability et-lasso knockoff flash slab susie mds bh ipss slope unilasso lasso "
    "adaptive-lasso relaxed-lasso elastic-net forward scad mcp l0l2 boruta hsic-lasso dcor",
    "poisson": "stability knockoff lasso adaptive-lasso relaxed-lasso elastic-net scad mcp",
    "multinomial": "knockoff lasso relaxed-lasso elastic-net",
    "cox": "stability knockoff lasso adaptive-lasso relaxed-lasso elastic-net scad mcp",
    "terms": "knockoff lasso scad mcp",
}
"""The forms that follow a paper or the package of a method's authors. Every method's continuous one does."""


def capabilities_table() -> str:
    header = ["Selector", *(f"`{name}`" for name in FAMILIES), "Terms", "Weights, offset, covariates", "Sparse X"]
    rows = [header, ["---"] * len(header)]
    for name, place in harness_selectors().items():
        module, attribute = place.split(":")
        selector: type[BaseSelector] = getattr(importlib.import_module(module), attribute)
        forms = {family: family in selector.families for family in FAMILIES} | {"terms": selector._has_group_form}
        cells = [("yes" if name in _PUBLISHED.get(form, name).split() else "ours") * has for form, has in forms.items()]
        rows.append(
            [f"`{name}`", *cells, "yes" * issubclass(selector, GeneralSelector), "yes" * selector._takes_sparse]
        )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    print(capabilities_table())
