"""A worker's account of what its selectors, DGPs and metrics ran and used."""

import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import NamedTuple

from ..messages import listed
from ..storage.record import OTHER_CODE
from ..versions.fingerprints import Code
from ..versions.modules import Modules, installed_in, is_platform, top_of
from ..versions.uses import FILE, FOLDER, LIBRARY, Use, name_of, path_digest
from .job import Job
from .watch import Reader, Sighting, Watch

Owner = tuple[str, int | str]
"""A kind, and a position among the plan's selectors or DGPs, or a metric's name."""


class OtherCode(Exception):
    """A file was edited after the study was planned, and before this worker ran it."""


class Used(NamedTuple):
    owner: Owner
    use: Use
    digest: str | None
    """None for what the parent digests, since a worker's environment is not quite the user's."""


class Witness:
    """What is read once and kept serves all the code that reaches its reader, so it counts for all of that."""

    def __init__(self, job: Job, tell: Callable[[Used], None]) -> None:
        self._job, self._tell = job, tell
        self._as_run: dict[str, bytes] = {}
        self._watch = Watch(self._as_run) if job.is_watched else None
        self._modules = self._modules_as_run()
        self._confirmed: dict[Owner, int] = {}  # how many modules there were then
        self._imported: dict[Owner, int] = {}  # and how many of its own
        self._known: set[Owner] = set()
        self._watched: dict[Owner, Code] = {}
        self._by_reader: dict[Reader, set[tuple[Use, str | None]]] = {}
        self._told: set[tuple[Owner, Use, str | None]] = set()

    def before(self) -> None:
        if self._watch:
            self._watch.begin()

    def after(self, owners: dict[Owner, Code]) -> None:
        """Call it after their work, also if that failed: a failure stands only while its causes do."""
        if self._watch and (self._watch.has_news or not self._known.issuperset(owners)):
            self._account(self._watch.take(), owners)
        for owner, code in owners.items():
            if self._confirmed.get(owner) != len(sys.modules):
                self._confirm(owner, code)

    def _confirm(self, owner: Owner, code: Code) -> None:
        """Raise unless the modules that have run so far are those that the study was planned with."""
        imported = [name for name in code.on_disk if name in sys.modules]
        if self._imported.get(owner) != len(imported):
            self._compare(code, imported)
        self._imported[owner], self._confirmed[owner] = len(imported), len(sys.modules)

    def _compare(self, code: Code, imported: list[str]) -> None:
        for module in filter(None, map(self._modules.find, imported)):
            if str(module.path) not in self._as_run:
                self._as_run[str(module.path)] = module.read()
        if changed := code.changed_on(self._modules_as_run()):
            raise OtherCode(f"the worker's code of {listed(changed, 3)} {OTHER_CODE}")

    def _account(self, sightings: list[Sighting], owners: dict[Owner, Code]) -> None:
        self._known |= owners.keys()
        owners = {owner: code for owner, code in owners.items() if not code.is_built_in}
        news = [
            (each.reader, (each.use, path_digest(Path(each.use.name)) if each.use.kind in (FILE, FOLDER) else None))
            for each in sightings
        ]
        for reader, seen in news:
            self._by_reader.setdefault(reader, set()).add(seen)
        for owner in owners.keys() - self._watched.keys():
            code = self._watched[owner] = owners[owner]
            libraries = [(Use(LIBRARY, top), None) for top, name in code.names if not name]
            self._report(owner, [*libraries, *(each for name in code.names for each in self._by_reader.get(name, ()))])
        for owner, code in self._watched.items() if news else ():
            self._report(owner, [seen for reader, seen in news if owner in owners or reader in code.names])

    def _report(self, owner: Owner, sightings: list[tuple[Use, str | None]]) -> None:
        code, followed = self._watched[owner], set()
        for use, digest in sightings:
            if use.kind == LIBRARY and use not in followed:  # what it loaded for another, it would load for this one
                followed.add(use)
                sightings += self._by_reader.get((use.name, ""), ())
                sightings += [(Use(LIBRARY, top), None) for top in _imported_by(use.name)]
            is_read_as_code = use.name in code.files or use == (LIBRARY, code.home)
            if not is_read_as_code and (owner, use, digest) not in self._told:
                self._told.add((owner, use, digest))
                self._tell(Used(owner, Use(use.kind, name_of(use.name, code)) if digest else use, digest))

    def _modules_as_run(self) -> Modules:
        modules = Modules(self._as_run)
        for source in self._job.sources:
            modules.provide(source.module, Path(source.path), source.text)
        return modules


def _imported_by(library: str) -> set[str]:
    """The libraries whose modules or members this one's modules hold. A second import of a module raises no event."""
    own = [each for name, each in list(sys.modules.items()) if top_of(name) == library]
    values = (value for module in own for value in list(getattr(module, "__dict__", {}).values()))
    names = {
        vars(value).get("__name__") if type(value) is ModuleType else value.__module__
        for value in values
        if type(value) in (ModuleType, FunctionType, type)
    }
    tops = {top_of(name) for name in names if isinstance(name, str)}
    return {
        top for top in tops if not is_platform(top) and installed_in(str(getattr(sys.modules.get(top), "__file__", "")))
    }
