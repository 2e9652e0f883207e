"""What `harness select` leaves in its folder, beside the fits."""

import json
from pathlib import Path

from ...analysis.findings import Findings
from ...analysis.predictors import Predictors
from ..files import remove_ours, write_csv, write_text, write_xlsx
from .effects import effects_frame, effects_sheet
from .methods import paragraph, references
from .text import summary_frame, votes_frame

FILES = ("selected.csv", "summary.csv", "failures.csv", "effects.csv", "effects.xlsx", "effects.tex", "methods.txt")
"""Those that derive from the store."""
MODELS = "models.json"


def write_findings(findings: Findings, predictors: Predictors, folder: Path, report: bool) -> None:
    write_tables(findings, folder)
    write_text(folder / MODELS, json.dumps(predictors.plain(), ensure_ascii=False) + "\n")
    if report:
        from .page import write_selection_page  # matplotlib is slow to import

        write_selection_page(findings, folder / "report.html")
    else:
        remove_ours([folder / "report.html"])


def write_tables(findings: Findings, folder: Path) -> None:
    write_csv(folder / "selected.csv", votes_frame(findings))
    write_csv(folder / "summary.csv", summary_frame(findings))
    write_csv(folder / "failures.csv", findings.observed.failures)
    if findings.conclusion:
        write_csv(folder / "effects.csv", effects := effects_frame(findings))
        write_xlsx(folder / "effects.xlsx", effects)
        sheet = effects_sheet(findings)
        write_text(
            folder / "effects.tex", (sheet.as_text("latex") if sheet else "% No variable is well supported.") + "\n"
        )
        write_text(folder / "methods.txt", "\n\n".join([paragraph(findings), *references(findings)]) + "\n")
