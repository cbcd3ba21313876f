"""The experiments of Oltean's thesis, for `gpforge reproduce`. They are described in experiments.toml."""

from collections.abc import Iterable

from gpforge.plugin import Catalogue, hookimpl, lazy


@hookimpl
def gpforge_catalogues() -> Iterable[Catalogue]:
    return (
        Catalogue("thesis", "The experiments of Oltean's 2004 thesis.", lazy(f"{__name__}.reading:load")),
    )
