"""The rivals' results as they ship, and how a machine confirms that it makes the same draws."""

import json
import zlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...analysis.run import Run
from ...contract import Dataset
from ...errors import UsageError, describe
from ...execution.fitting import draw, draw_digest
from ...planning.plan import Plan
from ...planning.suite import Suite

FITS, DRAWS = "fits.csv.gz", "draws.csv.gz"
CELL = ["selector", "dgp", "replicate"]
# Errors are kept in single precision, which another processor's rounding seldom reaches.
_NUMBERS = {"tp": "Int64", "fp": "Int64", "fn": "Int64", "test_error": "float32", "seconds": "float32"}
_TOLERANCE = 1e-7


def fits_of(run: Run) -> pd.DataFrame:
    """What the league needs of each fit."""
    levels = [json.loads(text).get("nominal_fdr") for text in run.records["detail"].fillna("{}")]
    with np.errstate(over="ignore"):  # an infinite error scores 0, as it should
        fits = run.records[[*CELL, "status", "message", *_NUMBERS]].astype(_NUMBERS)
    return fits.assign(nominal_fdr=np.array(levels, dtype=float))


def shipped_fits(suite: Suite) -> pd.DataFrame:
    return _read(suite, FITS, _NUMBERS)


def write_reference(suite: Suite, plan: Plan, run: Run) -> None:
    drawn = ((dgp, replicate) for dgp in plan.dgps for replicate in range(suite.replicates))
    rows = [
        (dgp.label, replicate, draw_digest(data := draw(dgp, suite.seed, replicate)), round(checksum(data), 10))
        for dgp, replicate in drawn
    ]
    fits = fits_of(run).drop(columns="message")
    fits["seconds"] = fits["seconds"].map("{:.3g}".format)
    for name, frame in ((FITS, fits), (DRAWS, pd.DataFrame(rows, columns=["dgp", "replicate", "draw", "checksum"]))):
        frame.to_csv(suite.folder / name, index=False, compression={"method": "gzip", "mtime": 0})


def checksum(data: Dataset) -> float:
    """Every number of the draw moves it, and rounding moves it by far less than the tolerance."""
    arrays = [np.ravel(each) for each in (data.X, data.y, data.coef, *(data.test or ())) if each is not None]
    return float(sum(each @ np.cos(np.arange(len(each))) / (1 + np.linalg.norm(each)) for each in arrays))


def confirm_first_draws(suite: Suite, plan: Plan) -> None:
    """Before any work, so that a machine with other random numbers is told at once."""
    _confirm(suite, plan, [(name, 0) for name in suite.settings])


def confirm_all_draws(suite: Suite, plan: Plan, run: Run) -> None:
    """A draw whose digest is not the shipped one is made again, since rounding alone can change a digest."""
    seen = run.records.loc[run.records["draw"] != "", ["dgp", "replicate", "draw"]].drop_duplicates()
    both = seen.merge(_read(suite, DRAWS, {"draw": "str"}), on=["dgp", "replicate"])
    _confirm(suite, plan, both.loc[both["draw_x"] != both["draw_y"], ["dgp", "replicate"]].itertuples(index=False))


def _confirm(suite: Suite, plan: Plan, draws: Iterable[tuple[str, int]]) -> None:
    shipped, dgps = _read(suite, DRAWS, {}).set_index(["dgp", "replicate"])["checksum"], {d.label: d for d in plan.dgps}
    for name, replicate in draws:
        if not abs(checksum(draw(dgps[name], suite.seed, replicate)) - shipped[name, replicate]) < _TOLERANCE:
            raise UsageError(
                f"draw {replicate} of the setting {name} is not the one that the shipped results are from, so they "
                "cannot be paired with yours. Another version of numpy or scikit-learn can cause that. Add --refit to "
                "fit the rivals on this machine"
            )


def _read(suite: Suite, name: str, types: dict[str, str]) -> pd.DataFrame:
    try:
        return pd.read_csv(suite.folder / name, dtype=types)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise UsageError(
            f"cannot read the league's shipped results ({describe(error)}). Reinstall selection-harness, or add "
            "--refit to fit the rivals on this machine"
        ) from error
