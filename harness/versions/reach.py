"""The code that a name can reach, followed from module to module. In doubt, more is taken."""

import builtins
import importlib
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..digests import digest, file_digest
from .modules import Modules, is_plugin, top_of
from .outline import CHANGING_METHODS, Chain, Import, Outline, Statement

Place = tuple[str, Chain]
"""A module and a name in it. With no name, the whole module."""

_ANY_NAME = {"globals", "eval", "exec"}
_CODE_FILE = re.compile(r"[\w./-]+\.(py|so|dll|dylib)")


class Reach:
    """`parts` has a digest for each module or library that `places` lead to. `home` is the method's own package."""

    def __init__(self, modules: Modules, home: str, places: Iterable[Place]) -> None:
        self._modules, self._home = modules, home
        self._taken: dict[str, set[Statement]] = {}
        self._imports: dict[str, set[Import]] = {}
        self._loaded: set[str] = set()
        self._changing: dict[Statement, set[Statement | None]] = {}
        self._entering: list[tuple[str, Statement, set[Statement | None]]] = []
        self.libraries: dict[str, str] = {}
        self._unread: dict[str, str] = {}
        self._waiting, seen = sorted(places), set()
        while self._waiting:
            if (place := self._waiting.pop()) not in seen:
                seen.add(place)
                self._visit(*place)
            if not self._waiting:
                self._take_entries()

    @property
    def parts(self) -> dict[str, str]:
        parts = dict(self._unread)
        for name in self._taken.keys() | self._imports.keys():
            statements = self._modules.outline(name).statements  # type: ignore[union-attr]
            texts = [each.text for each in statements if each in self._taken.get(name, ())]
            # A plugin file may be moved or renamed.
            parts[name] = digest("" if is_plugin(name) else name, *sorted(self._imports.get(name, ())), *texts)
        return parts

    def overridden(self) -> Iterator[str]:
        """The constants that have another value in this process than a worker will read from their file."""
        for name, statements in self._taken.items():
            live, outline = getattr(sys.modules.get(name), "__dict__", {}), self._modules.outline(name)
            own = [each for each in statements if not each.is_hook]  # a worker calls no hook
            for constant, value in (each.literal for each in own if each.literal):
                is_constant = outline and sum(each in own for each in outline.defining(constant)) == 1
                is_filled = any(constant in each.changes for each in own) or value in ({}, [])
                if is_constant and not is_filled and _differs(live.get(constant, value), value):
                    yield f"{constant} in {self._modules.title(name)}"

    def _visit(self, name: str, chain: Chain) -> None:
        if not self._modules.is_read(name, self._home):
            if version := self._modules.stand_in(name, self._home):
                self.libraries[top_of(name)] = version
            return
        self._load(name)
        outline = self._modules.outline(name)
        if outline is None:
            self._unread[name] = self._modules.content(name)
        elif not chain:
            for statement in outline.statements:
                self._take(name, statement)
            for each in outline.imports:
                self._follow(name, each, ())
        elif not self._visit_name(name, outline, chain) and outline.defining("__getattr__"):
            self._waiting += [] if hasattr(builtins, chain[0]) else [_lazy_attribute(name, chain[0])]

    def _visit_name(self, name: str, outline: Outline, chain: Chain) -> bool:
        """Whether the module has the name."""
        statements, imports = outline.defining(chain[0]), [each for each in outline.imports if each.alias == chain[0]]
        for statement in statements:
            self._take(name, statement)
        for each in imports:
            self._follow(name, each, chain[1:])
        self._waiting += [(each.module, chain) for each in outline.imports if each.alias == "*"]
        submodule = f"{name}.{chain[0]}"
        is_shadowed = statements or any(each.module != name for each in imports)
        if (chain[1:] or not is_shadowed) and self._modules.find(submodule):
            self._waiting.append((submodule, chain[1:]))
            return True
        return bool(statements or imports)

    def _follow(self, name: str, imported: Import, rest: Chain) -> None:
        self._imports.setdefault(name, set()).add(imported._replace(loads=""))
        attributes = () if imported.alias == "*" else imported.attributes
        self._waiting.append((imported.module, attributes + rest))
        if not imported.attributes and not rest:
            self._waiting.append((imported.loads, ()))

    def _take(self, name: str, statement: Statement) -> None:
        taken = self._taken.setdefault(name, set())
        if statement in taken:
            return
        taken.add(statement)
        self._waiting += [(name, chain) for chain in statement.chains if chain[0] in statement.globals]
        for each in statement.imports:
            self._load(each.loads)
            uses = [chain[1:] for chain in statement.chains if chain[0] == each.alias] if each.alias else [()]
            for rest in uses:
                self._follow(name, each, rest)
        if _ANY_NAME & statement.globals or any(chain[:2] == ("sys", "modules") for chain in statement.chains):
            self._waiting.append((name, ()))
        module = self._modules.find(name)
        if module and statement.imports_by_computed_name:
            self._waiting += [(each, ()) for each in self._modules.beside(module)]
        if any("__subclasses__" in chain for chain in statement.chains):
            self._waiting += [(each, ()) for each in sorted(self._loaded) if self._modules.find(each)]
        if module and module.path:
            self._take_files(module.path.parent, statement)

    def _take_files(self, folder: Path, statement: Statement) -> None:
        """Code that is loaded by its file's name, or from a folder that is put on the path only when it runs."""
        names = {Path(text).name for text in statement.texts if _CODE_FILE.fullmatch(text)}
        lost = (top_of(each.loads) for each in statement.imports if not self._modules.find(top_of(each.loads)))
        for name in names | {f"{top}{ending}" for top in lost for ending in (".py", "/*.py")}:
            if files := sorted(file for depth in range(3) for file in folder.glob("*/" * depth + name)):
                self._unread[name] = digest(*map(file_digest, files))

    def _load(self, name: str) -> None:
        """Take what importing the module does besides defining names."""
        waiting = [name]
        while waiting:
            name = waiting.pop()
            if not name or name in self._loaded or not self._modules.is_read(name, self._home):
                continue
            self._loaded.add(name)
            waiting.append(name.rpartition(".")[0])
            if outline := self._modules.outline(name):
                waiting += [each.loads for each in outline.imports]
                for statement in outline.statements:
                    tables = self._tables_entered(name, statement) | ({None} if statement in outline.effects else set())
                    self._entering += [(name, statement, tables)] if tables else []

    def _take_entries(self) -> None:
        """Take the statements that change what has been taken, or that may change anything."""
        taken = {None}.union(*self._taken.values())
        for name, statement, tables in self._entering:
            if tables & taken:
                self._take(name, statement)

    def _tables_entered(self, name: str, statement: Statement) -> set[Statement | None]:
        """What a definition changes, as by `@register` or a constructor. None stands for anything at all."""
        tables = self._tables_named(name, statement.changes_on_import)
        for chain in statement.called_on_import:
            for home, callee, rest in self._definitions(name, chain):
                if not rest or rest[-1] not in CHANGING_METHODS:
                    tables |= self._tables_changed(home, callee)
                elif not callee.changes:  # the object itself, and not another statement that changes it
                    tables.add(callee if callee.is_table else None)
        bases = (base for chain in statement.bases for _, base, _ in self._definitions(name, chain))
        return tables | {None for base in bases if base.watches_subclasses}

    def _tables_changed(self, name: str, statement: Statement) -> set[Statement | None]:
        """By the function or class, or by anything that it uses."""
        if statement not in self._changing:
            tables = self._changing[statement] = self._tables_named(name, statement.changes)
            for chain in (chain for chain in statement.chains if chain[0] in statement.globals):
                for home, used, _ in self._definitions(name, chain):
                    tables |= self._tables_changed(home, used)
        return self._changing[statement]

    def _tables_named(self, name: str, names: Iterable[str]) -> set[Statement | None]:
        tables: set[Statement | None] = set()
        for each in names:
            found = [statement for _, statement, _ in self._definitions(name, (each,)) if not statement.changes]
            tables.update(found if found and all(statement.is_table for statement in found) else [None])
        return tables

    def _definitions(self, name: str, chain: Chain, hops: int = 8) -> Iterator[tuple[str, Statement, Chain]]:
        outline = self._modules.outline(name) if chain and hops and self._modules.is_read(name, self._home) else None
        if outline:
            yield from ((name, statement, chain[1:]) for statement in outline.defining(chain[0]))
            for each in outline.imports:
                if each.alias == chain[0]:
                    yield from self._definitions(each.module, each.attributes + chain[1:], hops - 1)
            if chain[1:]:
                yield from self._definitions(f"{name}.{chain[0]}", chain[1:], hops - 1)


def _lazy_attribute(name: str, attribute: str) -> Place:
    """Where a module's `__getattr__` finds the attribute, or failing that the function itself."""
    try:
        value = getattr(importlib.import_module(name), attribute)
        return value.__module__, (value.__qualname__.partition(".")[0],)
    except Exception:
        return name, ("__getattr__",)


def _differs(live: object, written: object) -> bool:
    return type(live) is not type(written) or live != written
