"""Finding plugins and what they offer. One plugin's fault is noted, and never stops the others."""

import contextlib
import pkgutil
import sys
import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import pluggy

from .. import hookspecs, metrics
from ..adapters.r_scripts import RScript
from ..contract import Metric
from ..digests import digest
from ..errors import UsageError, describe, unknown
from ..messages import note
from ..versions.fingerprints import Code
from ..versions.modules import Modules
from . import plugin_files
from .reserved import LATER_COLUMNS, is_first_release, is_reserved

DISTRIBUTION = "selection-harness"
Kind = Literal["selector", "DGP", "metric"]
_HOOKS: dict[str, Kind] = {"harness_selectors": "selector", "harness_dgps": "DGP", "harness_metrics": "metric"}
_ABOUT: dict[str, Kind] = {"harness_references": "selector", "harness_descriptions": "DGP"}


@dataclass(frozen=True)
class Offer:
    """A selector, DGP or metric under its name."""

    kind: Kind
    name: str
    reference: Any
    source: str
    """The distribution or file that it came from."""
    module: str = ""
    """The module of an installed plugin."""
    files: tuple[plugin_files.Source, ...] = ()
    """What a `--plugin` file came with."""
    address: str = ""
    """Of one that no plugin offers: the text that finds it from any folder."""
    about: Any = None
    """A selector's references, or the function that describes a DGP."""
    variants: tuple[tuple[str, list[str]], ...] = ()
    """Conditions on a selector's parameters, each with the further references of that variant."""

    @property
    def is_built_in(self) -> bool:
        return self.source == DISTRIBUTION

    def load(self) -> Any:
        if not isinstance(self.reference, str):
            return self.reference
        try:
            with contextlib.redirect_stdout(sys.stderr):
                return pkgutil.resolve_name(self.reference)
        except (Exception, SystemExit) as error:
            raise UsageError(
                f"{self.kind} {self.name!r} from {self.source} failed to import: {describe(error)}"
            ) from error


class Registry:
    """The installed plugins, and those in `files`."""

    def __init__(
        self, files: Iterable[str | Path] = (), before_import: Callable[[Offer], None] = lambda _: None
    ) -> None:
        self._before_import = before_import
        self.offers: dict[Kind, dict[str, Offer]] = {kind: {} for kind in _HOOKS.values()}
        self.problems: list[str] = []
        self.sources: list[plugin_files.Source] = []
        self.versions: dict[str, str] = {}
        self.modules = Modules()
        self.scripts: dict[tuple[Path, str], RScript] = {}
        self.codes: dict[Hashable, tuple[Code, str | None, Offer]] = {}
        """What has been fingerprinted, with its version in the first release. Many settings may name one DGP."""
        self.files: dict[Path, plugin_files.Loaded] = {}
        paths = dict.fromkeys(plugin_files.existing_file(file) for file in files)
        self._register(metrics, DISTRIBUTION)
        # The built-ins come first, so that the order of installation decides no clash with them.
        points = metadata.entry_points(group="harness.plugins")
        for point in sorted(points, key=lambda point: (_distribution(point) != DISTRIBUTION, _distribution(point))):
            with self._noting_faults(_distribution(point)):
                self._register(point.load(), _distribution(point), module=point.module)
                self.versions[_distribution(point)] = point.dist.version if point.dist else ""
        for path in paths:
            with self._noting_faults(path.name):
                module, imported, _ = self.load_file(path)
                self._register(module, path.name, files=tuple(imported))

    def load_file(self, path: Path) -> plugin_files.Loaded:
        """Import it once, and keep its text for the workers."""
        if path not in self.files:
            with contextlib.redirect_stdout(sys.stderr):
                loaded = self.files[path] = plugin_files.load(path, keep=self.modules.texts)
            sources = loaded.imported + loaded.later
            self.sources += sources
            for source in sources:
                self.modules.provide(source.module, Path(source.path), source.text)
            self.versions[path.name] = digest(*(source.text for source in sources))[:12]
        return self.files[path]

    def load(self, offer: Offer) -> Any:
        if offer.kind == "selector":
            self._before_import(offer)
        return offer.load()

    def find(self, kind: Kind, name: str) -> Offer:
        if name not in self.offers[kind]:
            raise unknown(kind, name, self.offers[kind])
        return self.offers[kind][name]

    def loadable(self, kind: Kind) -> Iterator[tuple[Offer, Any]]:
        """Each offer with what it stands for. Those that fail to import go to `problems`."""
        for offer in self.offers[kind].values():
            try:
                target = self.load(offer)
                if kind == "metric" and not (isinstance(target, Metric) and target.better in ("higher", "lower", None)):
                    raise UsageError(
                        f"metric {offer.name!r} from {offer.source} must be harness.Metric(function, better='higher' "
                        "or 'lower')"
                    )
            except UsageError as error:
                self.problems.append(str(error))
            else:
                yield offer, target

    @contextlib.contextmanager
    def reporting_problems(self) -> Iterator[None]:
        """Print the problems after the block, also if it fails, since one of them may be why."""
        try:
            yield
        finally:
            for problem in self.problems:
                note(f"warning: {problem}")

    @contextlib.contextmanager
    def _noting_faults(self, source: str, doing: str = "failed to load") -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            self.problems.append(f"plugin {source} {doing}: {describe(error)}")

    def _register(self, plugin: object, source: str, **origin: Any) -> None:
        # A manager each, since pluggy's checks and calls stop at the first plugin at fault.
        manager = pluggy.PluginManager("harness")
        manager.add_hookspecs(hookspecs)
        manager.register(plugin)
        callers = {caller.name: caller for caller in manager.get_hookcallers(plugin) or []}
        for name in (_HOOKS | _ABOUT).keys() - callers.keys():
            if callable(vars(plugin).get(name)):
                self.problems.append(f"plugin {source}: {name} lacks the @harness.hookimpl decorator")
        if not callers:
            self.problems.append(f"plugin {source} implements no hook")
        for name in sorted(callers, key=lambda name: name in _ABOUT):
            if name not in _HOOKS | _ABOUT:
                self.problems.append(f"plugin {source}: {unknown('hook', name, _HOOKS | _ABOUT)}")
                continue
            with self._noting_faults(source, f"failed in {name}"):
                for offered in callers[name]():
                    if not isinstance(offered, Mapping):
                        raise TypeError(f"it must return a dict of names, not a {type(offered).__name__}")
                    if name in _ABOUT:
                        self._annotate(_ABOUT[name], offered, source)
                    else:
                        self._add(_HOOKS[name], offered, source, **origin)

    def _annotate(self, kind: Kind, offered: Mapping[str, Any], source: str) -> None:
        for name, about in offered.items():
            stem, _, condition = str(name).partition(":")
            offer = self.offers[kind].get(name) or self.offers[kind].get(stem if kind == "selector" else name)
            if offer is None or offer.source != source:
                self.problems.append(f"plugin {source}: {name!r} is not one of its {kind}s")
            elif offer.name != name:
                self.offers[kind][stem] = replace(offer, variants=(*offer.variants, (condition, _entries(about))))
            else:
                self.offers[kind][name] = replace(offer, about=_entries(about) if kind == "selector" else about)

    def _add(self, kind: Kind, offered: Mapping[str, Any], source: str, **origin: Any) -> None:
        for name, reference in offered.items():
            if not isinstance(name, str) or not name.strip() or not name.isprintable() or is_reserved(kind, name):
                self.problems.append(f"plugin {source}: {name!r} cannot be the name of a {kind}")
            elif (owner := self.offers[kind].get(name)) and (not owner.is_built_in or is_first_release(kind, name)):
                self.problems.append(
                    f"plugin {source}: {kind} name {name!r} is already used by {owner.source}, which keeps it"
                )
            else:
                if kind == "metric" and name in LATER_COLUMNS:
                    self.problems.append(f"plugin {source}: its metric {name!r} takes that column from an interval")
                if owner:
                    self.problems.append(f"plugin {source}: its {kind} {name!r} is used in place of the built-in one")
                self.offers[kind][name] = Offer(kind, name, reference, source, **origin)


def _entries(stated: Any) -> list[str]:
    texts = [stated] if isinstance(stated, str) else list(stated)
    if not all(isinstance(text, str) and text.lstrip().startswith("@") for text in texts):
        raise TypeError("a reference must be a BibTeX entry, which starts with @")
    return [textwrap.dedent(text).strip() for text in texts]


def _distribution(point: metadata.EntryPoint) -> str:
    return point.dist.name if point.dist else point.name
