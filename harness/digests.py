"""The hash behind seeds and versions."""

import hashlib
from pathlib import Path


def digest(*parts: object) -> str:
    """A hash of the parts' text that is the same on every machine and in every run."""
    return hashlib.sha256("\x1f".join(map(str, parts)).encode(errors="backslashreplace")).hexdigest()[:32]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]
