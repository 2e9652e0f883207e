"""Which cells are missing: the usual spellings, and the user's own."""

import re
from collections.abc import Sequence

import numpy as np

from .names import column_and_value, folded
from .numerals import parse_number

DASHES = {"-", "--", "–", "—"}
USUAL = {"", "na", "n/a", "n.a.", "nan", "null", "<na>", "?", ".", "..", "./.", ".|.", "\\n", "#n/a", "#nv", *DASHES}
AMONG_NUMBERS = {"none", "missing", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}


class Codes:
    """Those of `--na`. A number matches by its value, however it is written."""

    def __init__(self, texts: Sequence[str], marks: str) -> None:
        self.unmatched = dict.fromkeys(texts)
        self._texts = {folded(text): text for text in texts}
        readings = {text: next(filter(None, (parse_number(text, mark) for mark in marks)), None) for text in texts}
        self._values = {text: number.value for text, number in readings.items() if number and not number.form}

    def among_cells(self, cells: np.ndarray) -> np.ndarray:
        if not self._texts:
            return np.zeros(len(cells), dtype=bool)
        found = [self._texts.get(folded(cell)) for cell in cells]
        for text in set(found) - {None}:
            self.unmatched.pop(str(text), None)
        return np.array([text is not None for text in found], dtype=bool)

    def among_numbers(self, values: np.ndarray) -> np.ndarray:
        found = np.zeros(len(values), dtype=bool)
        for text, value in self._values.items():
            single = float(np.float32(value)) if value % 1 else value  # as Stata stores it
            if (equal := (values == value) | (values == single)).any():
                self.unmatched.pop(text, None)
                found |= equal
        return found

    def among_labels(self, cells: np.ndarray) -> np.ndarray:
        numbers = [parse_number(str(cell), ".") for cell in cells] if self._values else [None] * len(cells)
        return self.among_numbers(np.array([n.value if n and not n.form else np.nan for n in numbers]))


def for_each_column(texts: Sequence[str], names: Sequence[str]) -> tuple[list[str], dict[int, list[str]]]:
    """Those of `--na` for all columns, and those for one, as in health=7,9."""
    general, own = [], dict[int, list[str]]()
    for text in texts:
        if found := column_and_value(text, names):
            own.setdefault(found[0], []).extend(
                [found[1]] if re.search(r"[^\d.,\s-]", found[1]) else found[1].split(",")
            )
        else:
            general.append(text)
    return general, own
