"""The errors that users see."""

import difflib
from collections.abc import Iterable


class UsageError(ValueError):
    """Bad usage or input. The command line prints its message and exits with status 2."""


class ContractError(ValueError):
    """A plugin's answer is not of the form that the contract asks for."""


class Crash(Exception):
    """A fit outgrew its memory, or a process that it needs has died."""


def unknown(kind: str, name: object, choices: Iterable[object]) -> UsageError:
    """The error for a name that is not among `choices`, with the nearest one."""
    names = [str(choice) for choice in choices]
    lowered = {choice.lower(): choice for choice in names}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5)
    if nearest:
        return UsageError(f"unknown {kind} {name!r}; did you mean {lowered[nearest[0]]!r}?")
    listed = ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
    return UsageError(f"unknown {kind} {name!r}; " + (f"choose from {listed}" if names else "there are none"))


def describe(error: BaseException) -> str:
    """An exception as one short line."""
    text = " ".join(str(error)[:2000].encode(errors="backslashreplace").decode().split())
    line = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return line if len(line) <= 400 else line[:397] + "..."
