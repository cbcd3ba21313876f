"""Digital circuits (thesis, chapter 5)."""

from functools import partial

from gpforge.plugin import Option, Problem, lazy
from gpforge_plugins.files.options import DECIMAL, GRID

_HERE = "gpforge_plugins.circuits.problems"
_SHARED = (
    Option(
        "gates",
        str,
        None,
        "xaig (the default: any two-input function is one gate), aig (AND gates, free inverters), "
        "names such as and,or,not, or the thesis's numbers such as 6,7,10.",
        metavar="SET",
    ),
    Option(
        "liberty",
        str,
        None,
        "Minimise the area in this library's cells.",
        multiple=True,
        file=True,
        metavar="FILE",
    ),
    Option("dont_use", str, None, "Leave out the library's cells that match.", multiple=True, metavar="GLOB"),
    Option("max_delay", float, None, "With --liberty, the most delay on any path.", minimum=0, metavar="NS"),
    Option(
        "lut",
        int,
        None,
        "Minimise the number of lookup tables with so many inputs.",
        minimum=3,
        maximum=6,
        metavar="K",
    ),
    Option("max_depth", int, None, "The most gates or LUTs on any path.", minimum=0, maximum=10**6),
    Option("minimize", str, "gates", "What to put first.", choices=("gates", "depth")),
    Option(
        "windows", bool, None, "Anneal windows, and not the whole truth table; by default, past 16 inputs."
    ),
    Option("anneal", bool, True, "With --no-anneal, only ABC's restructuring changes the circuit."),
)
_APPROXIMATE = (
    Option(
        "max_error",
        int,
        None,
        "Approximate, with no output ever off by more than this.",
        minimum=0,
        metavar="N",
    ),
    Option(
        "mean_error", float, None, "Approximate, within this mean absolute error.", minimum=0, metavar="X"
    ),
    Option(
        "error_rate",
        float,
        None,
        "Approximate, with at most this share of the rows wrong.",
        minimum=0,
        maximum=1,
        metavar="X",
    ),
    Option("signed", bool, False, "The operands and the result are two's complement."),
    Option(
        "distribution",
        str,
        None,
        "A sample of operands, which weights the mean and the rate.",
        file=True,
        metavar="FILE",
    ),
    *GRID,
    DECIMAL,
)


def _problem(name: str, help: str, *options: Option) -> Problem:
    return Problem(
        name,
        f"{help}\n\n--start takes random, decompose, textbook or a netlist file.",
        partial(lazy(f"{_HERE}.planning:load"), name),
        options=(*options, *_SHARED),
        presets=("thesis",),
        starts=True,
        priority=int(name == "multiplier"),
        specification=lazy(f"{_HERE}.spec:CircuitSpec"),
    )


PROBLEMS = (
    _problem(
        "multiplier",
        "A circuit for product = a * b.",
        Option("bits", int, 2, "The width of a and b.", minimum=1),
        *_APPROXIMATE,
    ),
    _problem(
        "adder",
        "A circuit for sum = a + b.",
        Option("bits", int, 2, "The width of a and b.", minimum=1),
        Option("carry_in", bool, False, "Add the input cin."),
        *_APPROXIMATE,
    ),
    _problem(
        "parity",
        "A circuit that is 1 when an even number of its inputs are.",
        Option("bits", int, 3, "The number of inputs.", minimum=1),
        Option("odd", bool, False, "Be 1 for an odd number instead."),
    ),
    _problem(
        "multiplexer",
        "A circuit for y = data[sel].",
        Option("address_bits", int, 2, "The width of sel.", minimum=1, maximum=30),
    ),
    _problem(
        "knapsack",
        "A circuit that tells whether some of the present numbers add up to a target.",
        Option("items", int, 4, "The numbers are 1 to this.", minimum=1),
        Option("target", int, 5, "The sum to reach.", minimum=0),
    ),
    _problem(
        "circuit",
        "A smaller circuit for your design: Verilog, SystemVerilog, BLIF, AIGER, .bench, PLA, .truth, PLU or CSV.",
        Option("file", str, None, "The design, netlist or truth table.", positional=True, file=True),
        Option("source", str, None, "A further Verilog file.", multiple=True, file=True, metavar="FILE"),
        Option(
            "top",
            str,
            None,
            "The module or model to take; by default, the one that nothing uses.",
            metavar="NAME",
        ),
        Option("include", str, None, "A folder of included files.", multiple=True, metavar="FOLDER"),
        Option("define", str, None, "A Verilog macro.", multiple=True, metavar="NAME[=VALUE]"),
        Option(
            "parameter", str, None, "A value for a parameter of the top.", multiple=True, metavar="NAME=VALUE"
        ),
        Option(
            "black_box", str, None, "A module to keep whole, such as a RAM.", multiple=True, metavar="NAME"
        ),
        Option("outputs", str, None, "A CSV table's outputs: how many of the last columns, or their names."),
        *_APPROXIMATE,
    ),
)
