"""How each column of a file was read, for `--dry-run`."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from ..messages import listed, plural
from .columns import Column
from .roles import Roles


class Reading(NamedTuple):
    column: str
    read_as: str
    missing: int | None
    values: str
    use: str


def readings_of(roles: Roles, dropped: Mapping[str, str], design: Sequence[str]) -> list[Reading]:
    """`design` names the columns that are selected from."""
    parts = {id(roles.target): "target", id(roles.groups): "groups"} | {id(c): "covariate" for c in roles.covariates}
    parts |= {id(column): part for part, column in roles.of_the_model.items()}
    sources = {name[: end.start()] for name in design for end in re.finditer(r"=|$", name)}

    def reading(column: Column | str) -> Reading:
        if isinstance(column, str):
            return Reading(column, "", None, "", f"dropped: {dropped.get(column, 'an index')}")
        reason = dropped.get(column.name, "constant, or a duplicate")
        use = parts.get(id(column), "candidate" if column.name in sources else f"dropped: {reason}")
        known = pd.Series(column.values).dropna()
        if column.kind == "numbers":
            kind, values = "numbers", f"{known.min():.6g} to {known.max():.6g}" if len(known) else ""
        else:
            labels = [str(label)[:30] for label in known.value_counts().index]
            kind, values = "dates" if column.kind == "dates" else plural(len(labels), "label"), listed(labels, 4)
        return Reading(column.name, kind, len(column.values) - len(known), values, use)

    return list(map(reading, roles.in_order))
