"""Draws a circuit as SVG, with the gates in columns by depth."""

from collections.abc import Sequence
from html import escape
from statistics import fmean

from gpforge.plugin import Figure, Program
from gpforge_plugins.circuits.network.network import AND, NOT, OR, XOR, with_inverted
from gpforge_plugins.primitives.gates import table_of

_MOST_GATES = 150
_COLUMN, _ROW = 112, 46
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
Place = tuple[int, int]


def _layout(program: Program) -> tuple[list[Place], int, int]:
    """Each node's column and row; and how many of each there are, with a last column for the outputs.

    A gate takes the free row that is nearest the middle of its sources.
    """
    levels: list[int] = []
    for node in program.nodes:
        levels.append(max((levels[at] + 1 for at in node.args), default=0))
    height = max(len(program.outputs), *map(levels.count, set(levels)))
    rows: dict[int, int] = {}
    for level in range(max(levels) + 1):
        members = sorted(
            (at for at in range(len(levels)) if levels[at] == level), key=lambda at: program.nodes[at].value
        )
        free = list(range(height))
        for rank, at in enumerate(members):
            args = program.nodes[at].args
            wanted = fmean(rows[arg] for arg in args) if args else (rank + 0.5) * height / len(members) - 0.5
            rows[at] = min(free, key=lambda row, wanted=wanted: abs(row - wanted))  # type: ignore[misc]
            free.remove(rows[at])
    return [(levels[at], rows[at]) for at in range(len(levels))], max(levels) + 2, height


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
    """The drawing, or a note that the circuit is too large to draw."""
    if len(program.nodes) > _MOST_GATES:
        note = f"Not drawn above {_MOST_GATES} signals. Use: gpforge export --format dot"
        return [
            Figure(
                "Schematic",
                f'<svg width="480" viewBox="0 0 480 30"><text y="20" font-size="13">{note}</text></svg>',
            )
        ]
    places, columns, height = _layout(program)
    left, right = (20 + 7 * min(max(map(len, names)), 20) for names in (inputs, outputs))
    points = [(left + _COLUMN * column, 26 + _ROW * row) for column, row in places]
    wires, shapes, end = [], [], left + _COLUMN * (columns - 1) - 20

    def wire(source: int, x: int, y: int, into: int) -> None:
        (start, level), colour = points[source], _WIRE_COLOURS[source % len(_WIRE_COLOURS)]
        middle = (start + 20 + x) // 2
        wires.append(
            f'<path d="M{start} {level}h20C{middle} {level} {middle} {y} {x} {y}h{into}" stroke="{colour}"/>'
        )

    for node, (x, y) in zip(program.nodes, points):
        if not node.args:
            label = (
                inputs[node.value] if node.op == "input" else str(int(node.op == "one" or bool(node.value)))
            )
            shapes.append(f'<text x="{x - 4}" y="{y + 4}" text-anchor="end">{escape(label[:20])}</text>')
            continue
        for position, source in enumerate(node.args):
            wire(source, x - 30, y + {1: 0, 2: 14 * position - 7, 3: 11 * position - 11}[len(node.args)], 24)
        drawing = _gate(table_of(program.primitives[node.op]), node.op, len(node.args))
        shapes.append(
            f'<g transform="translate({x} {y})" fill="#fff" stroke="#222" stroke-width="1.3">{drawing}</g>'
        )
    for rank, k in enumerate(sorted(range(len(outputs)), key=lambda k: places[program.outputs[k]][1])):
        y = 26 + round(_ROW * ((rank + 0.5) * height / len(outputs) - 0.5))
        wire(program.outputs[k], end - 6, y, 6)
        shapes.append(f'<text x="{end + 4}" y="{y + 4}">{escape(outputs[k][:20])}</text>')
    size = f'width="{end + right}" viewBox="0 0 {end + right} {_ROW * height + 8}"'
    size += ' font-family="sans-serif" font-size="12"'
    return [
        Figure(
            "Schematic", f'<svg role="img" {size}><g fill="none">{"".join(wires)}</g>{"".join(shapes)}</svg>'
        )
    ]
