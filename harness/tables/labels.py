"""The labels of a column of text. Two spellings are one label only where the column as a whole says so."""

import re
import unicodedata
from collections import defaultdict

import numpy as np

from .names import folded, tidy

_GENOTYPE = re.compile(r"(?:([^\W\d_])[/|]?\1+[ ;,]?)+")
_INITIALS = ({"m", "f"}, {"y", "n"}, {"t", "f"}, {"m", "w"}, {"j", "n"}, {"l", "r"})
_RARE = 0.1  # of a label's cells: a slip of the typist's


def spelt_alike(cells: np.ndarray, counts: np.ndarray) -> tuple[list[str], list[str], bool]:
    """A label for each cell, some spellings that differ only in case, and whether those were merged."""
    labels = list(map(tidy, cells))
    spellings: dict[str, dict[str, int]] = defaultdict(dict)
    for i in np.argsort(-counts, kind="stable"):
        if counts[i]:
            same = spellings[folded(labels[i])]
            same[labels[i]] = same.get(labels[i], 0) + int(counts[i])
    varied = {label: each for label, each in spellings.items() if len(each) > 1}
    if not varied or not _case_is_accidental(varied, set(spellings)):
        return labels, list(next(iter(varied.values()), [])), False
    commonest = {label: next(iter(each)) for label, each in spellings.items()}
    return [commonest.get(folded(label), label) for label in labels], list(next(iter(varied.values()))), True


def stray_spelling(labels: list[str], counts: np.ndarray) -> list[str]:
    """A common label and a rare one that has the same letters, as with a stray full stop. Empty if there is none."""
    first: dict[str, int] = {}
    for i in (i for i in np.argsort(-counts, kind="stable") if counts[i]):
        letters = re.sub(r"[\s.,;:!*_`'\"]", "", unicodedata.normalize("NFKC", labels[i]).casefold())
        usual = first.setdefault(letters, i)
        is_word = sum(map(str.isalpha, letters)) > 2 and folded(labels[i]) != folded(labels[usual])
        if is_word and counts[i] <= _RARE * counts[usual]:
            return [labels[usual], labels[i]]
    return []


def _case_is_accidental(varied: dict[str, dict[str, int]], labels: set[str]) -> bool:
    """Case is the meaning in genotypes (Aa), haplotypes (aB) and single letters. In words it is not."""
    if any(map(_GENOTYPE.fullmatch, varied)):
        return False
    short = {label: each for label, each in varied.items() if sum(map(str.isalpha, label)) < 4}
    if any(not (text.isupper() or text.islower() or text.istitle()) for each in short.values() for text in each):
        return False
    if labels in _INITIALS or any(sum(map(str.isalpha, label)) > 2 or label in ("no", "ja", "ok") for label in varied):
        return True
    return len(labels) > 1 and all(_is_slip(label, each) for label, each in varied.items())


def _is_slip(label: str, spellings: dict[str, int]) -> bool:
    counts = list(spellings.values())
    is_abbreviation = len(label) > 1 and all(text.isupper() or text.islower() for text in spellings)
    return is_abbreviation or sum(counts[1:]) <= _RARE * sum(counts)
