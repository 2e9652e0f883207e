"""Numbers and tables as people read them."""

import io
import json
import math
import re
from collections.abc import Container, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..messages import WIDTH, printable, wrap

MISSING = "–"
PARTIAL, BROKEN = "†", "‡"
BROKEN_KEY = f"{BROKEN} Its error rate is clearly above the one that it promises."
KEY = "[95% interval]; ± standard error"


def with_error(mean: float, error: float, digits: int = 3) -> str:
    """An error of 0 is left out: draws that happen to agree do not make a figure exact."""
    if math.isnan(mean):
        return MISSING
    return f"{mean:.{digits}f}" + (f" ± {error:.{digits}f}" if error > 1e-12 else "")


def with_interval(mean: float, low: float, high: float) -> str:
    """A rate. The interval is rounded outwards."""
    if math.isnan(mean):
        return MISSING
    return f"{mean:.3f} [{math.floor(low * 100 + 1e-9) / 100:.2f}, {math.ceil(high * 100 - 1e-9) / 100:.2f}]"


def significant(mean: float, error: float = math.nan) -> str:
    """A number of any size, to three or four figures."""
    if math.isfinite(mean) and mean and not 1e-3 <= abs(mean) < 1e6:
        return f"{mean:.3g}" + (f" ± {error:.2g}" if error > 0 else "")
    return with_error(mean, error, 3 if not abs(mean) >= 10 else 1 if abs(mean) < 1000 else 0)


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return MISSING
    value, unit = (seconds * 1000, "ms") if seconds < 0.9995 else (seconds, "s")
    return f"{value:.3g} {unit}" if 0.1 <= value < 999 else f"{value:.2f} {unit}"


def bullet(text: str) -> str:
    return wrap(f"* {text}")


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Container[int] = (0,)) -> str:
    """A table at most 100 columns wide. The `left` columns are left-aligned, and wrap if they must."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for i, title in enumerate(header):
        table.add_column(Text(title), justify="left" if i in left else "right", overflow="fold", no_wrap=i not in left)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    buffer = io.StringIO()
    Console(file=buffer, width=WIDTH, color_system=None, force_jupyter=False, legacy_windows=False).print(table)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def json_text(value: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    loose = json.dumps(value, default=lambda number: number.item())
    return json.dumps(json.loads(loose, parse_constant=lambda _: None), indent=2, ensure_ascii=False)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Container[int] = (0,)) -> str:
    lines = [
        [f"**{markdown_text(c)}**" if isinstance(c, Bold) else markdown_text(c) for c in row] for row in (header, *rows)
    ]
    lines.insert(1, ["---" if i in left else "--:" for i in range(len(header))])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


class Bold(str):
    """A table's cell that stands out."""
