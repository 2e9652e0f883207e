"""A module's text as top-level statements, each with the names that it defines and uses."""

import ast
import contextlib
import functools
import importlib.util
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from . import syntax
from .syntax import DEFINITIONS, FUNCTIONS, IMPORTS, Chain, chain_of, does_nothing

# They hand the definition to nobody.
_PLAIN_DECORATORS = {"hookimpl", "depends_on", "property", "setter", "staticmethod", "classmethod"}
_CLASS_HOOKS = {"__init_subclass__", "__set_name__"}
_REFLECTION = {"globals", "eval", "exec", "__import__"}


class Import(NamedTuple):
    """`import a.b` is ("a", "a", (), "a.b"), and `from a import b as c` is ("c", "a", ("b",), "a.b")."""

    alias: str
    module: str
    attributes: Chain
    loads: str


class Statement:
    """Anything but an import. What is costly to work out waits until the statement is reached."""

    def __init__(self, node: ast.AST, package: str) -> None:
        self.node, self._package = node, package
        self.names = syntax.names_bound(node)

    @functools.cached_property
    def _nodes(self) -> list[ast.AST]:
        return syntax.without_docstrings(self.node)

    @functools.cached_property
    def text(self) -> str:
        """With no comment, docstring or layout."""
        return syntax.spelt(self._nodes[0])

    @property
    def former_text(self) -> str:
        """As the second release spelt it."""
        return ast.unparse(self._nodes[0])

    @functools.cached_property
    def _chains(self) -> list[tuple[Chain, bool]]:
        return sorted(set(syntax.chains_in(self.node)))

    @property
    def chains(self) -> list[Chain]:
        return [chain for chain, _ in self._chains]

    @property
    def global_chains(self) -> list[Chain]:
        return [chain for chain, is_global in self._chains if is_global]

    @functools.cached_property
    def warmed_up(self) -> set[Chain]:
        """What a class's `warm_up` calls with no argument, and nothing else there uses."""
        methods = getattr(self.node, "body", ()) if isinstance(self.node, ast.ClassDef) else ()
        lines = (line for each in methods if getattr(each, "name", "") == "warm_up" for line in each.body)
        calls = [line.value for line in lines if isinstance(line, ast.Expr) and isinstance(line.value, ast.Call)]
        bare = {chain_of(call.func) for call in calls if not call.args and not call.keywords}
        return {chain for chain in bare if sum(chain_of(each) == chain for each in self._nodes) == 1}

    @functools.cached_property
    def imports(self) -> list[Import]:
        """At any depth, also those by `import_module` of a name that is written out."""
        found = [each for node in self._nodes if isinstance(node, IMPORTS) for each in _imports_of(node, self._package)]
        names = (_absolute(texts[0], self._package) for texts in self.texts_given_to("import_module") if texts)
        return found + [Import("", name, (), name) for name in names]

    def texts_given_to(self, function: str) -> Iterator[tuple[str, ...]]:
        """For each call of a function of that name, the arguments that are written out."""
        for node in self._nodes:
            if isinstance(node, ast.Call) and chain_of(node.func)[-1:] == (function,):
                yield tuple(
                    text for each in node.args if isinstance(each, ast.Constant) and isinstance(text := each.value, str)
                )

    @functools.cached_property
    def is_reflective(self) -> bool:
        """Whether it can get at definitions without naming them."""
        return (
            any(chain[0] in _REFLECTION for chain in self.global_chains)
            or any(chain[:2] == ("sys", "modules") for chain in self.chains)
            or any(getattr(each, "attr", "") in ("__subclasses__", "__globals__") for each in self._nodes)
            or not all(self.texts_given_to("import_module"))
            or any(map(_watches_classes, self._nodes))
        )

    @functools.cached_property
    def is_plain(self) -> bool:
        """Whether all that it does on import is to give a name to a function, a class or a value."""
        return _is_plain(self.node)

    @property
    def literal(self) -> tuple[str, Any] | None:
        """The name and the value, if the statement is `name = literal`."""
        with contextlib.suppress(ValueError, TypeError):
            if isinstance(self.node, ast.Assign | ast.AnnAssign) and self.node.value and len(self.names) == 1:
                return *self.names, ast.literal_eval(self.node.value)  # type: ignore[return-value]
        return None

    @property
    def assigned_globals(self) -> set[str]:
        return {name for each in self._nodes if isinstance(each, ast.Global) for name in each.names}


class Outline:
    def __init__(self, text: str, package: str) -> None:
        self.statements: list[Statement] = []
        self.imports: list[Import] = []
        """Those that run when the module is imported."""
        self._definitions: dict[str, list[Statement]] = {}
        for node in parsed(text).body:
            if not does_nothing(node) and not _is_main_guard(node):
                self.imports += [each for part in syntax.run_on_import(node) for each in _imports_of(part, package)]
                if not isinstance(node, IMPORTS):
                    self.statements.append(statement := Statement(node, package))
                    for name in statement.names:
                        self._definitions.setdefault(name, []).append(statement)

    def defining(self, name: str) -> list[Statement]:
        return self._definitions.get(name, [])


@functools.lru_cache(maxsize=2048)
def outline_of(text: str, package: str) -> Outline:
    """`package` is what the module's relative imports start from."""
    return Outline(text, package)


def parsed(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # about the text, which is its importer's business
        return ast.parse(text)


def _is_main_guard(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and not node.orelse and ast.unparse(node.test) == "__name__ == '__main__'"


def _is_plain(node: ast.AST) -> bool:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        return _is_inert(node.value) and not any(
            type(part) is ast.Attribute or not _is_inert(part) for each in targets for part in ast.walk(each)
        )
    if not isinstance(node, DEFINITIONS):
        return does_nothing(node)
    decorators = (chain_of(getattr(each, "func", each))[-1:] for each in node.decorator_list)
    if not all(name and name[0] in _PLAIN_DECORATORS for name in decorators) or _watches_classes(node):
        return False
    if isinstance(node, FUNCTIONS):
        return all(map(_is_inert, [*node.args.defaults, *node.args.kw_defaults]))
    return not node.keywords and all(map(_is_inert, node.bases)) and all(map(_is_plain, node.body))


def _is_inert(value: ast.AST | None) -> bool:
    """Whether working it out runs nobody's code."""
    if isinstance(value, ast.BinOp | ast.UnaryOp):
        return not any(isinstance(part, ast.Name) for part in ast.walk(value))
    kinds = ast.Constant, ast.Name, ast.Attribute, ast.Tuple, ast.List, ast.Set, ast.Dict, ast.expr_context
    harmless = (*kinds, ast.Lambda, ast.arguments, ast.arg)
    parts = [value.args] if isinstance(value, ast.Lambda) else ast.iter_child_nodes(value) if value else ()
    return value is None or (isinstance(value, harmless) and all(map(_is_inert, parts)))


def _watches_classes(node: ast.AST) -> bool:
    """A hook or a metaclass, which sees the classes that are defined after it."""
    is_metaclass = isinstance(node, ast.ClassDef) and any(
        chain_of(base)[-1:] in (("type",), ("ABCMeta",)) for base in node.bases
    )
    return is_metaclass or (isinstance(node, FUNCTIONS) and node.name in _CLASS_HOOKS)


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
