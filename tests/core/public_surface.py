"""Describes what other programs may rely on. Run it with a release's Python to print that release's snapshot."""

import dataclasses
import importlib
import inspect
import json

import click

from gpforge._cli import cli
from gpforge.plugin import register

MODULES = ["", ".plugin", ".kernels", ".codegen", ".charts", ".testing", ".sklearn"]


def public_objects():
    """Each public name with its object, the members that gpforge's classes define included."""
    for module in (importlib.import_module(f"gpforge{name}") for name in MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            ours = [base for base in getattr(value, "__mro__", ()) if base.__module__.startswith("gpforge")]
            members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
            for key in sorted(key for key in members if not key.startswith("_")):
                yield f"{module.__name__}.{name}.{key}", inspect.getattr_static(value, key, None)


def function_of(value):
    """The Python function behind a kernel, an intrinsic, a property or a static method."""
    for name in ("py_func", "_defn", "fget", "__func__"):
        value = getattr(value, name, value)
    return inspect.unwrap(value) if callable(value) else value


def _arguments(value):
    function = function_of(value)
    if not (inspect.isfunction(function) or inspect.isclass(function)):
        return []
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception with the built-in constructor.
        return []
    return [f"{p.name} {p.kind.name} {_default(p.default)}".strip() for p in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return ""
    return "=function" if callable(value) else f"={value!r}"


def _commands(name, command):
    context = click.Context(command)
    yield name, sorted(flag for p in command.get_params(context) for flag in (*p.opts, *p.secondary_opts))
    for child in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from _commands(f"{name} {child}", command.get_command(context, child))


def surface():
    loader = inspect.getmodule(register)  # Private, so its name differs between releases.
    registry, hookspecs = loader.registry(), getattr(loader, "hookspecs", None) or loader._hookspecs
    objects = dict(public_objects())
    sets = dict(_commands("gpforge", cli))
    sets["hooks"] = [name for name in vars(hookspecs) if name.startswith("gpforge_")]
    for kind, records in registry.records.items():
        sets[f"{kind}s"] = sorted(records)
        for key, record in records.items():
            if getattr(record, "options", ()):
                sets[f"options of the {kind} {key}"] = [option.name for option in record.options]
    for name, value in objects.items():
        if dataclasses.is_dataclass(value):
            sets[f"fields of {name}"] = [field.name for field in dataclasses.fields(value)]
    return {"arguments": {name: _arguments(value) for name, value in objects.items()}, "sets": sets}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in surface().items()
    ]
    print("{" + ",\n".join(parts) + "}")
