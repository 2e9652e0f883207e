"""What `harness league` leaves in its folder, beside the fits."""

from pathlib import Path

from ...analysis.league.league import League
from ...errors import UsageError
from ...storage.store import STORE
from ..exports import PAGE, check_folder
from ..files import remove_ours, write_csv
from .text import scores_frame, standings_frame

STANDINGS, SCORES = "standings.csv", "scores.csv"


def check_league_folder(folder: Path, report: bool) -> None:
    if (folder / STORE).exists():
        raise UsageError(f"{folder} holds a run of another command; choose another --out")
    check_folder(folder, report, (STANDINGS, SCORES), store=folder / STANDINGS)


def write_league(league: League, folder: Path, report: bool) -> None:
    write_csv(folder / STANDINGS, standings_frame(league))
    write_csv(folder / SCORES, scores_frame(league))
    figures = []
    if report:
        from .page import write_league_page  # matplotlib is slow to import

        figures = write_league_page(league, folder / PAGE)
    remove_ours({*folder.glob("figures/league-*.pdf"), *[folder / PAGE] * (not report)}.difference(figures))
