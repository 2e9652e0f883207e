"""Compiling kernels, or loading them from the cache, ahead of a timed fit. Any others follow when they are needed."""

from . import problem
from .compiled.families import compile_family
from .descent import group
from .least_angle import errors
from .least_angle.decoys import permuted
from .least_angle.wide import scouts
from .subsets import exhaustive, splicing


def compile_least_angle() -> None:
    compile_family(errors.__name__)
    compile_family(problem.__name__)


def compile_descent() -> None:
    compile_family(group.__name__)
    compile_family(problem.__name__)


def compile_subsets() -> None:
    compile_family(splicing.__name__)
    compile_family(problem.__name__)


def compile_kernels() -> None:
    """Those of every family."""
    for module in (errors, scouts, permuted, group, exhaustive, problem):
        compile_family(module.__name__)
