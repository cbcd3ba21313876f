"""Finds the installed plugins, tries each by itself, and indexes what the good ones offer."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import metadata
from typing import Any

import pluggy

from gpforge._basics.common_options import RESERVED
from gpforge._basics.errors import InputError, InputWarning, unknown
from gpforge._basics.options import Option
from gpforge._plugins import hookspecs
from gpforge._plugins.records import Algorithm, Catalogue, Exporter, Primitive, Problem, Representation
from gpforge._version import VERSION

KINDS = {
    "problem": Problem,
    "representation": Representation,
    "algorithm": Algorithm,
    "exporter": Exporter,
    "primitive": Primitive,
    "catalogue": Catalogue,
}


@dataclass
class Plugin:
    """One entry point, and what it gave."""

    name: str
    package: str
    version: str
    records: dict[tuple[str, str], Any] = field(default_factory=dict)
    """By kind and key."""
    fault: str | None = None
    """Why it was set aside."""

    @property
    def built_in(self) -> bool:
        """Whether it ships with the core, and so is tested with it."""
        return self.package == "gpforge"


class Registry:
    """The records of all plugins, by kind and name, in the order in which the help lists them."""

    def __init__(self) -> None:
        self.plugins: list[Plugin] = []
        self.records: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
        self.owners: dict[tuple[str, str], Plugin] = {}
        self.by_type: dict[str, dict[str, Primitive]] = {}

    def add(self, plugin: Plugin, load: Callable[[], object]) -> None:
        """Take all that a plugin offers, or none of it."""
        self.plugins.append(plugin)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                records = _collect(load())
            for kind, key in sorted(records.keys() & self.owners.keys()):
                raise ValueError(f"the {kind} {key} is already provided by {self.owners[kind, key].package}")
        except (Exception, SystemExit) as error:
            plugin.fault = " ".join(f"{type(error).__name__}: {error}".split())
            message = f"the plugin {plugin.name} of {plugin.package} is set aside: {plugin.fault}"
            warnings.warn(message, InputWarning, stacklevel=2)
            return
        plugin.records = records
        for (kind, key), record in records.items():
            self.records[kind][key] = record
            self.owners[kind, key] = plugin
            if kind == "primitive":
                self.by_type.setdefault(record.value_type, {})[record.name] = record
        for kind in ("problem", "representation", "algorithm"):
            self.records[kind] = dict(sorted(self.records[kind].items(), key=partial(self._place, kind)))

    def _place(self, kind: str, item: tuple[str, Any]) -> tuple[bool, int]:
        return not self.owners[kind, item[0]].built_in, -item[1].priority

    def default(self, kind: str) -> str:
        """The name of the problem, representation or algorithm to use when nothing names one."""
        return next(iter(self.records[kind]), "")

    def options(self, *kinds: str) -> list[tuple[str, Option]]:
        """The options of all records of these kinds, each with its record's name."""
        return [
            (r.name, option) for kind in kinds for r in self.records[kind].values() for option in r.options
        ]

    def find(self, kind: str, key: str) -> Any:
        if key not in self.records[kind]:
            raise InputError(unknown(kind, key, self.records[kind]))
        return self.records[kind][key]


def primitive_key(value_type: str, name: str) -> str:
    return f"{value_type}.{name}"


def _collect(module: object) -> dict[tuple[str, str], Any]:
    manager = pluggy.PluginManager("gpforge")
    manager.add_hookspecs(hookspecs)
    manager.register(module)
    hooks = [f"gpforge_{kind}s" for kind in KINDS]
    for name in dir(module):
        marked = manager.parse_hookimpl_opts(module, name) is not None
        if name not in hooks and (marked or (name.startswith("gpforge") and callable(getattr(module, name)))):
            raise ValueError(unknown("hook", name, hooks))
        if name in hooks and not marked:
            raise ValueError(f"{name} lacks the decorator @gpforge.plugin.hookimpl")
    records: dict[tuple[str, str], Any] = {}
    for kind, hook in zip(KINDS, hooks):
        for answer in getattr(manager.hook, hook)():
            for record in answer:
                key = _checked_key(kind, record)
                if (kind, key) in records:
                    raise ValueError(f"it declares the {kind} {key} twice")
                records[kind, key] = record
    if not records:
        raise ValueError(f"it offers nothing through the hooks {', '.join(hooks)}")
    return records


def _checked_key(kind: str, record: Any) -> str:
    if not isinstance(record, KINDS[kind]):
        raise TypeError(f"gpforge_{kind}s gave {type(record).__name__}, not {KINDS[kind].__name__}")
    checked: Any = record
    if kind == "primitive":
        return primitive_key(checked.value_type, checked.name)
    names = [option.name for option in getattr(checked, "options", ())]
    for name in names:
        if name in RESERVED[kind] or names.count(name) > 1 or not name.isidentifier():
            raise ValueError(f"the {kind} {checked.name} cannot have an option named {name!r}")
    return str(checked.name)


def _load(plugin: Plugin, entry: metadata.EntryPoint) -> object:
    if entry.dist is not None and not plugin.built_in:
        from packaging.requirements import Requirement

        for needed in map(Requirement, entry.dist.requires or ()):
            applies = needed.marker is None or needed.marker.evaluate({"extra": ""})
            if needed.name.lower() == "gpforge" and applies and VERSION not in needed.specifier:
                raise ValueError(f"it needs gpforge{needed.specifier}, and this is version {VERSION}")
    return entry.load()


@cache
def registry() -> Registry:
    found = Registry()
    package = cache(lambda dist: (dist.name, dist.version))  # Each look parses the package's metadata again.
    entries = [
        (Plugin(entry.name, *package(entry.dist)), entry)
        for entry in metadata.entry_points(group="gpforge")
        if entry.dist is not None
    ]
    entries.sort(key=lambda pair: (not pair[0].built_in, pair[0].package, pair[0].name))
    _loading.append(found)
    try:
        for plugin, entry in entries:
            found.add(plugin, partial(_load, plugin, entry))
    finally:
        _loading.clear()
    return found


_loading: list[Registry] = []
"""The registry while it fills, so that a plugin can look up the built-in primitives as it is imported."""


def primitives(value_type: str) -> Mapping[str, Primitive]:
    """All installed primitives of a value type, by name."""
    return (_loading[0] if _loading else registry()).by_type.get(value_type, {})


def find_primitives(value_type: str, names: str | Iterable[str]) -> tuple[Primitive, ...]:
    """The primitives with these names or aliases; a string is a comma-separated list."""
    known = primitives(value_type)
    lookup = {alias.lower(): p for p in known.values() for alias in (*p.aliases, p.name)}
    found: dict[str, Primitive] = {}
    for name in names.replace(",", " ").split() if isinstance(names, str) else names:
        if name.lower() not in lookup:
            raise InputError(unknown("gate" if value_type == "bit" else "function", name, known))
        found[lookup[name.lower()].name] = lookup[name.lower()]
    if not any(primitive.arity for primitive in found.values()):
        raise InputError(f"the list {names!r} has nothing that takes an argument")
    return tuple(found.values())


def register(module: object, name: str | None = None) -> None:
    """Add a plugin that is not installed, such as a script's own module, to this process."""
    plugin = Plugin(name or str(getattr(module, "__name__", type(module).__name__)), "unpackaged code", "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        registry().add(plugin, lambda: module)
    if plugin.fault:
        registry().plugins.remove(plugin)
        raise InputError(f"the plugin {plugin.name} cannot be added: {plugin.fault}")
