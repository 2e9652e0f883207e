"""What `harness.run`, `harness.load` and `harness.select` return. Users' pickles name this module."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .analysis.run import Run
from .errors import UsageError
from .output.terminal import summary_text
from .storage.description import Description


class Results(Run):
    """`fits` has a row for each fit and `summary` one for each selector and DGP, as the CSV files do.

    `failures` has the fits that failed, and `diagnostics` the selectors' own numbers. All four are pandas frames.
    `provenance` says what each sitting that contributed fits was made with. `folder` is where the run is
    stored, if it is, and `revision` which of that folder's studies this is.
    Printing gives the tables of `harness run --verbose`.
    """

    def __repr__(self) -> str:
        return summary_text(self)

    def __getstate__(self) -> dict[str, Any]:
        """Without what has been worked out from the records, whose classes are internal."""
        return {name: vars(self)[name] for name in ("records", "study", "provenance", "folder", "revision")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_study" in state:  # pickled by the first release
            super().__init__(state["_records"], Description.of(state["_study"]), state["provenance"], state["folder"])
        else:
            vars(self).update(state)


@dataclass(frozen=True, eq=False)
class Selections:
    """What the selectors made of a table. Printing gives what `harness select` does."""

    selected: dict[str, list[str]]
    """Each selector's columns."""
    votes: pd.DataFrame
    """As selected.csv: a row for each column that any selector picked."""
    summary: pd.DataFrame
    """As summary.csv: a row for each selector."""
    agreement: pd.DataFrame
    """How far the selections of each pair of selectors overlap."""
    failures: pd.DataFrame
    """A row for each fit that failed."""
    notes: list[str]
    """How the table was read, and what the selectors remarked."""
    recommended: str | None
    """With `recommend`, the selector to use, if there is one."""
    planted: pd.DataFrame | None
    """With `recommend`, each selector's rates on planted signals."""
    _text: str
    conclusion: dict[str, Any] | None = None
    """The variables that are `supported` and `doubtful`, the sets that are `alike`, and all that as `text`."""
    effects: pd.DataFrame | None = None
    """As effects.csv: a row for each supported number, or level of a factor."""
    prediction: pd.DataFrame | None = None
    """Each selector's R², AUC or C with its interval, on held-out rows and on any cohort to validate on."""
    methods: str = ""
    """A paragraph for a paper."""
    _models: dict[str, Any] | None = None

    def predict(self, data: Any, selector: str | None = None) -> pd.DataFrame:
        """As `harness predict`, for a frame or a file. By default the selector with the least held-out error."""
        from .analysis.predictors import Predictors  # which a run need not wait for
        from .workflows.select.applying import predictions

        if self._models is None:
            raise UsageError("these results are from a version that kept no models; select again")
        found = predictions(Predictors.of(self._models), data, selector)
        return found.set_axis(data.index) if isinstance(data, pd.DataFrame) and len(data) == len(found) else found

    def __repr__(self) -> str:
        return self._text
