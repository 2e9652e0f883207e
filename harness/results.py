"""What `harness.run`, `harness.load` and `harness.select` return. Users' pickles name this module."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .analysis.run import Run
from .analysis.varying import with_parameters
from .errors import UsageError
from .output.terminal import summary_text
from .storage.answers import Answer
from .storage.description import Description
from .storage.store import Store


class Results(Run):
    """`fits` has a row for each fit and `summary` one for each selector and DGP, as the CSV files do.

    `failures` has the fits that failed, and `diagnostics` the selectors' own numbers. All four are pandas frames,
    and so is `scores`.
    `provenance` says what each sitting that contributed fits was made with. `folder` is where the run is
    stored, if it is, and `revision` which of that folder's studies this is.
    Printing gives the tables of `harness run --verbose`.
    """

    def __repr__(self) -> str:
        return summary_text(self)

    @functools.cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each fit that ranks the variables: their `scores`, and as `ranking` their indices, best first.

        Tied variables are in the order of the columns.
        """
        answers, cell = self.answers, ["selector", "dgp", "replicate"]
        if self.folder:
            with Store(self.folder) as store:
                answers = store.answers(self.study)
        if answers is None:
            raise UsageError("these results did not keep their rankings; run again with out=, which stores them")
        selectors, dgps = ({each.label: each.id for each in self.study.entries(kind)} for kind in cell[:2])
        rows = []
        for selector, dgp, replicate in self.records[cell].itertuples(index=False):
            answer = Answer.unpacked(answers.get((selectors[selector], dgps[dgp], replicate), b""))
            if answer and answer.scores is not None:
                rows.append((selector, dgp, replicate, answer.scores, np.argsort(-answer.scores, kind="stable")))
        return with_parameters(pd.DataFrame(rows, columns=[*cell, "scores", "ranking"]), self.study)

    def __getstate__(self) -> dict[str, Any]:
        """Without what has been worked out from the records, whose classes are internal."""
        kept = ("records", "study", "provenance", "folder", "revision", "answers")
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_study" in state:  # pickled by the first release
            super().__init__(state["_records"], Description.of(state["_study"]), state["provenance"], state["folder"])
        else:
            self.answers = state.pop("answers", None)
            super().__init__(**state)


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
