"""A library of standard cells. Times are in ns, capacitances in pF, and areas in the library's own unit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.cells.functions import MAX_PINS, cofactors, formula, widen
from gpforge_plugins.circuits.network.truth_table import Array

TABLES = ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
FOLLOWS, OPPOSES = 1, 2
"""The bits of an arc's sense: whether the output can move with the input, and against it."""
BUFFER, INVERTER = 0b10, 0b01
ZERO, ONE, WIRE = "_const0_", "_const1_", "_wire_"
"""The gates that ABC needs, and that are no cells."""
TYPICAL_FANOUT = 3


def resample(values: Array, old: Array, new: Array) -> Array:
    """Interpolate along the last axis, and continue the outermost segments past its ends."""
    if len(old) == 1:
        return np.repeat(values, len(new), -1)
    at = np.clip(np.searchsorted(old, new) - 1, 0, len(old) - 2)
    share = (new - old[at]) / (old[at + 1] - old[at])
    return values[..., at] * (1 - share) + values[..., at + 1] * share


@dataclass(frozen=True, eq=False)
class Arc:
    """The timing from one input to one output. `values` is TABLES by input slews by output loads."""

    slews: Array
    loads: Array
    values: Array

    def at(self, slews: Array, loads: Array) -> Array:
        """The tables on another grid."""
        by_load = resample(self.values, self.loads, loads)
        return resample(by_load.swapaxes(1, 2), self.slews, slews).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class Cell:
    """A combinational cell. Bit r of an output's table is its value where input i is bit i of r."""

    name: str
    area: float
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    tables: tuple[int, ...]
    capacitances: tuple[tuple[float, float], ...]
    """Of each input, as it rises and as it falls."""
    arcs: tuple[tuple[Arc, ...], ...]
    """By output, then by input."""

    def wide_table(self, output: int = 0) -> int:
        """An output's table over 64 rows."""
        return widen(self.tables[output], len(self.inputs))

    def sense(self, output: int, pin: int) -> int:
        """FOLLOWS, OPPOSES, or both."""
        low, high = cofactors(self.wide_table(output), pin)
        return FOLLOWS * bool(high & ~low) | OPPOSES * bool(low & ~high)


class Pin(NamedTuple):
    """A register's pin, and whether it is inverted: active low, or acting on the falling edge."""

    name: str
    inverted: bool


@dataclass(frozen=True)
class RegisterCell:
    """A D flip-flop, or a latch, whose `clock` is its enable."""

    name: str
    area: float
    latch: bool
    clock: Pin
    data: Pin
    clear: Pin | None
    preset: Pin | None
    outputs: tuple[Pin, ...]
    tied: tuple[tuple[str, int], ...] = ()
    """Other inputs, such as those of a scan chain, with the values that put them out of action."""
    both: tuple[str, str] = ("", "")
    """The state and its complement while clear and preset are both active: L, H, or something else."""


class Outline(NamedTuple):
    """What a netlist needs to know of any cell, usable or not. A cell that is not plain logic has no tables."""

    area: float
    inputs: Sequence[str]
    outputs: Sequence[str]
    tables: Sequence[int] = ()
    """Over 64 rows."""


class Packed(NamedTuple):
    """A library's timing, as arrays for kernels."""

    arcs: Array
    """Cells by 2 outputs by 6 inputs: the number of each arc."""
    shapes: Array
    """For each arc: its count of slews, its count of loads, and its sense."""
    slews: Array
    loads: Array
    values: Array
    """Arcs by TABLES by slews by loads."""
    capacitances: Array
    """Cells by 6 inputs by rise and fall."""


class LinearDelays(NamedTuple):
    """Delay as `intrinsic + slope * load`, each cells by 2 outputs by 6 inputs, for the slower edge."""

    intrinsic: Array
    slope: Array
    capacitance: Array
    """Cells by 6 inputs."""


@dataclass(frozen=True, eq=False)
class Library:
    """The cells that a netlist may use."""

    name: str
    cells: tuple[Cell, ...]
    registers: tuple[RegisterCell, ...] = ()
    outlines: Mapping[str, Outline] = field(default_factory=dict)
    """The file's cells by name, with those that are left out."""

    @cached_property
    def index(self) -> dict[str, int]:
        """Each cell's place in `cells`, by its name."""
        return {cell.name: at for at, cell in enumerate(self.cells)}

    @cached_property
    def cell_areas(self) -> Array:
        """The area of each of `cells`."""
        return np.array([cell.area for cell in self.cells], float)

    @cached_property
    def two_outputs(self) -> Array:
        """Whether each of `cells` has two outputs."""
        return np.array([len(cell.outputs) == 2 for cell in self.cells], bool)

    @cached_property
    def timed(self) -> bool:
        """Whether the library gives any delays."""
        return bool(self.packed.values.any())

    @cached_property
    def smallest(self) -> dict[tuple[int, int], int]:
        """The smallest single-output cell for each count of inputs and table; of equals, the quickest."""
        fit = self.linear
        drive = float(np.median(fit.slope[:, 0, 0]))
        delays = (fit.intrinsic + fit.slope * self.typical_load)[:, 0] + drive * fit.capacitance
        order = np.lexsort((delays.sum(axis=1), self.cell_areas)).tolist()
        single = [(self.cells[at], at) for at in reversed(order) if not self.two_outputs[at]]
        return {(len(cell.inputs), cell.tables[0]): at for cell, at in single}

    @cached_property
    def typical_load(self) -> float:
        """The capacitance of a few inputs of the smaller cells."""
        limit = np.median(self.cell_areas)
        pins = [max(pin) for cell in self.cells if cell.area <= limit for pin in cell.capacitances]
        return TYPICAL_FANOUT * float(np.median(pins))

    @cached_property
    def packed(self) -> Packed:
        """The delay tables and pin loads."""
        arcs = list(self._arcs())
        most = max((max(arc.values.shape[1:]) for _, arc in arcs), default=2)
        packed = Packed(
            np.zeros((len(self.cells), 2, MAX_PINS), np.int32),
            np.zeros((len(arcs), 3), np.int32),
            np.zeros((len(arcs), most)),
            np.zeros((len(arcs), most)),
            np.zeros((len(arcs), len(TABLES), most, most)),
            np.zeros((len(self.cells), MAX_PINS, 2)),
        )
        for number, ((cell, output, pin), arc) in enumerate(arcs):
            _, slews, loads = arc.values.shape
            packed.arcs[cell, output, pin] = number
            packed.shapes[number] = slews, loads, self.cells[cell].sense(output, pin)
            packed.slews[number, :slews], packed.loads[number, :loads] = arc.slews, arc.loads
            packed.values[number, :, :slews, :loads] = arc.values
            packed.capacitances[cell, pin] = self.cells[cell].capacitances[pin]
        return packed

    @cached_property
    def linear(self) -> LinearDelays:
        """Each arc's delay as a line through a light and a heavy load, at a typical slew."""
        load, arcs = self.typical_load or 1e-3, list(self._arcs())
        limit = np.median(self.cell_areas)
        small = [arc for (cell, _, _), arc in arcs if self.cells[cell].area <= limit]
        slew = np.median([resample(arc.values[2:, 0], arc.loads, np.array([load])).mean() for arc in small])
        loads = np.array([load / TYPICAL_FANOUT, 2 * load])
        intrinsic, slope = np.zeros((2, len(self.cells), 2, MAX_PINS))
        for place, arc in arcs:
            light, heavy = arc.at(np.array([slew]), loads)[:2, 0].max(axis=0)
            slope[place] = max(0.0, (heavy - light) / (loads[1] - loads[0]))
            intrinsic[place] = max(0.0, light - slope[place] * loads[0])
        return LinearDelays(intrinsic, slope, self.packed.capacitances.max(axis=2))

    def _arcs(self) -> Iterator[tuple[tuple[int, int, int], Arc]]:
        for at, cell in enumerate(self.cells):
            for output, arcs in enumerate(cell.arcs):
                yield from (((at, output, pin), arc) for pin, arc in enumerate(arcs))

    def genlib(self) -> str:
        """The smallest cell of each function, for ABC's read_genlib, with delays in ps at a typical load."""
        delays = 1000 * (self.linear.intrinsic + self.linear.slope * self.typical_load)
        lines = [f"GATE {ZERO} 0 z=CONST0;", f"GATE {ONE} 0 z=CONST1;"]
        if (1, BUFFER) not in self.smallest:
            area = 2 * self.cell_areas[self.smallest[1, INVERTER]]
            lines.append(f"GATE {WIRE} {area:.6f} z=a; PIN a NONINV 1 999 1 0 1 0")
        for at in sorted(self.smallest.values()):
            cell = self.cells[at]
            function = formula(cell.wide_table(), cell.inputs).replace(" ", "")
            lines.append(f"GATE {cell.name} {cell.area:.6f} {cell.outputs[0]}={function};")
            for pin, name in enumerate(cell.inputs):
                delay = max(delays[at, 0, pin], 0.01) if self.timed else 1
                lines.append(f"  PIN {name} UNKNOWN 1 999 {delay:.2f} 0 {delay:.2f} 0")
        return "\n".join(lines) + "\n"

    def liberty(self) -> str:
        """The combinational cells as a small Liberty file, for ABC's read_lib."""
        lines = ["library (cells) {", 'delay_model : table_lookup; time_unit : "1ns";']
        lines.append("capacitive_load_unit (1, pf);")
        for slews, loads in np.unique(self.packed.shapes[:, :2], axis=0).tolist():
            lines.append(f"lu_table_template (grid{slews}x{loads}) {{")
            lines.append("variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;")
            lines.append(f"index_1 ({_quoted([range(slews)])}); index_2 ({_quoted([range(loads)])}); }}")
        return "\n".join([*lines, *(line for cell in self.cells for line in _liberty_cell(cell)), "}\n"])


def _liberty_cell(cell: Cell) -> Iterator[str]:
    yield f"cell ({cell.name}) {{\narea : {cell.area};"
    for name, (rise, fall) in zip(cell.inputs, cell.capacitances):
        loads = f"capacitance : {max(rise, fall)}; rise_capacitance : {rise}; fall_capacitance : {fall};"
        yield f"pin ({name}) {{ direction : input; {loads} }}"
    for output, name in enumerate(cell.outputs):
        yield f'pin ({name}) {{ direction : output; function : "{formula(cell.wide_table(output), cell.inputs)}";'
        for pin, arc in enumerate(cell.arcs[output]):
            sense = {FOLLOWS: "positive", OPPOSES: "negative"}.get(cell.sense(output, pin), "non")
            yield f'timing () {{ related_pin : "{cell.inputs[pin]}"; timing_sense : {sense}_unate;'
            grid = f"index_1 ({_quoted([arc.slews])}); index_2 ({_quoted([arc.loads])});"
            for kind, values in zip(TABLES, arc.values.tolist()):
                yield f"{kind} (grid{len(arc.slews)}x{len(arc.loads)}) {{ {grid} values ({_quoted(values)}); }}"
            yield "}"
        yield "}"
    yield "}"


def _quoted(rows: Iterable[Sequence[float] | Array]) -> str:
    return ", ".join('"' + ", ".join(f"{value:.6g}" for value in row) + '"' for row in rows)
