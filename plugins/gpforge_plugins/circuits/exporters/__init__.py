"""The exporters of netlists."""

from gpforge.plugin import Option, lazy
from gpforge_plugins.exporters import exporter

EXPORTERS = (
    exporter(
        __name__,
        "verilog",
        "A structural Verilog-2001 netlist.",
        ".v",
        "bit",
        options=(Option("testbench", bool, False, "Also write a cocotb bench that runs without gpforge."),),
        companions=lazy(f"{__name__}.verilog:companions"),
    ),
    exporter(__name__, "vhdl", "A VHDL-93 entity of concurrent assignments.", ".vhd", "bit"),
    exporter(__name__, "blif", "The Berkeley Logic Interchange Format.", ".blif", "bit"),
    exporter(__name__, "aiger", "A binary AIGER and-inverter graph.", ".aig", "bit"),
)
