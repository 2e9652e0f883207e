"""Notes, which go to standard error, and the phrasing that every layer's messages share."""

import re
import shlex
import sys
import textwrap
from collections.abc import Sequence

WIDTH = 100


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """The text with no control character that a terminal would obey."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def wrap(text: str, indent: str = "  ") -> str:
    return textwrap.fill(printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def without_numbers(text: str) -> str:
    """The same for messages that differ only in their numbers, or in the length of a list of them."""
    return re.sub(r"(?<![\w.])(?:[-+]?\.?\d[\d.]*(?:e[-+]?\d+)?[,\s]*)+", "#", text).replace("[ #", "[#")


def command_line(words: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    # PowerShell, the usual shell there, expands nothing between single quotes.
    return " ".join(
        word if re.fullmatch(r"[\w.:=/\\-]+", word) else "'" + word.replace("'", "''") + "'" for word in words
    )
