"""The hooks that a plugin may implement. Each returns a mapping from names to what they stand for.

A selector, DGP or metric may also be the text "package.module:attribute", which is imported on first use.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("harness")
hookimpl = pluggy.HookimplMarker("harness")


@hookspec
def harness_selectors() -> Mapping[str, Any] | None:
    """Selectors: scikit-learn estimator classes (or instances) with `fit(X, y)` and `get_support()`."""


@hookspec
def harness_dgps() -> Mapping[str, Any] | None:
    """Data-generating processes: functions `dgp(rng, *, parameter=default, ...)` that return a `Dataset`."""


@hookspec
def harness_metrics() -> Mapping[str, Any] | None:
    """Metrics: `harness.Metric` objects, each a function of an `Outcome` with its better direction."""


@hookspec
def harness_references() -> Mapping[str, str | Sequence[str]] | None:
    """For the plugin's own selectors: the BibTeX entry of each one's paper, or a list of entries.

    Those under a name with a condition, such as "knockoff:repeats>1", are added for that variant.
    """


@hookspec
def harness_descriptions() -> Mapping[str, Callable[..., Mapping[str, str]]] | None:
    """For the plugin's own DGPs: functions of all their parameters, which give a phrase for each one that matters.

    That under the name "" comes first, such as "a linear model". A report joins them into a sentence, and
    a caption has those that all its settings share.
    """
