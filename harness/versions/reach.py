"""The code that a name can reach, followed from module to module. In doubt, more is taken."""

import builtins
import importlib
import sys
from collections.abc import Iterable, Iterator

from ..contract import Dependencies
from ..digests import digest
from .modules import Modules, is_built_in, is_platform, is_plugin, top_of
from .outline import Import, Outline, Statement
from .syntax import Chain

Place = tuple[str, Chain]
"""A module and a name in it. With no name, the whole module."""
ON_IMPORT = "<module>"


class Reach:
    """`parts` has a digest for each module that `places` lead to. `home` is the method's own package."""

    def __init__(self, modules: Modules, home: str, places: Iterable[Place]) -> None:
        self._modules, self._home = modules, home
        self._taken: dict[str, set[Statement]] = {}
        self._followed: dict[str, set[Import]] = {}
        self._unread: dict[str, str] = {}
        self._is_reflective = False
        self.loaded: set[str] = set()
        """The modules that are read, and that importing the code may run."""
        self.libraries: dict[str, str] = {}
        self._waiting, seen = sorted(places), set()
        while self._waiting:
            if (place := self._waiting.pop()) not in seen:
                seen.add(place)
                self._visit(*place)
            if not self._waiting and self._is_reflective:
                self._waiting = sorted({(name, ()) for name in self._own_modules()} - seen)

    @property
    def parts(self) -> dict[str, str]:
        """In a user's module, any import may have an effect too."""
        unused = {
            name: {each.loads for each in outline.imports if not is_platform(each.loads)}
            for name in self._own_modules()
            if (outline := self._modules.outline(name))
        }
        names = {*self._taken, *self._followed, *filter(unused.get, unused)}
        return self._unread | {name: self._part(name, "text", *sorted(unused.get(name, ()))) for name in names}

    @property
    def former_parts(self) -> dict[str, str]:
        """They are the second release's only if that took all the statements that are taken now."""
        return self._unread | {name: self._part(name, "former_text") for name in {*self._taken, *self._followed}}

    @property
    def names(self) -> set[tuple[str, str]]:
        """Each module with the top-level names that are reached in it."""
        taken = {(module, name) for module, own in self._taken.items() for each in own for name in each.names}
        return taken | {(module, ON_IMPORT) for module in self.loaded}

    def dependencies(self) -> Iterator[Dependencies]:
        """What the reached code declares: as it is written, and as it was worked out if its module is imported."""
        for name in self._own_modules():
            module, live = self._modules.find(name), getattr(sys.modules.get(name), "__dict__", {})
            for statement in self._taken.get(name, ()) if module and module.path else ():
                folder = module.path.absolute().parent  # type: ignore[union-attr]
                yield from (Dependencies(folder, texts) for texts in statement.texts_given_to("depends_on"))
                for value in filter(callable, map(live.get, statement.names)):
                    members = filter(callable, vars(value).values()) if isinstance(value, type) else ()
                    yield from (declared for each in (value, *members) for declared in Dependencies.of(each))

    def overridden(self) -> Iterator[str]:
        """The constants that have another value in this process than a worker will read from their file."""
        for name in self._own_modules() & self._taken.keys():
            live, outline = getattr(sys.modules.get(name), "__dict__", {}), self._modules.outline(name)
            assert outline
            runs_code = not all(each.is_plain for each in self._taken[name])
            assigned = {constant for each in outline.statements for constant in each.assigned_globals}
            for constant, value in filter(None, (each.literal for each in self._taken[name])):
                is_filled = isinstance(value, dict | list | set) and (runs_code or not value)
                is_constant = len(outline.defining(constant)) == 1 and constant not in assigned and not is_filled
                if is_constant and _differs(live.get(constant, value), value):
                    yield f"{constant} in {self._modules.title(name)}"

    def _own_modules(self) -> set[str]:
        return {name for name in self.loaded if not is_built_in(name) and self._modules.find(name)}

    def _part(self, name: str, spelling: str, *more: str) -> str:
        statements = self._modules.outline(name).statements  # type: ignore[union-attr]
        texts = [getattr(each, spelling) for each in statements if each in self._taken.get(name, ())]
        # A plugin file may be moved or renamed.
        return digest("" if is_plugin(name) else name, *sorted(self._followed.get(name, ())), *texts, *more)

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
            own = [] if is_built_in(name) else [(name, ("__getattr__",))]
            self._waiting += [] if hasattr(builtins, chain[0]) else [_lazy_attribute(name, chain[0]), *own]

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
        self._followed.setdefault(name, set()).add(imported._replace(loads=""))
        attributes = () if imported.alias == "*" else imported.attributes
        self._waiting.append((imported.module, attributes + rest))
        if not imported.attributes and not rest:
            self._waiting.append((imported.loads, ()))

    def _take(self, name: str, statement: Statement) -> None:
        taken = self._taken.setdefault(name, set())
        if statement in taken:
            return
        taken.add(statement)
        # Our own `warm_up` compiles other selectors' kernels too, and changes no answer.
        skipped = statement.warmed_up if is_built_in(name) else ()
        self._waiting += [(name, chain) for chain in statement.global_chains if chain not in skipped]
        for each in statement.imports:
            self._load(each.loads)
            uses = [chain[1:] for chain in statement.chains if chain[0] == each.alias] if each.alias else [()]
            for rest in uses:
                self._follow(name, each, rest)
        self._is_reflective |= not is_built_in(name) and statement.is_reflective

    def _load(self, name: str) -> None:
        """Take what importing the module may do besides defining names. Our own decorators do nothing else."""
        waiting = [name]
        while waiting:
            name = waiting.pop()
            if not name or name in self.loaded or not self._modules.is_read(name, self._home):
                continue
            self.loaded.add(name)
            waiting.append(name.rpartition(".")[0])
            if outline := self._modules.outline(name):
                waiting += [each.loads for each in outline.imports]
                for statement in outline.statements:
                    if not (statement.names if is_built_in(name) else statement.is_plain):
                        self._take(name, statement)


def _lazy_attribute(name: str, attribute: str) -> Place:
    """Where a module's `__getattr__` finds the attribute, or failing that the function itself."""
    try:
        value = getattr(importlib.import_module(name), attribute)
        return value.__module__, (value.__qualname__.partition(".")[0],)
    except Exception:
        return name, ("__getattr__",)


def _differs(live: object, written: object) -> bool:
    return type(live) is not type(written) or live != written
