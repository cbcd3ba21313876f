"""A formula as fixed-point Verilog and integer C, within a tolerance. docs/fixed-point.md has the method.

request      what the user asks for: ports, ranges and tolerances
rewriting    the Program as an `expression`, which `operations` divides into a graph
ranges       bounds on each operation, from `intervals` and `curves`
datapath     a `netlist` for given word lengths, of `sums`, `tables` and range `reduction`; and its error
word_lengths the search for the shortest words
design       all of that in order, and the check against the `reference`
verilog, c   the exports, with their `header`, `pipeline` and `checking`
"""

from typing import TYPE_CHECKING

from gpforge.plugin import Exporter, Option, lazy
from gpforge_plugins.exporters import MAIN
from gpforge_plugins.exporters.hardware_options import FIXED, RANGE, STAGES, TESTBENCH

if TYPE_CHECKING:  # It loads NumPy, which --help does without.
    from gpforge.plugin import Specification

_FORMATS = (
    Option(
        "tolerance",
        float,
        None,
        "The most by which a fixed-point result may differ from the formula.",
        metavar="E",
    ),
    RANGE,
    Option("dsp", bool, False, "Write whole products with *, for DSP blocks or a processor's multiplier."),
    Option(
        "port",
        str,
        None,
        "Fix a port's format, such as adc=UQ12.0 or y=Q8.8.",
        multiple=True,
        metavar="NAME=FORMAT",
    ),
)


def _is_formula(spec: "Specification") -> bool:
    return "features" in spec.data or spec.driver("c") is None


EXPORTERS = (
    Exporter(
        "fixed-verilog",
        "A formula as fixed-point Verilog-2001, within a tolerance.",
        ".v",
        lazy(f"{__name__}.verilog:render"),
        value_types=("real",),
        options=(*_FORMATS, STAGES, TESTBENCH),
        verify=lazy(f"{__name__}.checking:verify_verilog"),
        verify_options=(*_FORMATS, STAGES),
        companions=lazy(f"{__name__}.checking:companions"),
        serves=_is_formula,
        variant_of="verilog",
    ),
    Exporter(
        "fixed-c",
        "A formula as C99 in integers alone, bit for bit as its Verilog.",
        ".c",
        lazy(f"{__name__}.c:render"),
        value_types=("real",),
        options=(FIXED, *_FORMATS, MAIN),
        verify=lazy(f"{__name__}.checking:verify_c"),
        verify_options=(FIXED, *_FORMATS),
        serves=_is_formula,
        variant_of="c",
        switch="fixed",
    ),
)
