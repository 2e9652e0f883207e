"""Solvers are written for any family. Least squares often has a quicker or an exact way to the same end."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_shortcut(
    least_squares: Callable[Arguments, Result],
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """For a function whose first argument is a `Problem` or its `Splits`. A new family gets the function itself."""

    def decorate(general: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(general)
        def either(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            first: Any = arguments[0]
            has_shortcut = getattr(first, "problem", first).is_plain_least_squares
            return (least_squares if has_shortcut else general)(*arguments, **keywords)

        return either

    return decorate
