"""The code that a name can reach, followed from module to module. In doubt, more is taken."""

import builtins
import importlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .digests import digest, file_digest
from .modules import Modules, is_plugin, top_of
from .outline import CHANGING_METHODS, Chain, Import, Outline, Statement

Place = tuple[str, Chain]
"""A module and a name in it. With no name, the whole module."""

_ANY_NAME = {"globals", "eval", "exec"}
_SHARED_LIBRARY = re.compile(r"[\w./-]+\.(so|dll|dylib)")


class Reach:
    """`parts` has a digest for each module or library that `places` lead to. `home` is the method's own package."""

    def __init__(self, modules: Modules, home: str, places: Iterable[Place]) -> None:
        self._modules, self._home = modules, home
        self._taken: dict[str, set[Statement]] = {}
        self._imports: dict[str, set[Import]] = {}
        self._loaded: set[str] = set()
        self.libraries: dict[str, str] = {}
        self._unread: dict[str, str] = {}
        self._waiting, seen = list(places), set()
        while self._waiting:
            if (place := self._waiting.pop()) not in seen:
                seen.add(place)
                self._visit(*place)

    @property
    def parts(self) -> dict[str, str]:
        parts = dict(self._unread)
        for name in self._taken.keys() | self._imports.keys():
            statements = self._modules.outline(name).statements  # type: ignore[union-attr]
            texts = [each.text for each in statements if each in self._taken.get(name, ())]
            # A plugin file may be moved or renamed.
            parts[name] = digest("" if is_plugin(name) else name, *sorted(self._imports.get(name, ())), *texts)
        return parts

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
        for text in filter(_SHARED_LIBRARY.fullmatch, statement.texts):
            if module and module.path and (library := module.path.parent / text).is_file():
                self._unread[Path(text).name] = file_digest(library)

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
                    if statement in outline.effects or self._registers(name, statement):
                        self._take(name, statement)

    def _registers(self, name: str, statement: Statement) -> bool:
        """Whether the definition enters itself somewhere, as `@register` or a watchful base class would."""
        for chain in statement.called_on_import:
            for callee, rest in self._definitions(name, chain):
                if rest[-1] in CHANGING_METHODS if rest else callee.is_function and callee.changes:
                    return True
        return any(base.watches_subclasses for chain in statement.bases for base, _ in self._definitions(name, chain))

    def _definitions(self, name: str, chain: Chain, hops: int = 8) -> Iterator[tuple[Statement, Chain]]:
        outline = self._modules.outline(name) if chain and hops and self._modules.is_read(name, self._home) else None
        if outline:
            yield from ((statement, chain[1:]) for statement in outline.defining(chain[0]))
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
