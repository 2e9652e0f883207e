"""The version that the first release gave a class or function, by which its stored fits are known again."""

import hashlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..contract import Dependencies
from ..digests import digest
from .fingerprints import Code
from .in_memory import is_importable
from .modules import is_plugin, top_of

_MOST_FILES = 300  # it did not read a larger package


def first_release_version(target: Any, code: Code, plugin: str, texts: Mapping[str, str]) -> str | None:
    """None if that version could have missed a change to the code that the target reaches.

    `plugin` is the module of the installed plugin that offers it, and `texts` are the modules of a `--plugin` file.
    """
    if not is_importable(target) or Dependencies.of(target):
        return None
    if texts:
        digests = [digest(*texts.values())[:12], ""]
        covered = is_plugin(target.__module__) and code.modules <= texts.keys()
    else:
        digests = [_package_digest(plugin) if plugin else "", _package_digest(target.__module__)]
        covered = bool(digests[1]) and all(_is_text_in(name, top_of(target.__module__)) for name in code.modules)
    return digest(digests[0], digest(target.__qualname__, digests[1])) if covered else None


def _is_text_in(name: str, top: str) -> bool:
    return top_of(name) == top and getattr(sys.modules.get(name), "__file__", ".py").endswith(".py")


def _package_digest(module: str) -> str:
    top = sys.modules.get(top_of(module))
    path = Path(getattr(top, "__file__", None) or "")
    files = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    if path.suffix != ".py" or len(files) > _MOST_FILES:
        return ""
    text = b"\0".join(each.read_bytes() for each in files if each.is_file()).replace(b"\r\n", b"\n")
    return digest(str(getattr(top, "__version__", "")), hashlib.sha256(text).hexdigest())
