"""What a report says of an entry. It is stored with the run, so that no plugin is needed then."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import replace

from ..discovery.registry import Offer, Registry
from ..errors import describe
from ..parameters import spell
from .entry import Entry, is_instance
from .restrictions import meets

_PHRASES = {
    "n": "n = {} rows",
    "p": "p = {} variables",
    "k": "k = {} true variables",
    "rho": "ρ = {}",
    "sigma": "σ = {}",
    "snr": "a signal-to-noise ratio of {}",
}


def with_its_words(entry: Entry, offer: Offer, registry: Registry) -> Entry:
    if entry.kind == "selector":
        cited = offer if offer.about or offer.variants else _offer_of_class(entry, registry) or offer
        further = (each for condition, own in cited.variants if meets(entry, condition) for each in own)
        return replace(entry, references=(*further, *(cited.about or ())))
    return replace(entry, phrases=_phrases(entry, offer, registry))


def _phrases(entry: Entry, offer: Offer, registry: Registry) -> dict[str, str]:
    try:
        if offer.about:
            stated = offer.about(**entry.resolved | entry.arguments)
            if not isinstance(stated, Mapping):
                raise TypeError(f"it must give a dict from parameters to phrases, not a {type(stated).__name__}")
            return {str(name): str(phrase) for name, phrase in stated.items()}
    except Exception as error:
        problem = f"the description of DGP {offer.name} failed: {describe(error)}"
        registry.problems += [problem] * (problem not in registry.problems)
    plain = {name: value for name, value in entry.resolved.items() if isinstance(value, str | int | float)}
    return {"": _first_sentence(entry)} | plain_phrases(plain)


def plain_phrases(parameters: dict[str, str | float]) -> dict[str, str]:
    """Each parameter with its value, in words where its name is a usual one."""
    worded = {name: _PHRASES[name] for name in parameters.keys() & _PHRASES if not isinstance(parameters[name], str)}
    return {name: worded.get(name, f"{name} = {{}}").format(spell(value)) for name, value in parameters.items()}


def _first_sentence(entry: Entry) -> str:
    paragraph = inspect.cleandoc(getattr(entry.target, "func", entry.target).__doc__ or "").split("\n\n")[0]
    sentence = re.split(r"(?<=[^\s.]{2})\. (?=[^a-z]|rho\b)", " ".join(paragraph.split()))[0]
    return sentence[:300].removesuffix(".") + "." if sentence else ""


def _offer_of_class(entry: Entry, registry: Registry) -> Offer | None:
    """For a plugin's selector that was given as an object, or by its import path."""
    owner = type(entry.target) if is_instance(entry.target) else entry.target
    place = f"{getattr(owner, '__module__', '')}:{getattr(owner, '__qualname__', '')}"
    offers = [each for each in registry.offers["selector"].values() if each.about]
    named = (
        each
        for each in offers
        if each.reference is owner or (isinstance(each.reference, str) and each.reference == place)
    )
    return next(named, None)
