"""Compiling kernels, or loading them from the cache, ahead of a timed fit. Any others follow when they are needed."""

from . import problem
from .compiled.folders import compile_folder
from .descent import batch
from .l0 import path as l0_path
from .least_angle import errors
from .least_angle.decoys import permuted
from .least_angle.wide import screening
from .losses import dispatch
from .marginal import distances
from .marginal import likelihood as marginal
from .sampling import sweeps
from .subsets import exhaustive, splicing
from .subsets.likelihood import splicing as likelihood


def compile_least_angle() -> None:
    compile_folder(errors.__name__)
    compile_folder(problem.__name__)


def compile_descent() -> None:
    compile_folder(batch.__name__)
    compile_folder(problem.__name__)


def compile_subsets() -> None:
    compile_folder(splicing.__name__)
    compile_folder(problem.__name__)


def compile_sampling() -> None:
    compile_folder(sweeps.__name__)
    compile_folder(problem.__name__)


def compile_l0() -> None:
    compile_folder(l0_path.__name__)
    compile_folder(problem.__name__)


def compile_marginal() -> None:
    compile_folder(distances.__name__)
    compile_folder(problem.__name__)


def compile_kernels() -> None:
    """Those of every folder."""
    for module in (
        errors,
        screening,
        permuted,
        dispatch,
        batch,
        exhaustive,
        likelihood,
        sweeps,
        l0_path,
        distances,
        marginal,
        problem,
    ):
        compile_folder(module.__name__)
