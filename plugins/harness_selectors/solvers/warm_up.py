"""Compiling kernels, or loading them from the cache, ahead of a timed fit. Any others follow when they are needed."""

import importlib
import pkgutil

from . import units
from .compiled.compilation import KERNELS, compile_ahead
from .descent import batch
from .l0 import path as l0_path
from .least_angle import errors, states
from .marginal import distances
from .sampling import sweeps
from .subsets import splicing

_STANDARDISING = (units.mean_and_spread, units.rescale)
_BY_COLUMN = (units.mean_and_spread, units.rescale_by_column)


def compile_least_angle() -> None:
    compile_ahead(*_STANDARDISING, states.new_paths, states.advance_each, states.entries_of, states.trace_of)
    compile_ahead(errors.follow_errors, errors.mean_errors, errors.breakpoints)


def compile_descent() -> None:
    compile_ahead(*_BY_COLUMN, batch.new_batch, batch.move_each, batch.set_control)


def compile_subsets() -> None:
    compile_ahead(*_STANDARDISING, splicing.splice_all_sizes)


def compile_sampling() -> None:
    compile_ahead(*_BY_COLUMN, sweeps.sweep, sweeps.survey)


def compile_l0() -> None:
    compile_ahead(*_BY_COLUMN, l0_path.descend)


def compile_marginal() -> None:
    compile_ahead(*_BY_COLUMN, distances.mean_products)


def every_kernel() -> list[object]:
    for module in pkgutil.walk_packages(importlib.import_module(__package__).__path__, f"{__package__}."):
        importlib.import_module(module.name)
    return KERNELS


def compile_kernels() -> None:
    compile_ahead(*every_kernel())
