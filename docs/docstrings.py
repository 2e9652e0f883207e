"""Lets mkdocstrings read our docstrings, which give a parameter's meaning where numpy's give its type."""

import re
from typing import Any

import griffe

_SECTION = re.compile(r"Parameters\n-+\n(.*?)(?=\n\n|\Z)", re.DOTALL)


class ParametersAsAList(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _SECTION.sub(lambda found: _as_list(found[1]), obj.docstring.value)


def _as_list(section: str) -> str:
    return re.sub(r"^(\w[\w, ]*) : ", r"- `\1`: ", section, flags=re.MULTILINE)
