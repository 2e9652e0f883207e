"""A figure that a paper printed."""

import re
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Cell:
    """A published figure, and the run that should match it."""

    table: str
    setting: str
    method: str
    study: str
    """The study file's stem; empty if there is nothing to run."""
    selector: str
    dgp: str
    metric: str
    """A column of results.csv; `selects:J`, whether variable J is selected; `abs:` or `median:` and a column; or
    `less:` or `over:`, a column and another selector, for the paired difference or ratio. `tp@hard` is the study's
    own metric `tp_hard`, which is of the same kind as `tp`."""
    published: str
    """As printed, or a claim such as `<0.1`."""
    se: str
    """Its standard error, where the paper gives one."""
    cause: str
    """The key in paper.toml of what explains a difference, or why the cell is not run."""
    trial_study: str = ""
    trial_selector: str = ""
    trial_dgp: str = ""
    trial_metric: str = ""
    """What differs in the run that tests the cause. The cause stands only if that run gives the published figure."""
    claim: str = ""
    """The key in paper.toml of the claim that it bears on."""

    @property
    def trial(self) -> "Cell | None":
        stated = {name: getattr(self, f"trial_{name}") for name in ("study", "selector", "dgp", "metric")}
        changes: dict[str, Any] = {name: value for name, value in stated.items() if value}
        return replace(self, **changes) if changes else None

    @property
    def kind(self) -> str:
        return self.metric.partition("@")[0]

    @property
    def relation(self) -> str:
        return re.split(r"[-\d]", self.published)[0]

    @property
    def value(self) -> float:
        return float(self.published.removeprefix(self.relation))

    @property
    def rounding(self) -> float:
        """Half of the last printed digit."""
        return 0.5 * 10.0 ** -len(self.published.partition(".")[2])
