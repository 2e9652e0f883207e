"""One league: an edition's track at one seed, with its settings and its rivals."""

import functools
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ..errors import UsageError, unknown
from .study import Study
from .tracks import Rulebook, Setting, installed_rulebook

USUAL_TRACK = "continuous"


@dataclass(frozen=True, kw_only=True)
class Suite:
    version: int
    track: str = ""
    title: str = ""
    """The track in words."""
    seed: int
    is_practice: bool = False
    replicates: int
    """How many ship."""
    yardstick: str
    rivals: dict[str, list[str]]
    """Each with the configurations that it may enter, its default first."""
    remarks: list[str] = field(default_factory=list)
    """What the standings must say of them."""
    settings: dict[str, Setting]
    bands: list[str] = field(default_factory=list)
    """The settings' traits in their order, if they have one."""
    folder: Path
    """That of the track's shipped results."""
    is_shipped: bool
    """Whether those are of this seed."""

    @classmethod
    def installed(
        cls, track: str | None = None, seed: int | None = None, practice: bool = False, edition: int | None = None
    ) -> Self:
        book = installed_rulebook()
        if practice and seed is not None:
            raise UsageError("--practice has a seed of its own; give it or --seed, not both")
        if edition in (None, book.version):
            return cls.of(book, track or USUAL_TRACK, book.practice_seed if practice else seed)
        if edition != 1:
            raise UsageError(f"the league has editions 1 to {book.version}, not {edition}")
        if track or practice:
            raise UsageError("edition 1 has no tracks and no practice settings")
        return cls._first_edition(book.folder / "edition-1", seed)

    @classmethod
    def of(cls, book: Rulebook, track: str, seed: int | None) -> Self:
        if track not in book.tracks:
            raise unknown("track", track, book.tracks)
        own, seed = book.tracks[track], book.seed if seed is None else seed
        return cls(
            version=book.version,
            track=track,
            title=own.title,
            seed=seed,
            is_practice=seed == book.practice_seed,
            replicates=own.practice_replicates if seed == book.practice_seed else own.replicates,
            yardstick=book.yardstick,
            rivals=own.rivals,
            remarks=[remark for rival, remark in book.remarks.items() if rival in own.rivals],
            settings=own.settings(seed),
            bands=own.bands,
            folder=book.folder / track,
            is_shipped=seed in (book.seed, book.practice_seed),
        )

    @classmethod
    def _first_edition(cls, folder: Path, seed: int | None) -> Self:
        stated = tomllib.loads((folder / "suite.toml").read_text(encoding="utf-8"))
        stated |= {
            "settings": {name: Setting(**each) for name, each in stated["settings"].items()},
            "rivals": {name: [name] for name in stated["rivals"]},
            "is_shipped": seed in (None, stated["seed"]),
            "seed": stated["seed"] if seed is None else seed,
        }
        return cls(folder=folder, **stated)

    def study(self, **given: Any) -> Study:
        """The settings, with what is given. Since edition 2 the seed is in the settings, which so run alone too."""
        usual = {
            "dgps": [f"{each.dgp}:label={name}" for name, each in self.settings.items()],
            "replicates": self.replicates,
        }
        seeding = {"seed": self.seed, "seeding": "shared"} if self.version == 1 else {}
        return Study.of(None, **usual | seeding | given, report=False)

    @functools.cached_property
    def traits(self) -> dict[str, list[int]]:
        """The places of the settings that have each."""
        places: dict[str, list[int]] = {band: [] for band in self.bands}
        for place, setting in enumerate(self.settings.values()):
            for trait in setting.traits:
                places.setdefault(trait, []).append(place)
        return {trait: own for trait, own in places.items() if own}
