"""Proves a bound on the worst error by SAT.

The miter subtracts the exact outputs from the circuit's, and is 1 where a difference is beyond the bound (Češka and
others, "Approximating complex arithmetic circuits with formal error guarantees", 2017).
"""

import re
from collections.abc import Sequence

from gpforge_plugins.circuits.approximation.bounds import Number
from gpforge_plugins.circuits.network.aig import to_aiger
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import FALSE, Xaig
from gpforge_plugins.circuits.tools.abc import Undecided, run_abc


def _beyond(xaig: Xaig, found: Sequence[int], wanted: Sequence[int], signed: bool, bound: int) -> int:
    """The literal that is 1 where two numbers differ by more than a bound, which is below their span."""
    bits, borrow, differ = [], FALSE, FALSE
    for ours, exact in zip(found, wanted):
        differ = xaig.xor(ours, exact)
        bits.append(xaig.xor(differ, borrow))
        borrow = xaig.mux(differ, exact, borrow)
    negative = xaig.xor(borrow, differ) if signed else borrow
    above = negative  # The complement of a negative difference is one short of its size, so a tie is beyond.
    for at, bit in enumerate(bits):
        above = (xaig.and_ if bound >> at & 1 else xaig.or_)(xaig.xor(bit, negative), above)
    return above


def error_miter(net: Network, reference: Network, results: Sequence[Number], bound: int) -> Network:
    """A network whose one output is 1 on the rows where some result's error is above the bound."""
    xaig = Xaig(net.inputs)
    sides = xaig.outputs_of(net), xaig.outputs_of(reference)
    faults = [
        _beyond(
            xaig, [sides[0][at] for at in one.places], [sides[1][at] for at in one.places], one.signed, bound
        )
        for one in results
        if bound < one.span
    ]
    return xaig.net([xaig.tree(xaig.or_, faults, FALSE)])


def satisfying_row(miter: Network, seconds: float, conflicts: int = 0) -> list[int] | None:
    """A bit for each input, at which the miter is 1; None if it is proved to be 0. Raises Undecided.

    A limit on the solver's `conflicts` counts work, so the verdict is the same on every machine.
    """
    if miter.outputs[0] < 2:
        return [0] * miter.inputs if miter.outputs[0] else None
    script = f"read miter.aig; ifraig -C 30; dsat -C {conflicts}; write_cex cex"
    result = run_abc(script, {"miter.aig": to_aiger(miter)}, seconds)
    if re.search(r"^UNSATISFIABLE", result.log, re.MULTILINE):
        return None
    found = re.match(rb"[01]*", result.files.get("cex", b"").strip())
    if re.search(r"^SATISFIABLE", result.log, re.MULTILINE) and found and len(found[0]) == miter.inputs:
        return [bit - ord("0") for bit in found[0]]
    raise Undecided(
        f"the proof did not end within {seconds:.0f} s" if result.timed_out else "ABC gave no verdict"
    )
