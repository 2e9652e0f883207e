"""What the reader tells of its work."""

from collections.abc import Sequence

from ..messages import listed

WARNING = "warning: "


class Notes(list[str]):
    def __init__(self) -> None:
        self.dropped: dict[str, str] = {}
        """The reason for each column that was."""
        self.copies: dict[str, str] = {}
        """For each duplicate that was, the column that stands for it."""
        self._grave: set[str] = set()

    def drop(self, names: Sequence[str], reason: str, remedy: str = "") -> None:
        if names:
            self.append(f"dropped {reason}: {listed(names)}" + f" ({remedy})" * bool(remedy))
            self.dropped |= dict.fromkeys(names, reason)

    def warn_gravely(self, text: str) -> None:
        """Of what can make a false finding look solid."""
        self._grave.add(WARNING + text)
        self.append(WARNING + text)

    @property
    def are_grave(self) -> bool:
        return bool(self._grave)

    def by_weight(self) -> list[str]:
        """Grave warnings, other warnings, choices that a flag would change, and then plain facts."""
        return sorted(self, key=lambda line: (line not in self._grave, not line.startswith(WARNING), "--" not in line))
