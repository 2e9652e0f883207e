"""Tables of text, in each form that is printed."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from ..messages import WIDTH, wrap
from .formatting import Bold, markdown_table, markdown_text, text_table
from .latex.tables import latex_tables
from .setting_names import column_titles

_WIDEST_NAME = 36


class Sheet(NamedTuple):
    """A titled table."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Container[int] = (0,)

    def as_text(self, form: str) -> str:
        """As a terminal's "table", "markdown" or "latex"."""
        if form == "latex":
            return latex_tables(self.title, [self.header], [("", self.rows)], self.left)
        if form == "markdown":
            return f"### {markdown_text(self.title)}\n\n{markdown_table(*self[1:])}"
        return f"{wrap(self.title)}\n{text_table(*self[1:])}"


class PanelledSheet(NamedTuple):
    """A table with several rows of headings, and titled panels of rows. Each row starts with its name."""

    caption: str
    header: list[list[str]]
    panels: list[tuple[str, list[list[str]]]]
    name: str
    rows_are: str = "selector"

    @property
    def columns(self) -> list[str]:
        return column_titles(self.header, len(self.header[0]) - 1)

    def as_text(self, form: str) -> str:
        if form == "latex":
            return latex_tables(self.caption, self.header, self.panels, (0,), self.name)
        if form == "markdown":
            blank = [""] * len(self.columns)
            rows = [row for title, own in self.panels for row in [[Bold(title), *blank]] * bool(title) + own]
            return f"{markdown_text(self.caption)}\n\n{markdown_table([self.rows_are, *self.columns], rows)}"
        return "\n\n".join(
            [
                *self._for_a_terminal(),
                wrap(self.caption.replace("Bold is", "A star is").replace("never bold", "never starred"), ""),
            ]
        )

    def _for_a_terminal(self) -> Iterator[str]:
        headings = ["\n".join(column) for column in zip(*self.header, strict=True)]
        for title, own in self.panels:
            rows = [[row[0], *(f"*{cell}" if isinstance(cell, Bold) else cell for cell in row[1:])] for row in own]
            widths = [2 + max(map(len, column)) for column in zip(*self.header, *rows, strict=True)]
            blocks: list[list[int]] = [[0]]
            for column in range(1, len(widths)):
                used = min(widths[0], _WIDEST_NAME) + sum(widths[each] for each in blocks[-1][1:])
                blocks += [[0]] * (len(blocks[-1]) > 1 and used + widths[column] > WIDTH)
                blocks[-1] = [*blocks[-1], column]
            for block in blocks:
                table = text_table([headings[i] for i in block], ([row[i] for i in block] for row in rows))
                yield "\n".join(filter(None, [wrap(title), table]))
