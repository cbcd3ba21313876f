"""Verilog modules for a library's cells, made from their Liberty functions."""

from collections.abc import Container, Iterable, Mapping

from gpforge_plugins.circuits.cells.functions import formula
from gpforge_plugins.circuits.cells.library import Outline, Pin, RegisterCell

STATE = "gpforge_state"
"""The variable in which the model of a flip-flop or a latch holds its bit."""


def models(
    outlines: Mapping[str, Outline], registers: Iterable[RegisterCell] = (), empty: Container[str] = ()
) -> str:
    """A module for each cell. The `empty`, and those with no tables that are not `registers`, are black boxes."""
    behaviours, modules = {register.name: _behaviour(register) for register in registers}, []
    for name, (_, inputs, outputs, tables) in outlines.items():
        pins = [f"\\{pin} " for pin in inputs]
        ports = [*(f"input {pin}" for pin in pins), *(f"output \\{pin} " for pin in outputs)]
        body = [f"assign \\{pin} = {_expression(table, pins)};" for pin, table in zip(outputs, tables)]
        body = behaviours.get(name, [] if name in empty else body)
        head = "(* blackbox *) " * (not body) + f"module \\{name} ({', '.join(ports)});"
        modules.append("\n  ".join([head, *body]) + "\nendmodule\n")
    return "".join(modules)


def _expression(table: int, pins: list[str]) -> str:
    text = formula(table, pins, "~&|")
    return f"1'b{text}" if text in ("0", "1") else text


def _value(pin: Pin) -> str:
    return "~" * pin.inverted + f"\\{pin.name} "


def settings(instance: str, flipped: bool, waits: int, initial: int | None) -> list[str]:
    """Verilog that makes a register's model comparable with the source's variable.

    If `flipped`, STATE shows the complement of what the cell stores; its pins behave as ever. Bit 0 of `waits`
    is for the clear and bit 1 for the preset: one that takes over from the other then waits for the next
    event, as it does in an `always` block.
    """
    values = {"FLIPPED": int(flipped) or None, "WAITS": waits or None, "INITIAL": initial}
    return [f"defparam {instance}.{name} = {value};" for name, value in values.items() if value is not None]


def _behaviour(cell: RegisterCell) -> list[str]:
    """The cell looks at its pins once the gates before it have stopped changing, so it sees no glitches.

    With its other inputs anywhere but where we tie them, it stores x.
    """
    data = "".join(f"\\{name} != 1'b{value} ? 1'bx : " for name, value in cell.tied) + _value(cell.data)
    clock = _value(cell.clock)
    controls = ", ".join(f"{_value(pin)}=== 1'b1" if pin else "1'b0" for pin in (cell.preset, cell.clear))
    watched = filter(None, (cell.clock, cell.clear, cell.preset, cell.data if cell.latch else None))
    samples = clock if cell.latch else f"{clock}!== _clock && ({clock}=== 1'b1 || _clock === 1'b0)"
    forced = "_now[1]" if cell.both[0] == "H" else "~_now[0]"
    return [
        "parameter [0:0] FLIPPED = 0, INITIAL = 1'bx;",
        "parameter [1:0] WAITS = 0;",
        f"reg {STATE} = INITIAL, _clock;",
        "reg [1:0] _now, _before = 0;",
        "always begin",
        f"  #0 _now = {{{controls}}};",
        f"  if (|(_now & ~_before & ~(|(_before & ~_now) ? WAITS : 2'b0)) || {samples})",
        f"    {STATE} <= FLIPPED ^ (|_now ? {forced} : {data});",
        f"  {{_before, _clock}} = {{_now, {clock}}};",
        f"  @({' or '.join(_value(pin._replace(inverted=False)) for pin in watched)});",
        "end",
        *(f"assign \\{pin.name} = {'~' * pin.inverted}{STATE} ^ FLIPPED;" for pin in cell.outputs),
    ]
