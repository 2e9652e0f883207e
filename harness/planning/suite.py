"""The league's settings and rivals. They are data, since the host names no method."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..errors import UsageError
from .study import Study, study_folders

_FILE = Path("league", "suite.toml")


class Setting(NamedTuple):
    dgp: str
    source: str
    traits: list[str]


@dataclass(frozen=True)
class Suite:
    folder: Path
    version: int
    seed: int
    replicates: int
    """These two are those of the reference results."""
    yardstick: str
    rivals: list[str]
    settings: dict[str, Setting]

    @classmethod
    def installed(cls) -> Self:
        for folder in study_folders():
            if (folder / _FILE).is_file():
                return cls.read(folder / _FILE)
        raise UsageError("no league is installed; reinstall selection-harness")

    @classmethod
    def read(cls, file: Path) -> Self:
        stated = tomllib.loads(file.read_text(encoding="utf-8"))
        settings = {name: Setting(**each) for name, each in stated.pop("settings").items()}
        return cls(file.parent, settings=settings, **stated)

    def study(self, **given: Any) -> Study:
        """The rivals on the settings, but for what is given. Seeds are shared, so a new parameter changes no draw."""
        dgps = [f"{each.dgp}:label={name}" for name, each in self.settings.items()]
        usual: dict[str, Any] = {
            "selectors": self.rivals,
            "dgps": dgps,
            "seed": self.seed,
            "replicates": self.replicates,
        }
        return Study.of(None, **usual | given, seeding="shared", report=False)

    @property
    def traits(self) -> dict[str, list[int]]:
        """The places of the settings that have each."""
        places: dict[str, list[int]] = {}
        for place, setting in enumerate(self.settings.values()):
            for trait in setting.traits:
                places.setdefault(trait, []).append(place)
        return places
