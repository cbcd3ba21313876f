"""`shrink`, the default circuit search: simulated annealing among correct circuits.

A move is a resubstitution under observability don't-cares (Brayton and others' MIS; Mishchenko and Brayton,
"Scalable logic synthesis using a simple circuit structure", 2006). It picks a gate, the pivot, finds the rows
on which the pivot's value reaches an output (`dont_cares`), lists the signals that may be used in its place
(`divisors`), builds up to three new gates from them (`resubstitution`), and frees the pivot's fanout-free
cone (`rewiring`). Unlike a synthesis tool, it also takes moves that add gates (`annealing`).

Each island keeps a `population` of correct circuits. A trial anneals one of them, a `crossover` of two or
a fresh decomposition (`trials`). The tuned numbers are in `tuning`.

That is the search on a whole truth table. `windowed` applies the same moves to windows of a wide circuit, and
`mapped` has the moves for cells and LUTs.
"""

from gpforge.plugin import Algorithm, lazy
from gpforge_plugins.algorithms.options import STEADY_STATE_OPTIONS

SHRINK = Algorithm(
    "shrink",
    "For circuits: find a correct one, then evolve a population of correct ones to be smaller.",
    lazy("gpforge_plugins.circuits.search.windowed.choice:build"),
    options=tuple(option for option in STEADY_STATE_OPTIONS if option.name not in ("polish", "migrate")),
    defaults=lazy("gpforge_plugins.circuits.search.windowed.choice:defaults"),
)
