"""The options that the hardware exports of formulas and of game players share."""

from gpforge.plugin import Option

RANGE = Option(
    "range",
    str,
    None,
    "The values that an input can take; by default, those of the data.",
    multiple=True,
    metavar="NAME=LOW:HIGH",
)
STAGES = Option(
    "stages", int, None, "Pipeline the module, with this many clocks of latency.", minimum=0, maximum=64
)
TESTBENCH = Option("testbench", bool, False, "Also write a cocotb bench that runs without gpforge.")
FIXED = Option("fixed", bool, False, "Use integers alone, bit for bit as the Verilog does.")
