"""The papers of a run's selectors, as BibTeX."""

from ..analysis.varying import base_name
from ..discovery.registry import Registry
from ..discovery.reserved import is_first_release
from ..messages import listed, printable
from ..storage.description import Description


def bibtex(study: Description) -> str:
    """Each paper once, after a comment that names the selectors with none."""
    # Format 1 stored no references, so those of the built-in selectors stand in.
    installed = Registry().offers["selector"] if any(each.references is None for each in study.selectors) else {}
    entries: dict[str, None] = {}
    without: dict[str, None] = {}
    for selector in study.selectors:
        offer = installed.get(selector.name) if is_first_release("selector", selector.name) else None
        own = selector.references or (offer.about if offer and selector.references is None else None) or []
        entries |= dict.fromkeys(own)
        without |= dict.fromkeys([base_name(selector)] * (not own))
    names = " ".join(printable(listed(list(without), 30)).replace("@", " at ").split())  # any @ starts an entry
    return "\n\n".join([f"% No reference is known for {names}."] * bool(without) + list(entries))
