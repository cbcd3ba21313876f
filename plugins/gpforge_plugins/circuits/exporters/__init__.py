"""The exporters of netlists."""

from gpforge.plugin import Exporter, Option, lazy
from gpforge_plugins.exporters import exporter

PROOF_TIME = Option(
    "proof_time", float, 300.0, "Fail if a proof takes longer.", minimum=0.001, metavar="SECONDS"
)
EXPORTERS = (
    exporter(
        __name__,
        "verilog",
        "A structural Verilog-2001 netlist.",
        ".v",
        "bit",
        options=(Option("testbench", bool, False, "Also write a cocotb bench that runs without gpforge."),),
        verify_options=(PROOF_TIME,),
        companions=lazy(f"{__name__}.verilog:companions"),
    ),
    exporter(
        __name__,
        "vhdl",
        "A VHDL-93 entity of concurrent assignments.",
        ".vhd",
        "bit",
        verify_options=(PROOF_TIME,),
    ),
    exporter(
        __name__,
        "blif",
        "The Berkeley Logic Interchange Format.",
        ".blif",
        "bit",
        verify_options=(PROOF_TIME,),
    ),
    exporter(
        __name__, "aiger", "A binary AIGER and-inverter graph.", ".aig", "bit", verify_options=(PROOF_TIME,)
    ),
    exporter(
        __name__,
        "table",
        "The results on all operands: for NumPy, or raw if --out is no .npy file.",
        ".npy",
        "bit",
    ),
    Exporter(
        "tfapprox",
        "The raw table of 16-bit results at a*256 + b, which TFApprox reads.",
        ".bin",
        lazy(f"{__name__}.table:render_raw"),
        value_types=("bit",),
        verify=lazy(f"{__name__}.table:verify"),
        serves=lambda spec: "approximation" in spec.data,
    ),
)
