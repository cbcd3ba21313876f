"""What the Verilog and the C share: names for the wires, their comments, and the grouping of tables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gpforge.codegen import Names
from gpforge_plugins.formulas.fixed_point.netlist import Segments, Wire, in_order
from gpforge_plugins.formulas.fixed_point.request import Format

_COMMENT_COLUMN = 64


class Line(NamedTuple):
    """Code, and the comment that goes beside it."""

    code: str
    comment: str = ""


def in_reading_order(outputs: Iterable[Wire]) -> list[Wire]:
    """The wires that the outputs need: the saturated inputs, and then each wire after its arguments."""
    return sorted(in_order(outputs), key=lambda each: not _is_input(each))


def _is_input(wire: Wire) -> bool:
    return wire.op == "port" or (wire.op == "clamp" and wire.args[0].op == "port")


def identifiers(wires: Sequence[Wire], names: Names) -> dict[Wire, str]:
    """A distinct identifier for each wire but the ports."""
    return {each: names.add(each.name) for each in wires if each.op != "port"}


def meaning(wire: Wire) -> str:
    """The wire's format, and what it holds."""
    return f"{Format(wire.width, wire.fraction, wire.signed)!s:8} {wire.note}".rstrip()


def table_of(wire: Wire) -> tuple[Wire, Segments] | None:
    """What the wires that one look-up gives have in common."""
    return (wire.args[0], wire.value[0]) if wire.op in ("entry", "offset") else None


def look_ups(wires: Iterable[Wire]) -> dict[Wire, list[Wire]]:
    """The wires of each look-up, in the order of their names, by the first of them to be needed."""
    groups: dict[tuple[Wire, Segments], list[Wire]] = {}
    for each in wires:
        if table := table_of(each):
            groups.setdefault(table, []).append(each)
    return {group[0]: sorted(group, key=lambda each: each.name) for group in groups.values()}


def table_stem(group: Sequence[Wire]) -> str:
    """The name of the operation that a look-up serves."""
    return group[0].name.rpartition("_")[0] or group[0].name


def aligned(lines: Sequence[Line], form: str) -> list[str]:
    """The lines with their comments in a column. `form` makes a comment of a text."""
    column = max(
        (len(code) for code, comment in lines if comment and len(code) <= _COMMENT_COLUMN), default=0
    )
    return [f"{code:{column}}  {form.format(comment)}" if comment else code for code, comment in lines]


def in_paragraphs(wires: Sequence[Wire], blocks: Sequence[list[Line]]) -> list[Line]:
    """Each wire's lines, with an empty line between those of one operation and the next."""
    lines, previous = list[Line](), None
    for each, block in zip(wires, blocks):
        operation = "" if _is_input(each) else each.name.partition("_")[0]
        if block:
            lines += [Line("")] * (previous not in (None, operation)) + block
            previous = operation
    return lines
