"""The hooks. Each is called once per process, takes no arguments and returns records.

Hooks run on every start, `--help` included, so they should not import Numba, NumPy or SymPy: name
heavy code with `gpforge.plugin.lazy`.
"""

from collections.abc import Iterable

import pluggy

from gpforge._plugins.records import Algorithm, Catalogue, Exporter, Primitive, Problem, Representation

hookspec = pluggy.HookspecMarker("gpforge")
hookimpl = pluggy.HookimplMarker("gpforge")


@hookspec
def gpforge_primitives() -> Iterable[Primitive]:
    """Operations for `--functions` and `--gates`."""
    return ()


@hookspec
def gpforge_representations() -> Iterable[Representation]:
    """Genomes for `--representation`."""
    return ()


@hookspec
def gpforge_problems() -> Iterable[Problem]:
    """Subcommands of `evolve` and `experiment`."""
    return ()


@hookspec
def gpforge_algorithms() -> Iterable[Algorithm]:
    """Searches for `--algorithm`."""
    return ()


@hookspec
def gpforge_exporters() -> Iterable[Exporter]:
    """Targets for `export --format`."""
    return ()


@hookspec
def gpforge_catalogues() -> Iterable[Catalogue]:
    """Published experiments for `reproduce`."""
    return ()
