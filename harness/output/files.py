"""Writing files whole or not at all, and keeping users' text as text in a spreadsheet."""

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import psutil

from ..errors import UsageError
from ..messages import printable
from . import ownership

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextlib.contextmanager
def replacing(path: Path, once: bool = False) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block succeeds. Every file is written through this.

    A file of the user's is never replaced. One that is written `once` is the user's from then on.
    """
    ownership.check_replaceable([path])
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(path)
        yield draft
        if not once:
            ownership.keep_if_unsure(path)
            ownership.enter(draft, path)
        draft.replace(path)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _remove_abandoned_drafts(path: Path) -> None:
    """Those of a process that was killed while it wrote this file."""
    for draft in path.parent.glob(f".[0-9]*.{glob.escape(path.name)}"):
        writer = draft.name[1 : -len(path.name) - 1]
        if writer.isdecimal() and len(writer) < 8 and not psutil.pid_exists(int(writer)):
            draft.unlink(missing_ok=True)


def remove_ours(paths: Iterable[Path]) -> None:
    for path in filter(ownership.is_ours, paths):
        ownership.keep_if_unsure(path)
        path.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """As `csv_text`."""
    with replacing(path) as draft:
        _safe(frame).to_csv(draft, index=False)


def write_xlsx(path: Path, frame: pd.DataFrame) -> None:
    """Every cell of text is stated to be text, so that none is taken for a formula."""
    import openpyxl  # slow to import

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in [frame.columns, *frame.itertuples(index=False)]:
        sheet.append([printable(cell) if isinstance(cell, str) else None if pd.isna(cell) else cell for cell in row])
    for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
        cell.data_type, cell.quotePrefix = "s", True
    with replacing(path) as draft:
        book.save(draft)


def csv_text(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    return _safe(frame).to_csv(index=False, lineterminator="\n")


def _safe(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.rename(columns=_as_text)
    for name in safe.columns:
        values = () if pd.api.types.is_numeric_dtype(safe[name]) else safe[name].unique()
        if any(_as_text(value) is not value for value in values):
            safe[name] = safe[name].map(_as_text)
    return safe


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
