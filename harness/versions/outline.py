"""A module's text as top-level statements, each with the names that it defines, uses and changes."""

import ast
import contextlib
import functools
import importlib.util
import symtable
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

Chain = tuple[str, ...]
"""A name with its attributes: `np.linalg.norm` is ("np", "linalg", "norm")."""

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_DEFINITIONS = (*_FUNCTIONS, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
_CONTAINERS = (ast.Dict, ast.List, ast.Set, ast.DictComp, ast.ListComp, ast.SetComp)
CHANGING_METHODS = frozenset({"add", "append", "clear", "extend", "insert", "pop", "register", "setdefault", "update"})


class Import(NamedTuple):
    """`import a.b` is ("a", "a", (), "a.b"), and `from a import b as c` is ("c", "a", ("b",), "a.b")."""

    alias: str
    module: str
    attributes: Chain
    loads: str


class Statement:
    """Anything but a plain import. What is costly to work out waits until the statement is reached."""

    def __init__(self, node: ast.stmt, package: str) -> None:
        self.node, self._package = node, package

    @functools.cached_property
    def text(self) -> str:
        """With no comment or docstring, and in one layout."""
        return ast.unparse(self._nodes[0])

    @functools.cached_property
    def _nodes(self) -> list[ast.AST]:
        """At any depth, itself first, once the docstrings are taken out. `ast.walk` takes several times as long."""
        nodes: list[ast.AST] = [self.node]
        for node in nodes:
            if type(body := getattr(node, "body", None)) is list:
                body[:] = [each for each in body if not _does_nothing(each)] or [ast.Pass()]
            for name, value in vars(node).items():
                if type(value) is list:
                    nodes += [each for each in value if isinstance(each, ast.AST)]
                elif isinstance(value, ast.AST) and name != "ctx":
                    nodes.append(value)
        return nodes

    @functools.cached_property
    def chains(self) -> list[Chain]:
        """Those that it reads. To enter something in a table is not to read the table."""
        return sorted(set(_chains_in(self.node)))

    @functools.cached_property
    def globals(self) -> set[str]:
        """The names that it may look up in its module."""
        tables, names = [symtable.symtable(self.text, "", "exec")], set()
        for table in tables:
            tables += table.get_children()
            in_function = isinstance(table, symtable.Function)
            names |= {each.get_name() for each in table.get_symbols() if each.is_global() or not in_function}
        return names

    @functools.cached_property
    def imports(self) -> list[Import]:
        """At any depth, also those by `import_module` of a name that is written out."""
        found = [
            each for node in self._nodes if isinstance(node, _IMPORTS) for each in _imports_of(node, self._package)
        ]
        return found + [Import("", name, (), name) for name in self._dynamic_imports if name]

    @property
    def imports_by_computed_name(self) -> bool:
        return "" in self._dynamic_imports

    @functools.cached_property
    def _dynamic_imports(self) -> list[str]:
        calls = (node for node in self._nodes if isinstance(node, ast.Call))
        importing = (call for call in calls if _chain(call.func)[-1:] in (("import_module",), ("__import__",)))
        names = (getattr(call.args[0], "value", None) if call.args else None for call in importing)
        return [_absolute(name, self._package) if isinstance(name, str) else "" for name in names]

    @functools.cached_property
    def texts(self) -> set[str]:
        return {node.value for node in self._nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}

    @functools.cached_property
    def changes(self) -> set[str]:
        """The module's names that it assigns into, or declares global."""
        return self._changes_in(self._nodes)

    @functools.cached_property
    def changes_on_import(self) -> set[str]:
        """Those that a class's body changes."""
        return self._changes_in(_run_on_import(self.node)) if isinstance(self.node, ast.ClassDef) else set()

    def _changes_in(self, nodes: Iterable[ast.AST]) -> set[str]:
        declared, altered = set(), set()
        for node in nodes:
            if isinstance(node, ast.Global):
                declared.update(node.names)
            elif isinstance(node, ast.Attribute | ast.Subscript) and (
                not isinstance(node.ctx, ast.Load) or getattr(node, "attr", "") in CHANGING_METHODS
            ):
                altered.add(_root(node))
        return declared | (altered and altered & self.globals)

    @functools.cached_property
    def called_on_import(self) -> list[Chain]:
        """The decorators that it applies, and the functions that it calls outside any function's body."""
        nodes = list(_run_on_import(self.node))
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        called += [each for node in nodes if isinstance(node, _DEFINITIONS) for each in node.decorator_list]
        return sorted(set(filter(None, map(_chain, called))))

    @property
    def bases(self) -> set[Chain]:
        return set(filter(None, map(_chain, getattr(self.node, "bases", ()))))

    @property
    def watches_subclasses(self) -> bool:
        return any(getattr(each, "name", "") == "__init_subclass__" for each in getattr(self.node, "body", ()))

    @functools.cached_property
    def literal(self) -> tuple[str, Any] | None:
        """The name and the value, if the statement is `name = literal`."""
        targets = _targets(self.node)
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            if len(targets) == 1:
                return targets[0].id, ast.literal_eval(self.node.value)  # type: ignore[attr-defined]
        return None

    @property
    def is_table(self) -> bool:
        """Whether it makes a new dict, list or set."""
        return bool(_targets(self.node)) and isinstance(getattr(self.node, "value", None), _CONTAINERS)

    @property
    def is_hook(self) -> bool:
        return any(chain[-1] == "hookimpl" for chain in self.called_on_import)

    @property
    def is_function(self) -> bool:
        return isinstance(self.node, _FUNCTIONS)


class Outline:
    def __init__(self, text: str, package: str) -> None:
        self.statements: list[Statement] = []
        self.imports: list[Import] = []
        """Those that run when the module is imported."""
        self.effects: list[Statement] = []
        """Statements that may change anything, such as a bare call."""
        self._definitions: dict[str, list[Statement]] = {}
        self._own_objects: set[str] = set()
        with warnings.catch_warnings(action="ignore"):  # about the text, which is its importer's business
            tree = ast.parse(text)
        for node in tree.body:
            if not _does_nothing(node) and not _is_main_guard(node):
                self.imports += [each for part in _run_on_import(node) for each in _imports_of(part, package)]
                if not isinstance(node, _IMPORTS):
                    self._add(Statement(node, package))

    def defining(self, name: str) -> list[Statement]:
        """The statements that give the name its value, and the functions that change it."""
        return self._definitions.get(name, []) + self._changers.get(name, [])

    def changed_by(self, statement: Statement) -> set[str]:
        return statement.changes - {each.alias for each in self.imports}  # np.append changes nothing

    @functools.cached_property
    def _changers(self) -> dict[str, list[Statement]]:
        changers: dict[str, list[Statement]] = {}
        for statement in self.statements:
            for name in self.changed_by(statement) if statement.is_function else ():
                changers.setdefault(name, []).append(statement)
        return changers

    def _add(self, statement: Statement) -> None:
        node = statement.node
        self.statements.append(statement)
        names = {node.name} if isinstance(node, _DEFINITIONS) else set(_assigned(node))
        if isinstance(node, _DEFINITIONS) or statement.is_table:
            self._own_objects |= names
        if (owner := _object_altered(node)) in self._own_objects:
            names.add(owner)
        elif not _only_defines(node):
            self.effects.append(statement)
        for name in names:
            self._definitions.setdefault(name, []).append(statement)


@functools.lru_cache(maxsize=2048)
def outline_of(text: str, package: str) -> Outline:
    """`package` is what the module's relative imports start from."""
    return Outline(text, package)


def _does_nothing(node: ast.AST) -> bool:
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _is_main_guard(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and not node.orelse and ast.unparse(node.test) == "__name__ == '__main__'"


def _only_defines(node: ast.AST) -> bool:
    if isinstance(node, ast.If | ast.Try | ast.ExceptHandler):
        parts = ast.iter_child_nodes(node)
        return all(_only_defines(part) for part in parts if isinstance(part, ast.stmt | ast.ExceptHandler))
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = (part for target in _targets(node) for part in ast.walk(target))
        return not any(isinstance(part, ast.Attribute | ast.Subscript) for part in targets)
    return isinstance(node, _DEFINITIONS + _IMPORTS) or _does_nothing(node)


def _targets(node: ast.AST) -> list[ast.expr]:
    return node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []


def _object_altered(node: ast.stmt) -> str:
    """The name in `name[key] = ...`, `name.attribute = ...` or `name.append(...)`."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        chain = _chain(node.value.func)
        return chain[0] if len(chain) == 2 and chain[1] in CHANGING_METHODS else ""
    targets = _targets(node)
    is_direct = len(targets) == 1 and isinstance(getattr(targets[0], "value", None), ast.Name)
    return _root(targets[0]) if is_direct else ""


def _assigned(node: ast.AST) -> Iterator[str]:
    if isinstance(node, _DEFINITIONS):
        yield node.name
    elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
        yield node.id
    elif not isinstance(node, ast.comprehension):
        for part in ast.iter_child_nodes(node):
            yield from _assigned(part)


def _run_on_import(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if isinstance(node, _FUNCTIONS):
        parts: list[ast.AST] = [*node.decorator_list, node.args]
    else:
        parts = [] if isinstance(node, ast.Lambda) else list(ast.iter_child_nodes(node))
    for part in parts:
        yield from _run_on_import(part)


def _imports_of(node: ast.AST, package: str) -> Iterator[Import]:
    if isinstance(node, ast.Import):
        for each in node.names:
            top = each.name.partition(".")[0]
            yield Import(each.asname or top, each.name if each.asname else top, (), each.name)
    elif isinstance(node, ast.ImportFrom):
        module = _absolute("." * node.level + (node.module or ""), package)
        for each in node.names:
            yield Import(each.asname or each.name, module, (each.name,), f"{module}.{each.name}")


def _absolute(name: str, package: str) -> str:
    try:
        return importlib.util.resolve_name(name, package)
    except ImportError:  # as it will be when the code runs
        return name.lstrip(".")


def _chain(node: ast.AST) -> Chain:
    if isinstance(node, ast.Attribute):
        return (*start, node.attr) if (start := _chain(node.value)) else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def _root(node: ast.AST) -> str:
    return _root(node.value) if isinstance(node, ast.Attribute | ast.Subscript) else getattr(node, "id", "")


def _chains_in(root: ast.AST) -> Iterator[Chain]:
    nodes = [root]
    while nodes:
        node = nodes.pop()
        if chain := _chain(node):
            yield chain
        elif isinstance(node, ast.FunctionDef) and node.name == "warm_up" and node is not root:
            # By the contract it changes no answer, and it may well compile other selectors' code too.
            nodes += [each for each in node.body if not _is_bare_call(each)]
        elif node is not root and isinstance(root, _FUNCTIONS) and (entered := _entered(node)):
            nodes += entered
        else:
            nodes += ast.iter_child_nodes(node)


def _entered(node: ast.AST) -> list[ast.AST]:
    """The key and value of `name[key] = ...`, or the arguments of a bare `name.append(...)`."""
    if isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Subscript) and _object_altered(node):
        return [target.slice, node.value]
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) and _object_altered(node):
        return [*node.value.args, *node.value.keywords]
    return []


def _is_bare_call(node: ast.stmt) -> bool:
    call = node.value if isinstance(node, ast.Expr) else None
    return isinstance(call, ast.Call) and not call.args and not call.keywords and len(_chain(call.func)) == 1
