"""What a design keeps outside the logic that is optimised: flip-flops, latches and black boxes.

That logic is the *core*. Its inputs are the bits of the input ports, and then the outputs of these
elements. Its outputs are the bits of the output ports, and then the inputs of these elements. The
numbers in the records here count the core's inputs or outputs from 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from gpforge_plugins.exporters.ports import Port


class Reset(NamedTuple):
    """While the core output `control` is at `level`, the register holds `value`, or the core output `load`."""

    control: int
    level: int
    value: int | None
    load: int | None = None


class Register(NamedTuple):
    """One bit of state. Enables and synchronous resets are part of the logic that makes `data`."""

    output: int
    """The core input that it drives, whose name is the register's."""
    data: int
    clock: int
    """The core output that clocks it, or opens it if it is a latch. Registers share these."""
    level: int = 1
    """A flip-flop samples when its clock goes to this level, and a latch is open while it is there."""
    initial: int | None = None
    is_latch: bool = False
    resets: tuple[Reset, ...] = ()
    """Its asynchronous controls, the strongest first. A latch has none."""


class Pin(NamedTuple):
    """A port of a black box: the core inputs that it drives, or the core outputs that it reads."""

    name: str
    is_output: bool
    bits: tuple[int, ...]


class BlackBox(NamedTuple):
    """An instance of a module whose inside is left alone. Parameters' values are Verilog literals."""

    module: str
    name: str
    path: str
    """Its hierarchical name in the source."""
    parameters: dict[str, str]
    pins: tuple[Pin, ...]


class Variable(NamedTuple):
    """A variable that holds state in a Verilog file, under its hierarchical name there.

    Each bit, lowest first, is the core input that it became; or "0" or "1" if it proved constant; or
    "x" if nothing needs it.
    """

    path: str
    bits: tuple[int | str, ...]


@dataclass(frozen=True)
class State:
    """All such elements of a design. It is false if there are none."""

    registers: tuple[Register, ...] = ()
    boxes: tuple[BlackBox, ...] = ()
    vectors: tuple[Port, ...] = ()
    """The ranges with which the source declares its registers."""
    variables: tuple[Variable, ...] = ()
    global_clock: int | None = None
    """The core input that stands for the clock, if the file has one that it does not name."""

    def __bool__(self) -> bool:
        return bool(self.registers or self.boxes)

    def __str__(self) -> str:
        latches = sum(register.is_latch for register in self.registers)
        counts = (
            (len(self.registers) - latches, "flip-flop", "s"),
            (latches, "latch", "es"),
            (len(self.boxes), "black box", "es"),
        )
        return ", ".join(f"{count:,} {what}{ending * (count > 1)}" for count, what, ending in counts if count)

    def controls(self) -> list[int]:
        """The core outputs that are clocks, latches' enables or asynchronous controls."""
        resets = (reset.control for register in self.registers for reset in register.resets)
        return sorted({*(register.clock for register in self.registers), *resets})

    def check(self, inputs: int, outputs: int) -> None:
        """Raise ValueError unless every number is that of an input, or an output, of such a core."""
        sides = [one.output for one in self.registers], [one.data for one in self.registers] + self.controls()
        sides[1].extend(reset.load or 0 for one in self.registers for reset in one.resets)
        for pin in (pin for box in self.boxes for pin in box.pins):
            sides[not pin.is_output].extend(pin.bits)
        if not all(0 <= at < count for side, count in zip(sides, (inputs, outputs)) for at in side):
            raise ValueError("a register or a black box is wired to nothing")

    def to_json(self) -> dict[str, Any]:
        """The records as lists, for the run file."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return data | {"vectors": [port.to_json() for port in self.vectors]}

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "State":
        """The inverse of `to_json`."""
        registers = (Register(*row) for row in data["registers"])
        boxes = (BlackBox(*row) for row in data["boxes"])
        return State(
            tuple(one._replace(resets=tuple(Reset(*row) for row in one.resets)) for one in registers),
            tuple(box._replace(pins=tuple(Pin(n, o, tuple(b)) for n, o, b in box.pins)) for box in boxes),
            tuple(Port(*row) for row in data["vectors"]),
            tuple(Variable(path, tuple(bits)) for path, bits in data["variables"]),
            data["global_clock"],
        )
