"""Builds networks of AND and XOR gates with free inverters, folding what is trivial or repeated."""

import heapq
from collections.abc import Callable, Iterable, Sequence

from gpforge_plugins.circuits.network.network import AND, XOR, Network, with_inverted

FALSE, TRUE = 0, 1
_ANDS = [[with_inverted(AND, a, b) for b in (0, 1)] for a in (0, 1)]


class Xaig:
    """Signals are literals, as a Network's outputs are; `x ^ 1` inverts one."""

    def __init__(self, inputs: int, xor_gates: bool = True) -> None:
        self.inputs = [2 * (1 + number) for number in range(inputs)]
        self.xor_gates = xor_gates
        self.gates: list[tuple[int, int, int, int]] = []
        self.levels = [0] * (inputs + 1)
        self._known: dict[tuple[int, int, int, int], int] = {}

    def _gate(self, table: int, a: int, b: int) -> int:
        gate = (table, a >> 1, b >> 1, 0)
        if gate not in self._known:
            self._known[gate] = 2 * len(self.levels)
            self.gates.append(gate)
            self.levels.append(1 + max(self.levels[a >> 1], self.levels[b >> 1]))
        return self._known[gate]

    def and_(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        if a == FALSE or a == b ^ 1:
            return FALSE
        return b if a in (TRUE, b) else self._gate(_ANDS[a & 1][b & 1], a, b)

    def or_(self, a: int, b: int) -> int:
        return self.and_(a ^ 1, b ^ 1) ^ 1

    def xor(self, a: int, b: int) -> int:
        a, b, inverted = min(a, b) & ~1, max(a, b) & ~1, (a ^ b) & 1
        if a in (FALSE, b):
            return a ^ b ^ inverted
        if self.xor_gates:
            return self._gate(XOR, a, b) ^ inverted
        return self.and_(self.and_(a, b) ^ 1, self.or_(a, b)) ^ inverted

    def mux(self, select: int, high: int, low: int) -> int:
        if high == low or high == low ^ 1:
            return low if high == low else self.xor(select, low)
        if TRUE in (high, low):
            return self.or_(select, low) if high == TRUE else self.or_(select ^ 1, high)
        return self.or_(self.and_(select, high), self.and_(select ^ 1, low))

    def add(self, a: int, b: int, carry: int = FALSE) -> tuple[int, int]:
        """The sum and the carry of a full adder: five gates, or seven AND gates."""
        either, both = self._half_add(a, b)
        total, passed = self._half_add(either, carry)
        return total, self.or_(both, passed)

    def _half_add(self, a: int, b: int) -> tuple[int, int]:
        if self.xor_gates:
            return self.xor(a, b), self.and_(a, b)
        both = self.and_(a, b)
        return self.and_(both ^ 1, self.or_(a, b)), both

    def tree(self, join: Callable[[int, int], int], literals: Iterable[int], empty: int) -> int:
        """Join the literals in pairs, shallowest first."""
        heap = sorted((self.levels[literal >> 1], literal) for literal in literals)
        while len(heap) > 1:
            joined = join(heapq.heappop(heap)[1], heapq.heappop(heap)[1])
            heapq.heappush(heap, (self.levels[joined >> 1], joined))
        return heap[0][1] if heap else empty

    def look_up(self, table: int, arguments: Sequence[int]) -> int:
        """Any function of a few literals, by its table."""
        if not arguments:
            return table & 1
        half = 1 << (len(arguments) - 1)
        low, high = (self.look_up(table >> shift, arguments[:-1]) for shift in (0, half))
        return self.mux(arguments[-1], high, low)

    def include(self, net: Network, inputs: Sequence[int] = ()) -> list[int]:
        """Copy a network in, over these literals or else the inputs, and return the literal of each of its nodes."""
        nodes = [FALSE, *(inputs or self.inputs)]
        for table, *arguments in net.gates.tolist():
            nodes.append(self.look_up(table, [nodes[at] for at in arguments[: 3 if arguments[2] else 2]]))
        return nodes

    def outputs_of(self, net: Network, inputs: Sequence[int] = ()) -> list[int]:
        nodes = self.include(net, inputs)
        return [nodes[literal >> 1] ^ (literal & 1) for literal in net.outputs.tolist()]

    def net(self, outputs: Sequence[int]) -> Network:
        return Network.of(len(self.inputs), self.gates, outputs)


def lift(net: Network, xor_gates: bool) -> Network:
    """The same function in AND gates, and XOR gates if they are allowed, with free inverters."""
    xaig = Xaig(net.inputs, xor_gates)
    return xaig.net(xaig.outputs_of(net))
