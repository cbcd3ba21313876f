"""The circuits that are known by name: their ports, their definitions and their textbook designs."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.circuits.network.adders import (
    Term,
    add_columns,
    add_in_pairs,
    prefix_adder,
    term_columns,
)
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import MAX_INPUTS, Array, TruthTable, pack
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig
from gpforge_plugins.exporters.ports import Port

PARAMETERS = {
    "adder": ("bits", "carry_in", "signed"),
    "multiplier": ("bits", "signed"),
    "parity": ("bits", "odd"),
    "multiplexer": ("address_bits",),
    "knapsack": ("items", "target"),
}


@dataclass(frozen=True)
class Family:
    """One circuit of a family, such as the 4-bit adder. Its last port is its only output."""

    name: str
    title: str
    ports: list[Port]
    compute: Callable[..., Array]
    """The output port from the input ports, for all rows at once."""
    reference: str
    """The same for one row, as the body of a Python function, for test benches."""
    design: Callable[..., list[int]] | None = None
    """Given a builder and the literals of each input port, the output's literals."""
    shallow_design: Callable[..., list[int]] | None = None
    paired_design: Callable[..., list[int]] | None = None
    """One with fewer gates where an XOR is one gate. It is deeper, and has no full adders for a library's cells."""

    def _spans(self) -> list[tuple[int, int]]:
        widths = [port.width for port in self.ports[:-1]]
        return [(sum(widths[:at]), width) for at, width in enumerate(widths)]

    def table(self) -> TruthTable:
        """The whole truth table, from the definition."""
        inputs = sum(width for _, width in self._spans())
        rows = np.arange(1 << inputs)
        signs = [port.signed << port.width - 1 for port in self.ports]
        patterns = (rows >> first & (1 << width) - 1 for first, width in self._spans())
        result = self.compute(*((pattern ^ sign) - sign for pattern, sign in zip(patterns, signs)))
        return TruthTable.complete(inputs, [pack(result >> bit & 1) for bit in range(self.ports[-1].width)])

    def textbook(self, xor_gates: bool, shallow: bool, paired: bool = False) -> Network | None:
        """The usual design, if there is one; the one of least depth if `shallow`, or else the `paired` one."""
        design = (self.shallow_design if shallow else paired and self.paired_design) or self.design
        if design is None:
            return None
        xaig = Xaig(sum(width for _, width in self._spans()), xor_gates)
        return xaig.net(design(xaig, *(xaig.inputs[first : first + width] for first, width in self._spans())))


def _ripple_carry(xaig: Xaig, a: list[int], b: list[int], cin: list[int] | None = None) -> list[int]:
    bits, carry = [], cin[0] if cin else FALSE
    for pair in zip(a, b):
        bit, carry = xaig.add(*pair, carry)
        bits.append(bit)
    return [*bits, carry]


def _signed_adder(design: Callable[..., list[int]], xaig: Xaig, *ports: list[int]) -> list[int]:
    """Inverting its top bit adds half its range to a signed number, which an unsigned adder can then take."""
    a, b = ([*port[:-1], port[-1] ^ 1] for port in ports[:2])
    *bits, top = design(xaig, a, b, *ports[2:])
    return [*bits, top ^ 1]


def _partial_products(bits: int, signed: bool) -> list[Term]:
    pairs = itertools.product(range(bits), repeat=2)
    return [Term(i + j, (i, bits + j), signed and (i == bits - 1) != (j == bits - 1)) for i, j in pairs]


def _column_multiplier(
    signed: bool, add: Callable[..., list[int]], xaig: Xaig, a: list[int], b: list[int]
) -> list[int]:
    return add(xaig, term_columns(xaig, _partial_products(len(a), signed), 0, 2 * len(a)))


def _multiplexer_tree(xaig: Xaig, sel: list[int], data: list[int]) -> list[int]:
    for bit in sel:
        data = [xaig.mux(bit, high, low) for low, high in zip(data[::2], data[1::2])]
    return data


def _subset_sums(xaig: Xaig, items: list[int], target: int) -> list[int]:
    """Dynamic programming: after each item, a signal for each sum that can be reached."""
    sums = {0: TRUE}
    for number, item in enumerate(items, 1):
        more = {
            total + number: xaig.and_(item, signal)
            for total, signal in sums.items()
            if total + number <= target
        }
        sums |= {total: xaig.or_(signal, sums.get(total, FALSE)) for total, signal in more.items()}
    return [sums.get(target, FALSE)]


def _check(flag: str, value: int, limit: int) -> None:
    if value > limit:
        raise InputError(f"{flag} must be at most {limit:,} for this problem, not {value}")


def _operands(bits: int, signed: bool) -> list[Port]:
    return [Port(name, False, bits - 1, signed=bool(signed)) for name in "ab"]


def _adder(bits: int, carry_in: bool, signed: bool) -> Family:
    _check("--bits", bits, 4096)
    ports = [*_operands(bits, signed), *[Port("cin", False)] * carry_in]
    formula = "a + b + cin" if carry_in else "a + b"
    return Family(
        "adder",
        f"{bits}-bit {'signed ' * signed}adder: sum = {formula}",
        [*ports, Port("sum", True, bits, signed=bool(signed))],
        lambda a, *others: sum(others, a),
        f"return {formula}",
        partial(_signed_adder, _ripple_carry) if signed else _ripple_carry,
        partial(_signed_adder, prefix_adder) if signed else prefix_adder,
    )


def _multiplier(bits: int, signed: bool) -> Family:
    _check("--bits", bits, 128)
    return Family(
        "multiplier",
        f"{bits}-bit {'signed ' * signed}multiplier: product = a * b",
        [*_operands(bits, signed), Port("product", True, 2 * bits - 1, signed=bool(signed))],
        lambda a, b: a * b,
        "return a * b",
        partial(_column_multiplier, signed, partial(add_columns, keep=1)),
        partial(_column_multiplier, signed, partial(add_columns, keep=2)),
        partial(_column_multiplier, signed, add_in_pairs),
    )


def _parity(bits: int, odd: bool) -> Family:
    _check("--bits", bits, 4096)
    return Family(
        "parity",
        f"{bits}-bit parity: y is 1 when an {'odd' if odd else 'even'} number of the bits of x are",
        [Port.bus("x", False, bits), Port("y", True)],
        lambda x: (np.bitwise_count(x) % 2 == odd).astype(int),
        f"return int(x.bit_count() % 2 == {int(odd)})",
        lambda xaig, x: [xaig.tree(xaig.xor, x, FALSE) ^ (not odd)],
    )


def _multiplexer(address_bits: int) -> Family:
    _check("--address-bits", address_bits, 12)
    inputs = address_bits + (1 << address_bits)
    return Family(
        "multiplexer",
        f"{inputs}-multiplexer: y = data[sel]",
        [Port.bus("sel", False, address_bits), Port.bus("data", False, 1 << address_bits), Port("y", True)],
        lambda sel, data: data >> sel & 1,
        "return (data >> sel) & 1",
        _multiplexer_tree,
    )


def _knapsack(items: int, target: int) -> Family:
    _check("--items", items, 64)

    def reachable(present: Array) -> Array:
        """The rows that are a subset with the right sum, and then all rows that contain one."""
        found = reduce(np.add, ((present >> at & 1) * (at + 1) for at in range(items))) == target
        for at in range(items):
            found = found | found[present & ~(1 << at)]
        return found.astype(int)

    return Family(
        "knapsack",
        f"Knapsack: y is 1 when some of the items add up to {target}; bit i of items is the number i + 1",
        [Port.bus("items", False, items), Port("y", True)],
        reachable,
        "sums = 1  # Bit s is set when some of the items add up to s.\n"
        f"for bit in range({items}):\n    if (items >> bit) & 1:\n        sums |= sums << (bit + 1)\n"
        f"return (sums >> {target}) & 1",
        (lambda xaig, present: _subset_sums(xaig, present, target)) if items > MAX_INPUTS else None,
    )


def family(name: str, parameters: Mapping[str, Any]) -> Family:
    """The member of a family that has these PARAMETERS. Runs of format 1 lack "signed"."""
    makers: dict[str, Callable[..., Family]] = {
        "adder": _adder,
        "multiplier": _multiplier,
        "parity": _parity,
        "multiplexer": _multiplexer,
        "knapsack": _knapsack,
    }
    parameters = {"signed": False, **parameters}
    return makers[name](*(int(parameters[key]) for key in PARAMETERS[name]))
