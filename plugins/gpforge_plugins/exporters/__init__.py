"""The built-in exporters."""

from collections.abc import Iterable
from typing import Any

from gpforge.plugin import Exporter, Option, hookimpl, lazy

_HERE = "gpforge_plugins.exporters"
_MAIN = Option("main", bool, False, "Add a small command-line program.")


def _exporter(name: str, help: str, suffix: str, *types: str, runs: bool = True, **more: Any) -> Exporter:
    verify = lazy(f"{_HERE}.{name}:verify") if runs else None
    return Exporter(
        name, help, suffix, lazy(f"{_HERE}.{name}:render"), value_types=types, verify=verify, **more
    )


@hookimpl
def gpforge_exporters() -> Iterable[Exporter]:
    return (
        _exporter(
            "verilog",
            "A structural Verilog-2001 netlist.",
            ".v",
            "bit",
            options=(
                Option("testbench", bool, False, "Also write a cocotb bench that runs without gpforge."),
            ),
            companions=lazy(f"{_HERE}.verilog:companions"),
        ),
        _exporter("c", "C99 that needs only the standard library.", ".c", options=(_MAIN,)),
        _exporter("python", "Python that needs only the standard library.", ".py", options=(_MAIN,)),
        _exporter("vhdl", "A VHDL-93 entity of concurrent assignments.", ".vhd", "bit"),
        _exporter("blif", "The Berkeley Logic Interchange Format.", ".blif", "bit"),
        _exporter("aiger", "A binary AIGER and-inverter graph.", ".aig", "bit"),
        _exporter("latex", "The formula as LaTeX mathematics.", ".tex", "real", "int", runs=False),
        _exporter("dot", "The program as a Graphviz graph.", ".dot", runs=False),
    )
