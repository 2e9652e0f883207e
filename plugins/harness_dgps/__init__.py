"""The built-in data-generating processes: each paper's simulations, and general ones made of the same parts."""

from typing import Any

import harness

_DGPS = {
    "linear": "general:linear",
    "logistic": "general:logistic",
    "nonlinear": "general:nonlinear",
    "survival": "families:survival",
    "poisson": "families:poisson",
    "multinomial": "families:multinomial",
    "data": "planted:planted",
    "bundled": "bundled:bundled",
    "solar": "solar:solar",
    "solar-irc": "solar:irc",
    "solar-collider": "solar:collider",
    "solar-confounder": "solar:confounder",
    "solar-blocks": "solar:blocks",
    "abess": "abess:high_dimensional",
    "abess-low": "abess:low_dimensional",
    "plss": "plss:example_2",
    "plss-wide": "plss:example_1",
    "plss-irc": "plss:illustration",
    "plss-riboflavin": "plss:riboflavin",
    "et-lasso": "et_lasso:et_lasso",
    "flash": "flash:linear",
    "flash-bernoulli": "flash:bernoulli",
    "wang": "wang:wang",
}


@harness.hookimpl
def harness_dgps() -> dict[str, str]:
    return {name: f"{__name__}.{place}" for name, place in _DGPS.items()}


@harness.hookimpl
def harness_descriptions() -> dict[str, Any]:
    from . import words

    general = ("linear", "logistic", "nonlinear", "survival", "poisson", "multinomial")
    return {name: getattr(words, name) for name in general} | {"data": words.planted}
