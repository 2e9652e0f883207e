"""The rivals' results as they ship, and how a machine confirms that it makes the same draws."""

import contextlib
import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.league.anchors import anchor_fits
from ...analysis.league.scorecard import CELL, RANKED
from ...analysis.run import Run
from ...contract import Dataset
from ...errors import UsageError, describe
from ...execution.fitting import draw, draw_digest
from ...planning.plan import Plan
from ...planning.suite import Suite
from ...storage.record import ONLY_RANKS

FITS, DRAWS, ENTRIES = "fits.csv.gz", "draws.csv.gz", "entries.json"
# Errors are kept in single precision, which another processor's rounding seldom reaches.
_NUMBERS = dict.fromkeys(("tp", "fp", "fn", RANKED, "test_error", "seconds"), "float32")
_TOLERANCE = 1e-7


def fits_of(run: Run, suite: Suite) -> pd.DataFrame:
    """What the league needs of each fit."""
    records, details = run.records, list(map(json.loads, run.records["detail"].fillna("{}")))
    if suite.version == 1:  # which counted a weak effect as false
        records = records.assign(fp=records["n_selected"] - records["tp"])
    with np.errstate(over="ignore"):  # an infinite error scores 0, as it should
        fits = records.reindex(columns=[*CELL, "status", "message", *_NUMBERS]).astype(_NUMBERS)
    return fits.assign(
        nominal_fdr=np.array([each.get("nominal_fdr") for each in details], dtype=float),
        only_ranks=[ONLY_RANKS in each for each in details],
    )


def drawn_again(plan: Plan) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The anchors' fits, and each draw's digest and checksum."""
    anchors, draws = [], []
    for dgp in plan.dgps:
        for replicate in range(plan.study.replicates):
            data, place = draw(dgp, plan.study.seed, replicate), {"dgp": dgp.label, "replicate": replicate}
            anchors += [place | each for each in anchor_fits(data)]
            draws.append(place | {"draw": draw_digest(data), "checksum": round(checksum(data), 10)})
    fits = pd.DataFrame(anchors).assign(seconds=np.nan, nominal_fdr=np.nan).astype(_NUMBERS)
    return fits, pd.DataFrame(draws)


def shipped_fits(suite: Suite) -> pd.DataFrame:
    with _reading():
        return pd.read_csv(file_of(suite, FITS), dtype=_NUMBERS)


def shipped_draws(suite: Suite) -> pd.DataFrame:
    with _reading():
        return pd.read_csv(file_of(suite, DRAWS), dtype={"draw": "str"})


def shipped_entries(suite: Suite) -> dict[str, Any]:
    """The track's `entries`, what its fits were `made_with`, and the `versions` of their code."""
    with _reading():
        return dict(json.loads((suite.folder / ENTRIES).read_text(encoding="utf-8"))) if suite.track else {}


def write_reference(suite: Suite, fits: pd.DataFrame, draws: pd.DataFrame) -> None:
    suite.folder.mkdir(parents=True, exist_ok=True)
    kept = fits[[*CELL, "status", *_NUMBERS, "nominal_fdr"]].astype(dict.fromkeys(("tp", "fp", "fn"), "Int64"))
    kept["seconds"] = kept["seconds"].map("{:.3g}".format, na_action="ignore")
    for name, frame in ((FITS, kept), (DRAWS, draws)):
        frame.to_csv(file_of(suite, name), index=False, compression={"method": "gzip", "mtime": 0})


def checksum(data: Dataset) -> float:
    """Every number of the draw moves it, and rounding moves it by far less than the tolerance."""
    arrays = [np.ravel(each) for each in (data.X, data.y, data.coef, *(data.test or ())) if each is not None]
    return float(sum(each @ np.cos(np.arange(len(each))) / (1 + np.linalg.norm(each)) for each in arrays))


def confirm_first_draws(suite: Suite, plan: Plan) -> None:
    """Before any work, so that a machine with other random numbers is told at once."""
    _confirm(suite, plan, [(name, 0) for name in suite.settings])


def confirm_all_draws(suite: Suite, plan: Plan, run: Run) -> None:
    """A draw whose digest is not the shipped one is made again, since rounding alone can change a digest."""
    _confirm(suite, plan, unlike_draws(run, shipped_draws(suite)).itertuples(index=False))


def unlike_draws(run: Run, draws: pd.DataFrame) -> pd.DataFrame:
    """The settings and replicates in which the run's digest is not that in `draws`."""
    seen = run.records.loc[run.records["draw"] != "", ["dgp", "replicate", "draw"]].drop_duplicates()
    both = seen.merge(draws, on=["dgp", "replicate"])
    return both.loc[both["draw_x"] != both["draw_y"], ["dgp", "replicate"]]


def _confirm(suite: Suite, plan: Plan, draws: Iterable[tuple[str, int]]) -> None:
    shipped, dgps = shipped_draws(suite).set_index(["dgp", "replicate"])["checksum"], {d.label: d for d in plan.dgps}
    for name, replicate in draws:
        if not abs(checksum(draw(dgps[name], plan.study.seed, replicate)) - shipped[name, replicate]) < _TOLERANCE:
            raise UsageError(
                f"draw {replicate} of the setting {name} is not the one that the shipped results are from, so they "
                "cannot be paired with yours. Another version of numpy or scikit-learn can cause that. Add --refit to "
                "fit the rivals on this machine"
            )


def file_of(suite: Suite, name: str) -> Path:
    return suite.folder / ("practice-" * suite.is_practice + name)


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise UsageError(
            f"cannot read the league's shipped results ({describe(error)}). Reinstall selection-harness"
        ) from error
