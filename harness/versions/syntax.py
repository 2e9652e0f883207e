"""What a piece of Python's syntax says, in terms that are the same in every version of Python."""

import ast
import itertools
from collections.abc import Iterator
from typing import Any

Chain = tuple[str, ...]
"""A name with its attributes: `np.linalg.norm` is ("np", "linalg", "norm")."""

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*FUNCTIONS, ast.ClassDef)
IMPORTS = (ast.Import, ast.ImportFrom)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_LEFT_OUT = ("ctx", "kind", "type_comment")


def does_nothing(node: ast.AST) -> bool:
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def without_docstrings(root: ast.AST) -> list[ast.AST]:
    """Take them out, and give the nodes at any depth. `ast.walk` takes several times as long."""
    nodes = [root]
    for node in nodes:
        if type(body := getattr(node, "body", None)) is list:
            body[:] = [each for each in body if not does_nothing(each)] or [ast.Pass()]
        for name, value in vars(node).items():
            if type(value) is list:
                nodes += [each for each in value if isinstance(each, ast.AST)]
            elif isinstance(value, ast.AST) and name != "ctx":
                nodes.append(value)
    return nodes


def spelt(root: ast.AST) -> str:
    """`ast.unparse` and `ast.dump` both change with Python. A field that a later one adds is empty in older code."""
    words: list[str] = []
    waiting: list[Any] = [root]
    for each in waiting:
        if type(each) is ast.Constant:
            words.append(f"={each.value!a}")
        elif type(each) is list:
            words.append(f"[{len(each)}")
            waiting += each
        elif isinstance(each, ast.AST):
            fields = {name: v for name, v in ast.iter_fields(each) if (v or v is False) and name not in _LEFT_OUT}
            if type(each) is ast.JoinedStr:
                fields["values"] = _pieces(each)
            names = sorted(fields)
            words.append(f"{type(each).__name__}({','.join(names)})")
            waiting += map(fields.__getitem__, names)
        else:
            words.append(ascii(each))
    return " ".join(words)


def _pieces(text: ast.JoinedStr) -> list[Any]:
    """Versions differ in where they part an f-string's plain text."""
    pieces: list[Any] = []
    for is_plain, run in itertools.groupby(text.values, lambda piece: isinstance(piece, ast.Constant)):
        own: list[Any] = list(run)
        pieces += filter(None, ["".join(piece.value for piece in own)]) if is_plain else own
    return pieces


def chain_of(node: ast.AST) -> Chain:
    if isinstance(node, ast.Attribute):
        return (*start, node.attr) if (start := chain_of(node.value)) else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def chains_in(root: ast.AST) -> Iterator[tuple[Chain, bool]]:
    """Each with whether its name may be the module's. `symtable` cannot say, once comprehensions are inlined."""
    waiting: list[tuple[ast.AST, frozenset[str], bool]] = [(root, frozenset(), False)]
    while waiting:
        node, local, is_in_class = waiting.pop()
        if chain := chain_of(node):
            yield chain, is_in_class or chain[0] not in local
        elif isinstance(node, (*FUNCTIONS, ast.Lambda)):
            body = node.body if isinstance(node.body, list) else [node.body]
            inner = _local_names(node.args, body, local)
            waiting += [
                (each, inner, False) if each in body else (each, local, is_in_class)
                for each in ast.iter_child_nodes(node)
            ]
        elif isinstance(node, _COMPREHENSIONS):
            inner = local.union(*(names_bound(each.target) for each in node.generators))
            waiting.append((node.generators[0].iter, local, is_in_class))
            waiting += [(each, inner, False) for each in ast.iter_child_nodes(node)]
        else:
            is_in_class |= isinstance(node, ast.ClassDef)
            waiting += [(each, local, is_in_class) for each in ast.iter_child_nodes(node)]


def _local_names(arguments: ast.arguments, body: list[Any], enclosing: frozenset[str]) -> frozenset[str]:
    nodes = [each for statement in body for each in _in_scope(statement)]
    own = {each.arg for each in ast.iter_child_nodes(arguments) if isinstance(each, ast.arg)} | _names_of(nodes)
    return (enclosing | own).difference(*(each.names for each in nodes if isinstance(each, ast.Global)))


def names_bound(node: ast.AST) -> set[str]:
    """In the node's own scope, by assignment or definition."""
    return _names_of(_in_scope(node))


def _names_of(nodes: list[ast.AST]) -> set[str]:
    stored = {each.id for each in nodes if type(each) is ast.Name and type(each.ctx) is not ast.Load}
    return stored | {each.name for each in nodes if isinstance(each, DEFINITIONS)}


def _in_scope(root: ast.AST) -> list[ast.AST]:
    nodes = [root]
    for node in nodes:
        if not isinstance(node, (*DEFINITIONS, ast.Lambda, *_COMPREHENSIONS)):
            nodes += ast.iter_child_nodes(node)
    return nodes


def run_on_import(node: ast.AST) -> Iterator[ast.AST]:
    """The node and its parts, but for the bodies of functions."""
    yield node
    if isinstance(node, FUNCTIONS):
        parts: list[ast.AST] = [*node.decorator_list, node.args]
    else:
        parts = [node.args] if isinstance(node, ast.Lambda) else list(ast.iter_child_nodes(node))
    for part in parts:
        yield from run_on_import(part)
