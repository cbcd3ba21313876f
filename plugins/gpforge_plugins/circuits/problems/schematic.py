"""Draws a circuit as SVG, with the gates in columns by depth, and the wires between them."""

import math
from collections.abc import Sequence
from html import escape
from statistics import fmean

from gpforge.plugin import Figure, Program
from gpforge_plugins.circuits.network.network import AND, NOT, OR, XOR, with_inverted
from gpforge_plugins.primitives.gates import table_of

_MOST_GATES = 150
_COLUMN, _MARGIN = 112, 26
_GATE_ROOM, _WIRE_ROOM = 23, 6
"""The space kept free above and below a gate, and a passing wire."""
_BODIES = {
    AND: "M-16 -14h16a14 14 0 0 1 0 28h-16z",
    OR: "M-18 -14q22 0 32 14q-10 14 -32 14q8 -14 0 -28z",
    XOR: "M-14 -14q18 0 28 14q-10 14 -28 14q8 -14 0 -28zM-19 -14q8 14 0 28q8 -14 0 -28",
}
_SYMBOLS = {
    with_inverted(body, a, b) ^ 0xFF * out: (body, a, b, out)
    for a, b, out in ((1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0))
    for body in _BODIES
}
"""For each table of two inputs, the body and the bubbles that draw it; the plainest comes last, and wins."""
_WIRE_COLOURS = ("#2563a8", "#2f8f5b", "#b3541e", "#8a4a9e", "#55606e")


def _spread(wanted: dict[int, float], room: dict[int, int]) -> dict[int, int]:
    """Heights in the order of those wanted, and near them, with each signal's room kept free."""
    heights, free = {}, -math.inf
    for at in sorted(wanted, key=wanted.__getitem__):
        heights[at] = max(wanted[at], free + room[at])
        free = heights[at] + room[at]
    lift = fmean(heights[at] - wanted[at] for at in heights) if heights else 0
    return {at: round(height - lift) for at, height in heights.items()}


def _layout(program: Program) -> tuple[list[int], list[dict[int, int]]]:
    """Each node's column; and for each column, the height of its gates and of the wires that pass through.

    As in Sugiyama's method, a long wire takes a place of its own in every column that it crosses, so it
    never runs through a gate. The last column holds the outputs, by their numbers.
    """
    nodes, levels = program.nodes, list[int]()
    for node in nodes:
        levels.append(max((levels[at] + 1 for at in node.args), default=0))
    last = {
        at: levels[reader]
        for reader in sorted(range(len(nodes)), key=levels.__getitem__)
        for at in nodes[reader].args
    }
    last |= dict.fromkeys(program.outputs, max(levels) + 1)
    first = sorted((at for at in range(len(nodes)) if not levels[at]), key=lambda at: nodes[at].value)
    columns = [{at: 2 * _GATE_ROOM * rank for rank, at in enumerate(first)}]
    for level in range(1, max(levels) + 1):
        before = columns[-1]
        passing = {at: float(height) for at, height in before.items() if last.get(at, 0) > level}
        gates = {
            at: fmean(before[a] for a in node.args) for at, node in enumerate(nodes) if levels[at] == level
        }
        room = dict.fromkeys(passing, _WIRE_ROOM) | dict.fromkeys(gates, _GATE_ROOM)
        columns.append(_spread(passing | gates, room))
    ends = {k: float(columns[-1][at]) for k, at in enumerate(program.outputs)}
    columns.append(_spread(ends, dict.fromkeys(ends, 2 * _WIRE_ROOM)))
    top = min(height for column in columns for height in column.values()) - _MARGIN
    return levels, [{at: height - top for at, height in column.items()} for column in columns]


def _bubble(x: int, y: int) -> str:
    return f'<circle cx="{x}" cy="{y}" r="3"/>'


def _gate(table: int, name: str, arity: int) -> str:
    if arity == 2 and table in _SYMBOLS:
        body, a, b, out = _SYMBOLS[table]
        return (
            f'<path d="{_BODIES[body]}"/>' + _bubble(-19, -7) * a + _bubble(-19, 7) * b + _bubble(17, 0) * out
        )
    if table == NOT:
        return '<path d="M-14 -10l26 10l-26 10z"/>' + _bubble(15, 0)
    label = f'<text y="3" font-size="8" text-anchor="middle" stroke="none" fill="#222">{escape(name)}</text>'
    return f'<rect x="-20" y="-17" width="40" height="34" rx="3"/>{label}'


def schematic(program: Program, inputs: Sequence[str], outputs: Sequence[str]) -> list[Figure]:
    """The drawing; none if the circuit is too large to follow."""
    if len(program.nodes) > _MOST_GATES or not 0 < len(outputs) <= _MOST_GATES:
        return []
    levels, columns = _layout(program)
    used = [inputs[node.value] for node in program.nodes if node.op == "input"]
    left, right = (20 + 7 * min(max(map(len, names), default=1), 20) for names in (used, outputs))
    wires, shapes = [], []

    def wire(source: int, column: int, y: int, into: int) -> None:
        """From the column before, to the edge of this one, and so far into it."""
        x, level = left + _COLUMN * column - 30, columns[column - 1][source]
        middle, colour = x - (_COLUMN - 52) // 2, _WIRE_COLOURS[source % len(_WIRE_COLOURS)]
        curve = f"C{middle} {level} {middle} {y} {x} {y}"
        wires.append(f'<path d="M{x + 30 - _COLUMN} {level}h22{curve}h{into}" stroke="{colour}"/>')

    for column, heights in enumerate(columns[:-1]):
        for at, y in heights.items():
            (op, sources, value), x = program.nodes[at], left + _COLUMN * column
            if levels[at] < column:
                wire(at, column, y, 30)
            elif not sources:
                label = inputs[value] if op == "input" else str(int(op == "one" or bool(value)))
                shapes.append(f'<text x="{x - 4}" y="{y + 4}" text-anchor="end">{escape(label[:20])}</text>')
            else:
                for position, source in enumerate(sources):
                    wire(source, column, y + (0, 14 * position - 7, 11 * position - 11)[len(sources) - 1], 24)
                drawing = _gate(table_of(program.primitives[op]), op, len(sources))
                style = 'fill="#fff" stroke="#222" stroke-width="1.3"'
                shapes.append(f'<g transform="translate({x} {y})" {style}>{drawing}</g>')
    end = left + _COLUMN * (len(columns) - 1) - 24
    for k, y in columns[-1].items():
        wire(program.outputs[k], len(columns) - 1, y, 6)
        shapes.append(f'<text x="{end + 4}" y="{y + 4}">{escape(outputs[k][:20])}</text>')
    height = max(y for column in columns for y in column.values()) + _MARGIN
    size = (
        f'width="{end + right}" viewBox="0 0 {end + right} {height}" font-family="sans-serif" font-size="12"'
    )
    return [
        Figure(
            "Schematic", f'<svg role="img" {size}><g fill="none">{"".join(wires)}</g>{"".join(shapes)}</svg>'
        )
    ]
