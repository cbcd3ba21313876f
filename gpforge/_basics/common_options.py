"""The options that belong to the core."""

from functools import partial
from typing import Any

from gpforge._basics.options import Option, Options, resolve

BUDGETS = ("generations", "evaluations", "time")
_work = partial(Option, maximum=10**15, replaces=("generations", "evaluations"))
_time = partial(Option, minimum=0, metavar="SECONDS", replaces=("generations", "evaluations"))

SEARCH = (
    Option("preset", str, None, "Use a published method's settings, with nothing added.", metavar="NAME"),
    Option("representation", str, None, "The kind of genome; see 'gpforge plugins'.", metavar="NAME"),
    Option("algorithm", str, None, "How to select and replace; see 'gpforge plugins'.", metavar="NAME"),
    Option("start", str, None, "Where to begin: a formula, or a circuit's start.", file=True),
    _work("generations", int, None, "Stop after this many.", minimum=0),
    _work("evaluations", int, None, "Stop after about this many candidates, over all islands.", minimum=1),
    _time("time", float, None, "Search for this long, or until nothing is left to gain."),
    Option("islands", int, 2, "Populations that evolve side by side.", minimum=1, maximum=1024),
    Option("seed", int, None, "The same seed and options give the same result.", minimum=0),
)

PLACEMENT = (
    Option("jobs", int, None, "Threads to use; by default, one for each core.", minimum=1, maximum=1024),
    Option("scheduler", str, None, "Run on the Dask cluster at this address.", metavar="ADDRESS"),
)
"""These change where the work is done, and never the result."""

RUNS = Option("runs", int, 10, "Runs at each setting.", minimum=1, maximum=10**6)

EXPORT = (
    Option("name", str, None, "The name of the exported module or function."),
    Option("pick", int, None, "Take this entry of the front that 'show' lists.", minimum=1),
    Option("allow_inexact", bool, False, "Export a circuit that gets some rows wrong."),
)

_EVOLVE = {option.name for option in (*SEARCH, *PLACEMENT)}
_EVOLVE |= {"problem", "config", "out", "json", "quiet", "progress", "help", "runs", "vary", "csv", "plot"}
_EVOLVE |= {"given", "to_dict"}
RESERVED = {
    "problem": _EVOLVE,
    "representation": _EVOLVE,
    "algorithm": _EVOLVE,
    "exporter": {option.name for option in EXPORT}
    | {"format", "out", "run", "help", "verilog", "c", "python"},
}
"""Names that a plugin's options cannot take."""


def take_placement(options: dict[str, Any]) -> Options:
    """Remove the PLACEMENT options from those that a caller gave, and check them."""
    return resolve(PLACEMENT, {option.name: options.pop(option.name, None) for option in PLACEMENT})
