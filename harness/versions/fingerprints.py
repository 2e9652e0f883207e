"""The version of a selector, DGP or metric, by which a changed one is told from the one that ran.

It follows how the object travels to a worker. What can be imported is judged by its code on disk, which is what the
worker will import. Anything else is sent as it is in memory, and is judged so.
"""

import functools
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..adapters.r_scripts import RScript
from ..contract import Dependencies
from ..digests import digest, file_digest
from ..errors import UsageError
from .in_memory import Walk, fingerprint
from .modules import Modules, is_built_in, top_of
from .reach import Place, Reach

_IN_MEMORY = "its definition"


@dataclass(frozen=True, kw_only=True)
class Code:
    version: str
    former_version: str | None = None
    """The second release's for the same code, unless that left out something that counts now."""
    parts: dict[str, str]
    """A digest for each module, library and declared file, to say which has changed."""
    modules: frozenset[str] = frozenset()
    """The modules whose content counts."""
    home: str = ""
    places: frozenset[Place] = frozenset()
    on_disk: dict[str, tuple[str, str | None]] = field(default_factory=dict)
    """For each module that a worker imports from its own disk: the digests of the file, and of what is reached."""
    overridden: list[str] = field(default_factory=list)
    """The constants that a worker will not see as they are here."""
    is_built_in: bool = False
    """If not, its fits are watched and checked."""
    names: frozenset[tuple[str, str]] = frozenset()
    """The functions and classes that it reaches, each with its module. A library has the empty name."""
    files: frozenset[str] = frozenset()
    """The paths of the modules that were read."""
    declared: frozenset[tuple[Path, str]] = frozenset()
    """The patterns of `depends_on`, each with its folder."""
    folder: str = ""
    """That of its own file."""
    r_libraries: tuple[str, ...] = ()

    @classmethod
    def of(cls, target: Any, modules: Modules, arguments: Sequence[Any] = ()) -> "Code":
        if isinstance(target, RScript):
            return cls._of_script(target, arguments)
        walk, own_module, whole = Walk(), _module_of(target), [target, arguments or None]
        in_memory, home = walk.digest(whole), top_of(own_module)
        reach = Reach(modules, home, walk.places)
        reached, others = reach.parts, reach.libraries | _declared_files(walk.dependencies, reach.dependencies())
        parts = {modules.title(name): part for name, part in reached.items()} | others | {_IN_MEMORY: in_memory}
        found = {name: module for name in reach.loaded if (module := modules.find(name))}
        owners = [home, *found, *reach.libraries, *(module for module, _ in walk.functions)]
        former = None
        if not (built_in := all(map(is_built_in, owners))):
            earlier = {modules.title(name): part for name, part in reach.former_parts.items()}
            former = _version(earlier | others | {_IN_MEMORY: Walk(as_before=True).digest(whole)})
        file = getattr(sys.modules.get(own_module), "__file__", None)
        return cls(
            version=_version(parts),
            former_version=former,
            parts=_short(parts),
            modules=frozenset(reached),
            home=home,
            places=frozenset(walk.places),
            on_disk={name: (modules.content(name), reached.get(name)) for name in found.keys() - modules.texts.keys()},
            overridden=sorted(reach.overridden()),
            is_built_in=built_in,
            names=frozenset(() if built_in else reach.names | walk.functions | {(top, "") for top in reach.libraries}),
            files=frozenset(() if built_in else (str(module.path) for module in found.values())),
            declared=frozenset(_patterns([*walk.dependencies, *reach.dependencies()])),
            folder=str(Path(file).absolute().parent if file else Path.cwd()),
        )

    @classmethod
    def _of_script(cls, script: RScript, arguments: Sequence[Any]) -> "Code":
        parts = script.parts | {"its arguments": fingerprint(arguments)}
        where: dict[str, Any] = {"folder": str(script.path.parent), "r_libraries": script.libraries}
        return cls(version=_version(parts), parts=_short(parts), names=frozenset([script.place]), **where)

    def changed_on(self, modules: Modules) -> list[str]:
        """The modules that differ here and now. Files are compared first, since that is far quicker."""
        touched = [name for name, (content, _) in self.on_disk.items() if modules.content(name) != content]
        reached = Reach(modules, self.home, self.places).parts if touched else {}
        return sorted(name for name in touched if reached.get(name) != self.on_disk[name][1])


def declared_paths(folder: Path, pattern: str) -> list[Path] | None:
    """The files that a pattern of `depends_on` stands for, or None if nothing matches it."""
    whole = folder / Path(pattern).expanduser()
    matches = [whole] if whole.exists() else sorted(Path(whole.anchor).glob(str(whole.relative_to(whole.anchor))))
    inside = [file for each in matches for file in (sorted(each.rglob("*")) if each.is_dir() else [each])]
    return [file for file in inside if file.is_file() and "__pycache__" not in file.parts] if matches else None


def declared_digest(folder: Path, pattern: str) -> str | None:
    files = declared_paths(folder, pattern)
    return None if files is None else digest(*((file.name, file_digest(file)) for file in files))


def _declared_files(own: Iterable[Dependencies], reached: Iterable[Dependencies]) -> dict[str, str]:
    """What is only reached may never run, so its files need not exist."""
    needed, found = set(_patterns(own)), dict[str, set[str]]()
    for folder, pattern in sorted(needed.union(_patterns(reached))):
        if (files := declared_digest(folder, pattern)) is None and (folder, pattern) in needed:
            raise UsageError(f"it depends on {folder / Path(pattern).expanduser()}, which does not exist")
        found.setdefault(pattern, set()).add(files or "missing")
    return {pattern: digest(*sorted(each)) if len(each) > 1 else min(each) for pattern, each in found.items()}


def _patterns(declarations: Iterable[Dependencies]) -> Iterator[tuple[Path, str]]:
    return ((each.folder, pattern) for each in declarations for pattern in each.patterns)


def _version(parts: dict[str, str]) -> str:
    return digest(*sorted(parts.values()))


def _short(parts: dict[str, str]) -> dict[str, str]:
    return {name: part[:8] for name, part in sorted(parts.items())}


def _module_of(target: Any) -> str:
    return _module_of(target.func) if isinstance(target, functools.partial) else str(getattr(target, "__module__", ""))
