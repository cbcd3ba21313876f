"""The frozen records that the hooks return. Declaring them imports nothing heavy."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpforge._basics.options import Option, Options

if TYPE_CHECKING:
    from gpforge._tasks.checks import Verdict
    from gpforge._tasks.search import Island, Search
    from gpforge._tasks.specification import Export, Specification
    from gpforge._tasks.task import Task
    from gpforge.kernels import Encoding


@dataclass(frozen=True)
class _Lazy:
    target: str

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        module, _, name = self.target.partition(":")
        return getattr(importlib.import_module(module), name)(*args, **kwargs)


def lazy(target: str) -> Callable[..., Any]:
    """Stand in for the function or class "module:name", which is imported when first called."""
    return _Lazy(target)


def _no_defaults(*_: object) -> Mapping[str, Any]:
    """Suggest nothing."""
    return {}


@dataclass(frozen=True)
class Primitive:
    """An operation of programs. Its name is unique among those of its `value_type`.

    The built-in value types are "bit" (0 or 1), "real" (IEEE doubles) and "int" (32 bits, wrapping).
    `evaluate` defines the meaning on every argument, and never raises. `forms` has a template for each
    language, such as {"c": "hypot({0}, {1})"}, and `helpers` any definition that a form needs.
    """

    name: str
    value_type: str
    arity: int
    evaluate: Callable[..., Any]
    _: KW_ONLY
    help: str = ""
    forms: Mapping[str, str] = field(default_factory=dict, hash=False)
    helpers: Mapping[str, str] = field(default_factory=dict, hash=False)
    aliases: tuple[str, ...] = ()
    cost: int = 1
    commutative: bool = False
    pure: bool = True
    """False if two calls with the same arguments may differ."""
    kernel: Callable[[], Any] | None = None
    """Returns the tile kernel. Without it, Numba compiles `evaluate` when a run starts."""

    def __post_init__(self) -> None:
        if not 0 <= self.arity <= 3:
            raise ValueError(f"the primitive {self.name} takes {self.arity} arguments; the limit is 3")
        if self.name in ("input", "constant") or not self.name.isidentifier():
            raise ValueError(f"{self.name!r} cannot be the name of a primitive")


@dataclass(frozen=True)
class Representation:
    """A kind of genome. `build` raises InputError, with the reason, for a task that it cannot serve."""

    name: str
    help: str
    build: Callable[[Task, Options], Encoding]
    _: KW_ONLY
    options: tuple[Option, ...] = ()
    defaults: Callable[[Task], Mapping[str, Any]] = _no_defaults
    """Suggests values for its own options, and for the algorithm and its options."""
    priority: int = 0
    """Higher is listed earlier, after the built-ins. The first of all is the default."""


@dataclass(frozen=True)
class Problem:
    """Something to evolve. `load` reads the user's input, and must give the same task for the same options."""

    name: str
    help: str
    load: Callable[[Options], Task]
    _: KW_ONLY
    options: tuple[Option, ...] = ()
    presets: tuple[str, ...] = ()
    starts: bool = False
    """Whether `load` understands `--start`."""
    specification: Callable[..., Specification] | None = None
    """The subclass of Specification that its tasks use, if any."""
    apply_options: tuple[Option, ...] = ()
    """Options that `gpforge apply` passes to `Specification.apply`."""
    priority: int = 0
    """Higher is listed earlier, after the built-ins. The first of all is the default."""


@dataclass(frozen=True)
class Algorithm:
    """A way to search. `build` is called once for each island."""

    name: str
    help: str
    build: Callable[[Island], Search]
    _: KW_ONLY
    options: tuple[Option, ...] = ()
    defaults: Callable[[Task], Mapping[str, Any]] = _no_defaults
    uses_genomes: bool = True
    """False if it edits Programs alone, so that a representation and its options mean nothing to it."""
    priority: int = 0
    """Higher is listed earlier, after the built-ins. The first of all is the default."""


@dataclass(frozen=True)
class Exporter:
    """A target language. `render` returns the file's content."""

    name: str
    help: str
    suffix: str
    render: Callable[[Export], str | bytes]
    _: KW_ONLY
    value_types: tuple[str, ...] = ()
    """The kinds of program that it can print; empty for all."""
    options: tuple[Option, ...] = ()
    verify: Callable[[Export, Path], Verdict] | None = None
    """Runs an exported file and checks it against the specification."""
    verify_options: tuple[Option, ...] = ()
    """Options that only `verify` takes."""
    companions: Callable[[Export, Path], Mapping[str, str]] | None = None
    """Given where the export goes, returns more files to put beside it, by name."""
    serves: Callable[[Specification], bool] | None = None
    """Whether it can print the runs of a problem, where the value type alone does not say."""
    variant_of: str | None = None
    """A format whose name also selects this one: where that cannot print the run, or with `switch`."""
    switch: str | None = None
    """The option of its own that prefers it to `variant_of`."""


@dataclass(frozen=True)
class Catalogue:
    """Published experiments for `gpforge reproduce`. `load` returns them by name; see docs/plugins.md."""

    name: str
    help: str
    load: Callable[[], Mapping[str, Mapping[str, Any]]]
