"""A paper's folder: paper.toml, published.csv and its study files."""

import csv
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...analysis.published import Cell
from ...discovery.studies import study_folders
from ...errors import unknown


@dataclass(frozen=True)
class Paper:
    name: str
    folder: Path
    title: str
    own_methods: list[str]
    notes: list[str]
    studies: dict[str, dict[str, Any]]
    """For each study: `published` (the paper's replicates), `quick` (ours by default), and optionally `most`
    (ours for a slow one, short of --full). One that needs --data has its `target`, and may have `marks` (columns by
    which its table is known), `table` (its name) and `reading` (flags of the reader)."""
    causes: dict[str, str]
    cells: list[Cell]
    single: list[str] = field(default_factory=list)
    """The tables that rest on one draw, though their study does not."""
    approximate: list[str] = field(default_factory=list)
    """The tables whose sample is unknown."""
    claims: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each with its `text`, and `why` it fails where it does."""
    figures: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Paper":
        stated: dict[str, Any] = {"notes": [], "causes": {}} | tomllib.loads(
            (folder / "paper.toml").read_text(encoding="utf-8")
        )
        with (folder / "published.csv").open(encoding="utf-8", newline="") as file:
            return cls(name=folder.name, folder=folder, cells=[Cell(**row) for row in csv.DictReader(file)], **stated)

    def is_own(self, cell: Cell) -> bool:
        return cell.selector.split(":")[0] in self.own_methods or cell.selector in self.own_methods

    def beside(self, cell: Cell) -> list[Cell]:
        """The other methods' cells for the same table, setting and metric."""
        place = (cell.table, cell.setting, cell.metric)
        return [each for each in self.cells if (each.table, each.setting, each.metric) == place and each is not cell]

    def published_replicates(self, cell: Cell) -> int:
        return 1 if cell.table in self.single else int(self.studies[cell.study]["published"])

    def is_single_draw(self, cell: Cell) -> bool:
        return bool(cell.study) and self.published_replicates(cell) == 1


def find_papers(name: str) -> list[Paper]:
    folders = {file.parent.name: file.parent for home in study_folders() for file in sorted(home.glob("*/paper.toml"))}
    if name != "all" and name not in folders:
        raise unknown("paper", name, [*folders, "all"])
    return [Paper.read(folder) for each, folder in folders.items() if name in ("all", each)]
