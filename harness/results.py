"""What `harness.run` and `harness.load` return. Users' pickles name this module."""

from typing import Any

from .analysis.run import Run
from .output.terminal import summary_text
from .storage.description import Description


class Results(Run):
    """`fits` has a row for each fit and `summary` one for each selector and DGP, as the CSV files do.

    `provenance` says what each sitting that contributed fits was made with. `folder` is where the run is
    stored, if it is. Printing gives the table that `harness run` ends with.
    """

    def __repr__(self) -> str:
        return summary_text(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_study" in state:  # pickled by the first release
            super().__init__(state["_records"], Description.of(state["_study"]), state["provenance"], state["folder"])
        else:
            vars(self).update(state)
