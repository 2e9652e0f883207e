"""The installed packages that a study needs: their versions, and as wheels those that no index may have."""

import base64
import csv
import hashlib
import importlib.util
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ...discovery.registry import DISTRIBUTION
from ...versions.modules import top_of

_WHEEL = "Wheel-Version: 1.0\nGenerator: harness\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_COMPILED = (".so", ".pyd", ".dylib")


def needed(plugins: Iterable[str], modules: Iterable[str]) -> list[metadata.Distribution]:
    """The harness, these plugins, the owners of these modules, and all that they require."""
    owners = metadata.packages_distributions()
    names = [DISTRIBUTION, *plugins, *(name for module in modules for name in owners.get(top_of(module), ()))]
    waiting, seen, found = [(name, "") for name in names], set(), {}
    while waiting:
        name, extra = waiting.pop()
        if (key := (canonicalize_name(name), extra)) in seen or not (own := [*metadata.distributions(name=name)]):
            continue
        seen.add(key)
        found[key[0]] = own[0]
        for each in map(Requirement, own[0].requires or ()):
            if not each.marker or each.marker.evaluate({"extra": extra}):
                waiting += [(each.name, part) for part in ("", *each.extras)]
    return [found[name] for name in sorted(found)]


def is_local(distribution: metadata.Distribution) -> bool:
    """Whether it was installed from a folder, a file or a repository, and is plain Python."""
    is_compiled = any(file.name.endswith(_COMPILED) for file in distribution.files or ())
    is_direct = distribution.read_text("direct_url.json") and distribution.read_text("INSTALLER") != "conda"
    return canonicalize_name(distribution.name) == DISTRIBUTION or bool(is_direct and not is_compiled)


def write_wheel(distribution: metadata.Distribution, folder: Path) -> Path:
    """Of the code as it is on disk, which for an editable install may be newer than its version says."""
    stem = f"{re.sub(r'[-_.]+', '_', distribution.name).lower()}-{distribution.version}"
    stated = {
        "METADATA": distribution.read_text("METADATA") or distribution.read_text("PKG-INFO"),
        "entry_points.txt": distribution.read_text("entry_points.txt"),
        "WHEEL": _WHEEL,
    }
    contents = dict(_code_of(distribution)) | {f"{stem}.dist-info/{k}": v.encode() for k, v in stated.items() if v}
    record, name = io.StringIO(), f"{stem}.dist-info/RECORD"
    rows = [(path, f"sha256={_hashed(content)}", len(content)) for path, content in contents.items()]
    csv.writer(record, lineterminator="\n").writerows([*rows, (name, "", "")])
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(path := folder / f"{stem}-py3-none-any.whl", "w", zipfile.ZIP_DEFLATED) as wheel:
        for member, content in (contents | {name: record.getvalue().encode()}).items():
            wheel.writestr(member, content)
    return path


def _code_of(distribution: metadata.Distribution) -> Iterator[tuple[str, bytes]]:
    tops = {*(distribution.read_text("top_level.txt") or "").split()}
    tops |= {top_of(point.module) for point in distribution.entry_points}
    tops |= {file.parts[0].removesuffix(".py") for file in distribution.files or () if file.suffix == ".py"}
    for spec in filter(None, map(importlib.util.find_spec, sorted(filter(str.isidentifier, tops)))):
        if spec.name.startswith("__editable__"):
            continue
        for root in map(Path, spec.submodule_search_locations or [spec.origin or ""]):
            for file in sorted(root.rglob("*")) if root.is_dir() else [root]:
                parts = file.relative_to(root).parts
                if file.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
                    yield "/".join([spec.name if parts else root.name, *parts]), file.read_bytes()


def _hashed(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
