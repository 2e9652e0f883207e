"""What `harness.run`, `harness.load` and `harness.select` return. Users' pickles name this module."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .analysis.run import Run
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

    def __repr__(self) -> str:
        return self._text
