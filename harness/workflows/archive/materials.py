"""The user's files that a study needs, and a place in the archive for each."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ...adapters.r_scripts import RScript
from ...planning.plan import Plan
from ...versions.fingerprints import Code, declared_paths
from ...versions.modules import installed_in, is_built_in, is_plugin, top_of
from ...versions.uses import DECLARED, FILE, LIBRARY, R_PACKAGE, VARIABLE, Use, path_named

_COMPANIONS = {".bed": (".bim", ".fam")}


@dataclass
class Materials:
    places: dict[Path, PurePosixPath] = field(default_factory=dict)
    """Of each file and folder that the study names or imports from."""
    files: dict[PurePosixPath, Path] = field(default_factory=dict)
    import_folders: list[PurePosixPath] = field(default_factory=list)
    libraries: set[str] = field(default_factory=set)
    """Their top-level modules."""
    r_packages: set[str] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)
    left_out: set[str] = field(default_factory=set)
    """Files that were read, and may be private or of this machine."""

    @classmethod
    def of(cls, plan: Plan, uses: Iterable[tuple[Code, Use]]) -> "Materials":
        """Files that belong together keep their places beside each other. The folders above them are not named."""
        found, entries = cls(), plan.selectors + plan.dgps
        codes = [each.code for each in entries if not each.code.is_built_in] + list(plan.plugin_metrics.values())
        roots = {root for code in codes for root in _import_roots(code, plan)}
        together = [{Path(each.path) for each in file.imported + file.later} for file in plan.registry.files.values()]
        together += [{root.parent, *_package_files(root)} for root in roots]
        together += [found._of_script(each.target) for each in entries if isinstance(each.target, RScript)]
        for code in codes:
            together += [{folder, *(declared_paths(folder, pattern) or ())} for folder, pattern in code.declared]
        for code, use in uses:
            together.append(found._of_use(code, use))
        found._place(together)
        found.import_folders = sorted({found.places[root.parent] for root in roots})
        for number, table in enumerate(dict.fromkeys(filter(None, [plan.study.data, plan.study.join]))):
            found._add_table(Path(table), PurePosixPath("data", "joined" * number))
        return found

    def _of_script(self, script: RScript) -> set[Path]:
        beside = {script.path.parent / name for name in script.texts if (script.path.parent / name).is_file()}
        for name in (name for name in script.texts if name != "." and script.path.parent / name not in beside):
            self._add_from_working_folder(Path(name))
        return {script.path, *beside}

    def _of_use(self, code: Code, use: Use) -> set[Path]:
        if use.kind in (named := {LIBRARY: self.libraries, R_PACKAGE: self.r_packages, VARIABLE: self.variables}):
            named[use.kind].add(use.name)
        elif use.kind == DECLARED:
            return {Path(code.folder), *(declared_paths(Path(code.folder), use.name) or ())}
        elif use.kind == FILE and (path := path_named(use.name, code)).is_file():
            is_near = any(path.resolve().is_relative_to(each) for each in (code.folder, Path.cwd()))
            if use.name != path.as_posix() and is_near and not _is_hidden(Path(use.name)):
                return {Path(code.folder), path}
            self._add_from_working_folder(Path(use.name))
        return set()

    def _add_from_working_folder(self, path: Path) -> None:
        """The study is made again from the top of the archive."""
        if path.is_absolute() or ".." in path.parts or _is_hidden(path):
            self.left_out.add(path.name)
        else:
            self.files[PurePosixPath(path.as_posix())] = path.absolute()

    def _add_table(self, table: Path, folder: PurePosixPath) -> None:
        self.places[table] = folder / table.name
        for each in (table, *map(table.with_suffix, _COMPANIONS.get(table.suffix.lower(), ()))):
            self.files[folder / each.name] = each

    def _place(self, together: list[set[Path]]) -> None:
        groups = [{Path(os.path.normpath(path)) for path in group} for group in together if group]
        homes = {Path(os.path.commonpath([each if each.is_dir() else each.parent for each in own])) for own in groups}
        tops = sorted(home for home in homes if homes.isdisjoint(home.parents))
        for number, top in enumerate(tops, 1):
            for path in sorted(path for group in groups for path in group if path.is_relative_to(top)):
                self.places[path] = PurePosixPath("code" + f"-{number}" * (number > 1), *path.relative_to(top).parts)
                if path.is_file():
                    self.files[self.places[path]] = path


def _import_roots(code: Code, plan: Plan) -> Iterator[Path]:
    """The packages and modules that it reaches which are not installed, and came with no file that was named."""
    modules = plan.registry.modules
    for top in {top_of(name) for name in code.modules} - {top_of(name) for name in modules.texts}:
        if not (is_built_in(top) or is_plugin(top)) and (module := modules.find(top)):
            places = module.folders or [str(module.path)]
            yield from (Path(each) for each in places if not installed_in(each))


def _package_files(root: Path) -> list[Path]:
    return [root] if root.is_file() else [each for each in root.rglob("*.py") if not _is_hidden(each.relative_to(root))]


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") and part != ".." for part in path.parts)
