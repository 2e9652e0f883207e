"""Which files may be replaced: those that the harness wrote, and that nobody has changed since."""

import hashlib
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from ..errors import UsageError

LEDGER = ".harness-files"
"""In each folder that the harness writes to: a digest and a name on each line."""
KEPT = ".harness-kept"

# How our files begin. This stands in where the ledger does not name a file: the first release kept none.
_OPENINGS = re.compile(
    rb"selector,dgp,replicate,status,message,(selected|replay)|selector,dgp,ok,skipped,|index,column\s"
    rb"|column,selectors,splits|selector,n_selected,held_out_error,|# Saved by harness\. "
    rb"|# The papers' tables beside ours\s+Written by `harness reproduce"
    rb"|<!DOCTYPE html>.{,200}<title>(Which selector wins\?|Which columns matter for |Published against ours)"
    rb'|\{"benchmarks":.*"name":"[^"]* on |<\?xml.{,900}Matplotlib|%PDF.*Matplotlib',
    re.DOTALL,
)


def is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    content, written = path.read_bytes(), _digests_of(path)
    return _digest(content) in written if written else bool(_OPENINGS.match(content))


def check_replaceable(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            is_free = not path.exists() or is_ours(path)
        except OSError as error:
            raise UsageError(f"cannot use {path}: {error.strerror or error}") from error
        if not is_free:
            raise UsageError(
                f"{path} is a file that no run made, or that has been changed since, and it would be lost; move it, "
                "or write somewhere else"
            )


def keep_if_unsure(path: Path) -> None:
    """A file that is ours only by how it begins may have been edited, so a copy outlives it."""
    if path.exists() and not _digests_of(path):
        kept = _place_of(path)[0].with_name(KEPT)
        kept.mkdir(exist_ok=True)
        shutil.copy(path, kept / f"{_digest(path.read_bytes())[:8]}-{path.name}")


def enter(draft: Path, path: Path) -> None:
    """Note that `draft` is about to become `path`. Lines are only added, so a kill leaves both versions known."""
    ledger, name = _place_of(path)
    new = {_digest(each.read_bytes()) for each in (path, draft) if each.exists()} - _digests_of(path)
    with ledger.open("a", encoding="utf-8", errors="surrogateescape") as file:
        file.write("".join(f"\n{each} {name}" for each in new))


def _place_of(path: Path) -> tuple[Path, str]:
    """The file's ledger, and its name there. A folder of figures holds nothing else, to be copied into a paper."""
    folder = path.parent.parent if path.parent.name == "figures" else path.parent
    return folder / LEDGER, path.relative_to(folder).as_posix()


def _digests_of(path: Path) -> set[str]:
    ledger, name = _place_of(path)
    lines = ledger.read_text(encoding="utf-8", errors="surrogateescape").split("\n") if ledger.is_file() else []
    return {line.partition(" ")[0] for line in lines if line.partition(" ")[2] == name}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]  # git may change the line ends
