"""Turns Verilog expressions into gates, bit by bit, under Verilog's rules of width."""

import re
from typing import Any, NoReturn

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.netlist import Netlist, Signal
from gpforge_plugins.circuits.network.network import AND, NOT, OR, XOR, with_inverted
from gpforge_plugins.exporters.ports import Port

_BITWISE = {"And": AND, "Or": OR, "Xor": XOR, "Xnor": XOR ^ 0xFF}
_REDUCTIONS = {"Uand": (AND, False), "Unand": (AND, True), "Uor": (OR, False), "Unor": (OR, True)}
_REDUCTIONS |= {"Uxor": (XOR, False), "Uxnor": (XOR, True), "Ulnot": (OR, True)}
_LOGICAL = {"Land": AND, "Lor": OR}
_MULTIPLEXER = 0xCA
_WIDEST = 1 << 16


def kind(node: Any) -> str:
    return type(node).__name__


class Scope:
    """The wires of one instance of a module. Bits are listed from the least significant."""

    def __init__(self, netlist: Netlist, prefix: str) -> None:
        self.netlist, self.prefix = netlist, prefix
        self.wires: dict[str, Port] = {}
        self.parameters: dict[str, Any] = {}
        self.line = 1
        """The line of the statement at hand."""

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(cause, self.netlist.file, self.line)

    def bits_of(self, name: str) -> list[Signal]:
        name = name.removeprefix("\\")
        wire = self.wires.get(name, Port(name, False))
        return list(wire.bits(self.prefix + name, "{} [{}]"))

    def number(self, node: Any) -> int:
        if kind(node) == "Identifier" and node.name in self.parameters:
            return self.number(self.parameters[node.name])
        if kind(node) in ("Plus", "Minus", "Times"):
            a, b = self.number(node.left), self.number(node.right)
            return {"Plus": a + b, "Minus": a - b, "Times": a * b}[kind(node)]
        if kind(node) != "IntConst":
            self.refuse("an index, a range or a count must be a constant")
        return self._constant(node.value)[0]

    def _constant(self, text: str) -> tuple[int, int]:
        found = re.fullmatch(r"(?:(\d*)'([bodh]))?([0-9a-f]+)", text.lower().replace("_", ""))
        try:
            if found is None or int(found[1] or 32) > _WIDEST:
                raise ValueError
            return int(found[3], {"b": 2, "o": 8, "h": 16}.get(found[2], 10)), int(found[1] or 32)
        except ValueError:
            self.refuse(f"the constant {text} is not supported; use unsigned ones, without x or z")

    def target(self, node: Any) -> list[Signal]:
        """The wires that a name, a selection or a concatenation stands for."""
        if kind(node) in ("Concat", "LConcat"):
            return [bit for part in reversed(node.list) for bit in self.target(part)]
        if kind(node) == "Identifier" and node.scope is None:
            return self.bits_of(node.name)
        if kind(node) not in ("Pointer", "Partselect") or kind(node.var) != "Identifier":
            self.refuse(f"{kind(node)} is not supported: only wires, gates and bitwise operators are")
        name = node.var.name.removeprefix("\\")
        wire = self.wires.get(name)
        ends = [
            self.number(end) for end in ((node.ptr,) if kind(node) == "Pointer" else (node.lsb, node.msb))
        ]
        if wire is None or wire.msb is None or any(end not in wire.indexes for end in ends):
            self.refuse(f"{name} has no bit {' or '.join(map(str, ends))}")
        low, high = wire.indexes.index(ends[0]), wire.indexes.index(ends[-1])
        if low > high:
            self.refuse(f"the selection from {name} runs against its declared order")
        return self.bits_of(name)[low : high + 1]

    def width(self, node: Any) -> int:
        what = kind(node)
        if what in _BITWISE:
            return max(map(self.width, _chain(node)))
        if what in ("Unot", "Cond"):
            return max(
                map(self.width, (node.right,) if what == "Unot" else (node.true_value, node.false_value))
            )
        if what in ("Concat", "Repeat"):
            parts = node.list if what == "Concat" else [node.value]
            return sum(map(self.width, parts)) * (1 if what == "Concat" else self.number(node.times))
        if what == "Identifier" and node.name in self.parameters:
            return self.width(self.parameters[node.name])
        if what in (*_REDUCTIONS, *_LOGICAL, "Eq", "NotEq"):
            return 1
        return self._constant(node.value)[1] if what == "IntConst" else len(self.target(node))

    def value(self, node: Any, width: int | None = None) -> list[Signal]:
        """The low `width` bits of an expression, whose operands are first extended to that width."""
        width = self.width(node) if width is None else width
        if width > _WIDEST:
            self.refuse(f"an expression is {width:,} bits wide, and the limit is {_WIDEST:,}")
        bits = self._bits(node, width)[:width]
        return bits + [self.netlist.constant(0, self.line) for _ in range(width - len(bits))]

    def _bits(self, node: Any, width: int) -> list[Signal]:
        what, gate, line = kind(node), self.netlist.gate, self.line
        if what in _BITWISE or (what == "Unot" and kind(node.right) in _BITWISE):
            return self._bitwise(node.right if what == "Unot" else node, width, what == "Unot")
        if what == "Unot":
            return [gate(NOT, (bit,), line) for bit in self.value(node.right, width)]
        if what == "Cond":
            select = self._truth(node.cond)
            pairs = zip(self.value(node.false_value, width), self.value(node.true_value, width))
            return [gate(_MULTIPLEXER, (low, high, select), line) for low, high in pairs]
        if what in _REDUCTIONS:
            table, inverted = _REDUCTIONS[what]
            return [self.netlist.join(table, self.value(node.right), line, inverted)]
        if what in _LOGICAL:
            return [self.netlist.join(_LOGICAL[what], map(self._truth, _chain(node)), line)]
        if what in ("Eq", "NotEq"):
            both = max(self.width(node.left), self.width(node.right))
            differ = [
                gate(XOR, pair, line)
                for pair in zip(self.value(node.left, both), self.value(node.right, both))
            ]
            return [self.netlist.join(OR, differ, line, what == "Eq")]
        if what == "Concat":
            return [bit for part in reversed(node.list) for bit in self.value(part)]
        if what == "Repeat":
            return self.value(node.value) * min(self.number(node.times), width)
        if what == "IntConst":
            value, size = self._constant(node.value)
            return [self.netlist.constant(value >> at & 1, line) for at in range(min(size, width))]
        if what == "Identifier" and node.name in self.parameters:
            return self.value(self.parameters[node.name])
        return self.target(node)

    def _truth(self, node: Any) -> Signal:
        return self.netlist.join(OR, self.value(node), self.line)

    def _bitwise(self, node: Any, width: int, inverted: bool) -> list[Signal]:
        """Inverters next to a gate join it, so that `~(a & b)` is one NAND gate."""

        def operand(part: Any) -> tuple[list[Signal], int]:
            joins = kind(part) == "Unot" and kind(part.right) not in _BITWISE
            return self.value(part.right if joins else part, width), joins

        (bits, flipped), *others = map(operand, _chain(node))
        for count, (other, other_flipped) in enumerate(others, 1):
            table = with_inverted(_BITWISE[kind(node)], flipped, other_flipped)
            table ^= 0xFF * (inverted and count == len(others))
            bits, flipped = [self.netlist.gate(table, pair, self.line) for pair in zip(bits, other)], 0
        return bits


def _chain(node: Any) -> list[Any]:
    """The operands of `a | b | c | ...`, which may be too many to recurse over."""
    operands, what = [], kind(node)
    while kind(node) == what:
        operands.append(node.right)
        node = node.left
    return [node, *reversed(operands)]
