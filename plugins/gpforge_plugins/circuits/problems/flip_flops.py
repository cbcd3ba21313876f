"""Maps a design's flip-flops and latches to a library's cells.

Each becomes a black box. The inverters and gates that adapt it join the core, where the search sees them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from gpforge.plugin import InputError
from gpforge_plugins.circuits.cells.library import INVERTER, Library, RegisterCell
from gpforge_plugins.circuits.cells.library import Pin as CellPin
from gpforge_plugins.circuits.formats.circuit import Circuit, tabulated
from gpforge_plugins.circuits.formats.state import BlackBox, Pin, Register, State
from gpforge_plugins.circuits.network.counting import counted
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.exporters.ports import bit_names, split_bit

DATA_INVERSION = 0.5
"""What an inversion of the data or the output costs, in inverters: the logic absorbs many."""
CONTROL_INVERSION = 0.1
"""The same for a clock or a reset, whose inverter many registers share."""


class Placement(NamedTuple):
    """The instance that holds a register. `cells.models.settings` explains the other two."""

    name: str
    flipped: bool
    waits: int


class _Need(NamedTuple):
    """All that the choice of a cell depends on. `forced` has the active level for each value that is forced."""

    is_latch: bool
    level: int
    forced: tuple[int | None, int | None]


class _Choice(NamedTuple):
    cost: float
    cell: RegisterCell
    output: CellPin
    flipped: bool
    """Whether the cell stores the complement of the register."""


def _choices(need: _Need, library: Library) -> Iterator[_Choice]:
    inverter = library.cell_areas[library.smallest[1, INVERTER]]
    for cell in library.registers:
        for flipped in (False, True) if cell.latch == need.is_latch else ():
            pins = (cell.preset, cell.clear) if flipped else (cell.clear, cell.preset)
            controls = [(cell.clock, need.level), *zip(pins, need.forced)]
            if all(pin or level is None for pin, level in controls):
                mismatches = sum(pin.inverted == level for pin, level in controls if pin)
                for output in cell.outputs:
                    inversions = (cell.data.inverted != flipped) + (output.inverted != flipped)
                    extra = DATA_INVERSION * inversions + CONTROL_INVERSION * mismatches
                    yield _Choice(cell.area + inverter * extra, cell, output, flipped)


def _need_of(register: Register) -> _Need:
    levels = [[reset.level for reset in register.resets if reset.value in (value, None)] for value in (0, 1)]
    clear, preset = (found[0] if found else None for found in levels)
    return _Need(register.is_latch, register.level, (clear, preset))


def _missing(need: _Need, name: str, library: Library) -> InputError:
    controls = [word for word, level in zip(("reset", "set"), need.forced) if level is not None]
    kind = "latch" if need.is_latch else "D flip-flop"
    kind += f" with an asynchronous {' and '.join(controls)}" * bool(controls)
    return InputError(f"{name} needs a {kind}, and the library {library.name} has no usable one")


def _inputs_of(register: Register, choice: _Choice, xaig: Xaig, core: list[int]) -> dict[str, int]:
    """The literal for each input pin of the cell. `core` has those of the core's outputs."""
    cell, forced, stronger = choice.cell, [FALSE, FALSE], FALSE
    settles = _settles_as(register, choice)
    for reset in register.resets:
        active = core[reset.control] ^ 1 ^ reset.level
        value = (int(reset.value or 0) if reset.load is None else core[reset.load]) ^ choice.flipped
        wins = active if settles else xaig.and_(active, stronger ^ 1)
        forced = [xaig.or_(forced[to], xaig.and_(wins, value ^ 1 ^ to)) for to in (0, 1)]
        stronger = xaig.or_(stronger, active)
    wanted = (
        (cell.clock, core[register.clock] ^ 1 ^ register.level),
        (cell.data, core[register.data] ^ choice.flipped),
        *zip((cell.clear, cell.preset), forced),
    )
    tied = {name: TRUE if value else FALSE for name, value in cell.tied}
    return {pin.name: literal ^ pin.inverted for pin, literal in wanted if pin} | tied


def _settles_as(register: Register, choice: _Choice) -> bool:
    """Whether the cell by itself lets the stronger of a set and a reset win, so that no gate is needed."""
    values = [reset.value for reset in register.resets]
    if values not in ([0, 1], [1, 0]):
        return False
    stored = bool(values[0]) != choice.flipped
    state, complement = choice.cell.both
    return state == "LH"[stored] and (not choice.output.inverted or complement == "HL"[stored])


def _waits(register: Register, choice: _Choice) -> int:
    """The cell's controls that gates of ours make active, when a stronger one ends or a loaded value changes."""
    if any(reset.load is not None for reset in register.resets):
        return 0b11
    return sum({1 << (int(reset.value or 0) ^ choice.flipped) for reset in register.resets[1:]})


def _instance_name(register: str, taken: set[str]) -> str:
    """count[3] is held by count_reg[3], as other synthesis tools name it."""
    stem, index = split_bit(register)
    while (name := f"{stem}_reg" + f"[{index}]" * (index is not None)) in taken:
        stem += "_"
    taken.add(name)
    return name


def lost_initial_values(unmapped: CircuitSpec | None) -> str:
    """What to tell the user of registers that have initial values; "" if there are none."""
    names = (
        [unmapped.inputs[r.output] for r in unmapped.state.registers if r.initial is not None]
        if unmapped
        else []
    )
    listed = ", ".join(names[:3] + ["..."] * (len(names) > 3))
    lost = f"the initial values of {counted(len(names), 'register bit')} ({listed}) are LOST"
    return f"{lost}, as cells power up at random; give them a reset" * bool(names)


def map_registers(circuit: Circuit, library: Library) -> tuple[Circuit, list[Placement]]:
    """The design with cells for registers; and where each register went."""
    assert circuit.net is not None
    state, names = circuit.state, circuit.bits(False)
    cheapest = cache(lambda need: min(_choices(need, library), key=lambda choice: choice.cost, default=None))
    xaig, choices = Xaig(circuit.net.inputs), []
    for register in state.registers:
        if (choice := cheapest(_need_of(register))) is None:
            raise _missing(_need_of(register), names[register.output], library)
        xaig.inputs[register.output] ^= choice.flipped != choice.output.inverted
        choices.append(choice)
    core = xaig.outputs_of(circuit.net)
    outputs, labels = core[: len(bit_names(circuit.ports, True))], list[str]()
    numbers: dict[int, int] = {}

    def output(literal: int, label: str) -> int:
        if literal not in numbers:
            numbers[literal] = len(outputs)
            outputs.append(literal)
            labels.append(label)
        return numbers[literal]

    old = circuit.bits(True)
    boxes = [
        box._replace(
            pins=tuple(
                pin
                if pin.is_output
                else pin._replace(bits=tuple(output(core[at], old[at]) for at in pin.bits))
                for pin in box.pins
            )
        )
        for box in state.boxes
    ]
    taken, placed = {*names, *old, *(port.name for port in circuit.ports), *(box.name for box in boxes)}, []
    for register, choice in zip(state.registers, choices):
        name = _instance_name(names[register.output], taken)
        inputs = _inputs_of(register, choice, xaig, core)
        pins = [Pin(pin, False, (output(literal, f"{name}.{pin}"),)) for pin, literal in inputs.items()]
        pins.append(Pin(choice.output.name, True, (register.output,)))
        boxes.append(BlackBox(choice.cell.name, name, f"\\{name} ", {}, tuple(sorted(pins))))
        placed.append(Placement(name, choice.flipped, _waits(register, choice)))
    net, state = xaig.net(outputs), State(boxes=tuple(boxes), vectors=state.vectors)
    return replace(
        circuit, table=tabulated(net), net=net, state=state, inner_outputs=labels, aliases={}
    ), placed
