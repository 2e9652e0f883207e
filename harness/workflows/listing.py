"""What `harness list` shows."""

import inspect
import textwrap
from typing import Any

from ..discovery.registry import Kind, Registry
from ..errors import describe
from ..messages import WIDTH, wrap
from ..parameters import REQUIRED, spell
from ..planning.entries import adapted
from ..planning.entry import parameters

_KINDS: dict[str, Kind] = {"selectors": "selector", "dgps": "DGP", "metrics": "metric"}
_TITLES = {"selectors": "Selectors", "dgps": "DGPs", "metrics": "Metrics"}


def catalogue(registry: Registry) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {group: [] for group in _KINDS}
    for group, kind in _KINDS.items():
        for offer, target in registry.loadable(kind):
            try:
                details = (
                    {"better": target.better} if kind == "metric" else _details(kind, target, adapted(offer, target))
                )
            except Exception as error:
                registry.problems.append(f"{kind} {offer.name!r} from {offer.source} is unusable: {describe(error)}")
            else:
                found[group].append({"name": offer.name, "source": offer.source} | details)
    return found


def catalogue_text(found: dict[str, list[dict[str, Any]]]) -> str:
    lines = []
    for group, items in found.items():
        lines += ["", _TITLES[group]]
        for item in items:
            better = f"  {item['better']} is better" if item.get("better") else ""
            lines.append(wrap(f"  {item['name']}  [{item['source']}]{better}"))
            settings = "  ".join(name + (f"={v}" if v else "") for name, v in item.get("parameters", {}).items())
            for text in filter(None, (item.get("summary"), settings)):
                lines.append(textwrap.indent(textwrap.fill(text, WIDTH - 6, break_on_hyphens=False), " " * 6))
    return "\n".join(lines[1:])


def _details(kind: Kind, target: Any, as_run: Any) -> dict[str, Any]:
    known = parameters(kind, as_run).values()
    return {
        "summary": " ".join(inspect.cleandoc(target.__doc__ or "").split("\n\n")[0].split()),
        "parameters": {each.name: None if each.default is REQUIRED else spell(each.default) for each in known},
    }
