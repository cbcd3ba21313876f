"""Cuts a netlist into stages of about equal delay, with registers between them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gpforge_plugins.formulas.fixed_point.netlist import Wire
from gpforge_plugins.formulas.fixed_point.printing import in_reading_order


class Stage(NamedTuple):
    """Logic, and the registers that follow it. A register is a wire whose op is "register"."""

    wires: list[Wire]
    registers: list[Wire]


def pipelined(outputs: Sequence[Wire], count: int) -> tuple[list[Stage], list[Wire]]:
    """The stages, and the wires that hold the outputs `count` clocks after their inputs. With 0, one stage."""
    wires = in_reading_order(outputs)
    if not count:
        return [Stage(wires, [])], list(outputs)
    short, enough = 0.0, sum(map(_delay, wires))
    for _ in range(30):
        period = (short + enough) / 2
        fits = max(_schedule(wires, period).values(), default=0) < count
        short, enough = (short, period) if fits else (period, enough)
    places, stages = _schedule(wires, enough + 1e-9), [Stage([], []) for _ in range(count)]
    copies: dict[tuple[Wire, int], Wire] = {}

    def in_stage(wire: Wire, stage: int) -> Wire:
        if wire.op != "constant" and (wire, stage) not in copies:
            earlier = in_stage(wire, stage - 1)
            copies[wire, stage] = replace(
                wire, op="register", args=(earlier,), name=f"{wire.name}_q{stage}", note=""
            )
            stages[stage - 1].registers.append(copies[wire, stage])
        return copies.get((wire, stage), wire)

    for wire, stage in places.items():
        args = tuple(in_stage(arg, stage) for arg in wire.args)
        copies[wire, stage] = replace(wire, args=args) if args else wire
        stages[stage].wires.append(copies[wire, stage])
    return stages, [in_stage(output, count) for output in outputs]


def _schedule(wires: Sequence[Wire], period: float) -> dict[Wire, int]:
    """Each wire's stage: the first in which it settles within the period, or is the first logic of that stage."""
    settled: dict[Wire, tuple[int, float]] = {}
    for wire in wires:
        stage, time = max((settled[arg] for arg in wire.args if arg in settled), default=(0, 0.0))
        delay = _delay(wire)
        settled[wire] = (
            (stage + 1, delay) if time and delay and time + delay > period else (stage, time + delay)
        )
    return {wire: stage for wire, (stage, _) in settled.items()}


def _delay(wire: Wire) -> float:
    """Roughly, in LUTs; a carry crosses eight bits in the time of one."""
    match wire.op:
        case "port" | "field":
            return 0.0
        case "sum":
            addend, moves = wire.value
            terms = len(moves) + bool(addend or moves[0][0] < 0)
            return 0.0 if terms == 1 else 1.7 * math.log2(terms - 1) + 1 + wire.width / 8
        case "product":
            return 1.7 * math.log2(min(arg.width for arg in wire.args)) + 1 + wire.width / 8
        case "rows":
            return 1.5 * wire.args[1].width + wire.args[0].width / 8
        case "entry" | "offset":
            return 1 + math.log2(len(wire.value[0].sizes)) / 2
        case "left" | "right":
            return wire.args[1].width
    return 1 + (wire.op != "select") * wire.args[0].width / 8
