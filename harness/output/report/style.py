"""How figures look, and how they become SVG and files."""

import contextlib
import io
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..files import replacing

# Okabe and Ito's colours, less the yellow, which does not print. No marker and fill repeats within 26
# selectors, so colour is never needed to tell two apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "p", "d", "h")
_GLYPHS = ("●■▲◆▼✚✖◀▶★⬟⧫⬢", "○□△◇▽✛✕◁▷☆⬠◊⬡")
_TAG = "tag-"
_KEY_ROW = 0.17  # inches
_LINES = ("-", "--", "-.", ":")
GREY, _ALARM = "#8a8f98", "#b2182b"
RING_KEY = "A ring marks an error rate that is clearly above its promise."

_SETTINGS: dict[Any, Any] = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a name is a dollar
    "svg.fonttype": "none",
    "svg.hashsalt": "harness",
    "pdf.fonttype": 42,
}


class Palette:
    """One colour, marker and line for each selector, by its place in the study."""

    def __init__(self, names: Iterable[str], members: Iterable[Iterable[int]] | None = None) -> None:
        """`members` has, for each name, the places of the study's selectors that it stands for, if not just its own."""
        self._places = {name: place for place, name in enumerate(names)}
        self._members = dict(zip(self._places, members or ([place] for place in self._places.values()), strict=False))

    def tag(self, name: str, role: str = "mark") -> str:
        """An artist's `gid`. In a page it becomes the classes by which a reader highlights the selector."""
        return f"{_TAG}{role}-" + "-".join(f"s{place}" for place in self._members[name])

    def chip(self, name: str) -> tuple[int, str, str]:
        """Its place, colour and a character like its marker."""
        place = self._places[name]
        return place, _COLOURS[place % len(_COLOURS)], _GLYPHS[place // len(_MARKERS) % 2][place % len(_MARKERS)]

    def point(self, name: str) -> dict[str, Any]:
        place = self._places[name]
        colour, hollow = _COLOURS[place % len(_COLOURS)], place // len(_MARKERS) % 2
        marker = _MARKERS[place % len(_MARKERS)]
        size = 8.5 if marker == "*" else 6
        return {"color": colour, "marker": marker, "markersize": size, "markerfacecolor": "white" if hollow else colour}

    def line(self, name: str) -> dict[str, Any]:
        return self.point(name) | {"linestyle": _LINES[self._places[name] // len(_COLOURS) % len(_LINES)]}

    def legend(self, figure: Figure, names: list[str], left: float) -> None:
        handles = [Line2D([], [], **self.line(name)) for name in names]
        size = 8.5 if len(names) <= 16 else 7.5
        place: dict[str, Any] = {
            "loc": "center left",
            "bbox_to_anchor": (left, 0.52),
            "labelspacing": 0.3,
            "handlelength": 2.8,
        }
        # A label that starts with an underscore would be left out.
        figure.legend(handles, [f" {short(name)}" for name in names], fontsize=size, **place)


def ring(axes: Axes, points: Iterable[Iterable[float]], **style: Any) -> None:
    """Mark the points of a selector that breaks its promise."""
    if places := [tuple(each) for each in points]:
        look: dict[str, Any] = {"marker": "o", "markersize": 11, "markerfacecolor": "none", "markeredgewidth": 1.2}
        x, y = zip(*places, strict=True)
        axes.add_artist(Line2D(x, y, linestyle="", color=_ALARM, zorder=4, **look, **style))


class Plot(NamedTuple):
    svg: Markup
    caption: str
    width: float
    """In inches."""


class Gallery:
    """Turns figures into inline SVG and, given a file format, also saves each in `folder`."""

    def __init__(self, folder: Path, form: str | None) -> None:
        self._folder, self._form = folder, form
        self.saved: list[Path] = []

    def add(self, figure: Figure, name: str, caption: str) -> Plot:
        if self._form:
            stem = re.sub(r"[^A-Za-z0-9.]+", "-", name).strip("-.")[:120]
            self.saved.append(self._folder / f"{stem}.{self._form}")
            with replacing(self.saved[-1]) as draft, mpl.rc_context({"svg.fonttype": "path"}):
                figure.savefig(draft, format=self._form, bbox_inches="tight", dpi=300)
        buffer = io.StringIO()
        figure.savefig(
            buffer, format="svg", facecolor="none", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
        text = re.sub(
            rf'<g id="{_TAG}([\w-]+)"', lambda tag: f'<g class="{tag[1].replace("-", " ")}"', buffer.getvalue()
        )
        return Plot(Markup(re.sub(r"\n\s*", " ", text[text.index("<svg") :])), caption, figure.get_figwidth())


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        yield


def new_figure(width: float, height: float, **inches: float) -> Figure:
    """A figure with margins in inches. Automatic layout would draw it twice."""
    figure = Figure(figsize=(width, height))
    margins = {"left": 0.6, "right": 0.15, "bottom": 0.5, "top": 0.15} | inches
    figure.subplots_adjust(
        margins["left"] / width, margins["bottom"] / height, 1 - margins["right"] / width, 1 - margins["top"] / height
    )
    return figure


def keyed_figure(
    width: float, height: float, names: list[str], palette: Palette, lines: bool, **inches: float
) -> Figure:
    """A figure with a key below it, in as many columns as fit. `height` is without the key."""
    handle = 0.4 if lines else 0.16
    columns = max(1, min(len(names), int((width - 0.2) // (label_width(names) + handle - 0.05))))
    rows = -(-len(names) // columns)
    below = _KEY_ROW * rows + 0.08
    figure = new_figure(width, height + below, **inches | {"bottom": inches.get("bottom", 0.5) + below})
    step = min((width - 0.2) / columns, label_width(names) + handle + 0.15)
    for place, name in enumerate(names):
        left = (width - step * -(-len(names) // rows)) / 2 + step * (place // rows)
        xs, y = (
            (left + handle * np.array([0.1, 0.5, 0.9])) / width,
            1 - (height + _KEY_ROW * (place % rows + 0.5)) / (height + below),
        )
        style = palette.line(name) if lines else palette.point(name) | {"linestyle": ""}
        figure.add_artist(Line2D(xs, [y] * 3, markevery=[1], gid=palette.tag(name, "key"), **style))
        figure.text((left + handle + 0.04) / width, y, short(name), va="center", size=8, gid=palette.tag(name, "key"))
    return figure


def short(name: str, most: int = 34) -> str:
    """Cut in the middle, since entries often differ only at the end."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def wrapped(text: str, width: int) -> str:
    """On at most three lines, with no break inside "n = 100"."""
    lines = textwrap.wrap(text.replace(" = ", "\0=\0"), width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("\0", " ")


def label_width(names: Iterable[str]) -> float:
    """Inches for the longest name."""
    return 0.2 + 0.068 * max((len(short(name)) for name in names), default=0)
