"""What `harness select` leaves in its folder, beside the fits."""

from pathlib import Path

from ...analysis.findings import Findings
from ..files import remove_ours
from .text import write_csv_files


def write_findings(findings: Findings, folder: Path, report: bool) -> None:
    write_csv_files(findings, folder)
    if report:
        from .page import write_selection_page  # matplotlib is slow to import

        write_selection_page(findings, folder / "report.html")
    else:
        remove_ours([folder / "report.html"])
