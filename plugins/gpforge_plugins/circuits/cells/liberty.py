"""Reads a Liberty file into the cells that a netlist may use."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import product

import numpy as np

from gpforge.plugin import InputError, InputWarning
from gpforge_plugins.circuits.cells.functions import COLUMNS, MAX_PINS, evaluate, support
from gpforge_plugins.circuits.cells.liberty_syntax import Group, line_at, parse, words
from gpforge_plugins.circuits.cells.library import (
    INVERTER,
    TABLES,
    Arc,
    Cell,
    Library,
    Outline,
    Pin,
    RegisterCell,
)
from gpforge_plugins.circuits.network.truth_table import Array, all_rows, input_columns
from gpforge_plugins.files.text import read_text

AVOIDED = ("*probe*", "*lpflow*", "*_sdf*", "*_edf*", "*_sedf*", "*_dly*", "*clkdly*")
"""The cells that open flows leave out: probes, power-gating cells, scan and enable flip-flops, and delays."""
_SHUNNED = ("dont_use", "is_isolation_cell", "always_on")
"""Marks of cells that we never add, although other tools may have used them as plain gates."""
_SPECIAL = (
    "pad_cell", "is_pad", "is_level_shifter", "is_macro_cell", "clock_gating_integrated_cell",
    "retention_cell", "switch_cell_type",
)  # fmt: skip
"""Marks of cells that do more than their function says."""
_UNSUPPORTED = ("bus", "bundle", "ff_bank", "latch_bank", "memory")
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
_MOST_REGISTER_PINS = 8


def read_liberty(file: str | Sequence[str], dont_use: Iterable[str] = ()) -> Library:
    """Read a plain or gzipped library, without the AVOIDED cells and those that match a glob of `dont_use`.

    A library that comes in several files is read as one. Of cells with the same name, the last counts.
    """
    files, dont_use = [file] if isinstance(file, str) else list(file), tuple(dont_use)
    readers = [reader for name in files for reader in _readers(name)]
    groups = {group.name: (reader, group) for reader in readers for group in reader.library.each("cell")}
    outlines = {
        name: reader.outline(group) for name, (reader, group) in groups.items() if _has_plain_pins(group)
    }
    for glob in dont_use:
        if not any(fnmatchcase(name, glob) for name in groups):
            warnings.warn(f"--dont-use {glob} matches no cell of {', '.join(files)}", InputWarning, 2)
    usable = [
        (reader, group)
        for name, (reader, group) in groups.items()
        if name in outlines
        and not any(fnmatchcase(name, glob) for glob in (*AVOIDED, *dont_use))
        and not _is_marked(group, (*_SHUNNED, *_SPECIAL))
        and not _can_float(group)
    ]
    cells = tuple(cell for reader, group in usable if (cell := reader.cell(group, outlines[group.name])))
    if lack := _lack(cells):
        left_out = f" once {len(groups) - len(usable)} are left out" if len(usable) < len(groups) else ""
        cause = f"the library cannot build every circuit: of its {len(groups)} cells, {lack}{left_out}"
        raise readers[0].error(readers[0].library, "", cause)
    registers = tuple(register for reader, group in usable if (register := reader.register(group)))
    return Library(readers[0].library.name, cells, registers, outlines)


def _readers(file: str) -> list["_Reader"]:
    text = read_text(file)
    libraries = parse(text, file).each("library")
    if not libraries:
        raise InputError("this is not Liberty: there is no 'library (name) {'", file, 1)
    return [_Reader(library, text, file) for library in libraries]


def _lack(cells: tuple[Cell, ...]) -> str:
    single = [(len(cell.inputs), cell.tables[0]) for cell in cells if len(cell.outputs) == 1]
    if (1, INVERTER) not in single:
        return "none is an inverter with an area"
    if not any(inputs == 2 and table.bit_count() % 2 for inputs, table in single):
        return "none is a two-input AND, OR, NAND or NOR with an area"
    return ""


def _pins(cell: Group, direction: str) -> dict[str, Group]:
    return {name: pin for pin in cell.each("pin") if pin.get("direction") == direction for name in pin.names}


def _is_marked(cell: Group, marks: Sequence[str]) -> bool:
    found = [cell.get(mark) for mark in marks] + [pin.get("is_pad") for pin in cell.each("pin")]
    return any(mark.lower() not in ("", "false") for mark in found)


def _can_float(cell: Group) -> bool:
    two_way = _pins(cell, "inout").values()
    return any(pin.get("three_state") for pin in cell.each("pin")) or any(
        pin.get("function") for pin in two_way
    )


def _has_plain_pins(cell: Group) -> bool:
    names = (cell.name, *_pins(cell, "input"), *_pins(cell, "output"))
    return not cell.each(*_UNSUPPORTED) and all(map(_NAME.fullmatch, names))


class _Reader:
    def __init__(self, library: Group, text: str, file: str) -> None:
        self.library, self.text, self.file = library, text, file
        self.templates = {group.name: group for group in self.library.each("lu_table_template")}
        self.ns = self.unit("time_unit", "s", "1ns") * 1e9
        self.pf = self.unit("capacitive_load_unit", "f", "1pf") * 1e12

    def error(self, group: Group, attribute: str, cause: str) -> InputError:
        return InputError(cause, self.file, line_at(self.text, group.places.get(attribute, group.place)))

    def unit(self, attribute: str, symbol: str, default: str) -> float:
        library = self.library
        text = "".join(words(library.get(attribute, default))).lower()
        found = re.fullmatch(rf"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)([fpnum]?){symbol}", text)
        if not found or not float(found[1]):
            raise self.error(
                library, attribute, f"{attribute} must be a unit such as {default}, not {text!r}"
            )
        return float(found[1]) * _PREFIXES[found[2]]

    def number(self, group: Group, attribute: str, default: float = 0.0) -> float:
        text = group.get(attribute)
        try:
            value = float(text) if text else default
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.error(group, attribute, f"{attribute} must be a number from 0 up, not {text[:30]!r}")
        return value

    def numbers(self, group: Group, attribute: str) -> Array:
        try:
            values = np.array(words(group.get(attribute)), float)
        except ValueError:
            values = np.array([])
        if not len(values) or not np.isfinite(values).all():
            raise self.error(group, attribute, f"{attribute} of {group.kind} must be a list of numbers")
        return values

    def function(self, group: Group, attribute: str, columns: dict[str, int], ones: int) -> int:
        """Raises KeyError if the function reads something other than the columns."""
        try:
            return evaluate(group.get(attribute, "0"), columns, ones)
        except (ValueError, RecursionError) as error:
            cause = f"the {attribute} {group.get(attribute)[:60]!r} cannot be read: {error}"
            raise self.error(group, attribute, cause) from None

    def outline(self, group: Group) -> Outline:
        inputs, outputs = _pins(group, "input"), _pins(group, "output")
        bare = Outline(self.number(group, "area"), tuple(inputs), tuple(outputs))
        special = group.each("ff", "latch", "statetable") or _is_marked(group, _SPECIAL) or _can_float(group)
        if special or len(inputs) > MAX_PINS or not all(pin.get("function") for pin in outputs.values()):
            return bare
        columns = dict(zip(inputs, COLUMNS))
        for name, pin in outputs.items():
            try:
                columns[name] = self.function(pin, "function", columns, all_rows(MAX_PINS))
            except KeyError as error:
                if any(error.args[0] in other.names for other in group.each("pin", "pg_pin")):
                    return bare
                cause = f"the function of {group.name} reads {error.args[0]}, which is not one of its pins"
                raise self.error(pin, "function", cause) from None
        return bare._replace(tables=tuple(columns[name] for name in outputs))

    def cell(self, group: Group, outline: Outline) -> Cell | None:
        """A gate with one output or an adder with two, if each output depends on every input."""
        inputs, outputs = _pins(group, "input"), _pins(group, "output")
        fits = len(inputs) in {1: range(1, MAX_PINS + 1), 2: (2, 3)}.get(len(outline.tables), ())
        if not fits or not outline.area or any(len(support(table)) < len(inputs) for table in outline.tables):
            return None
        tables = tuple(table & all_rows(len(inputs)) for table in outline.tables)
        capacitances = tuple(map(self.capacitance, inputs.values()))
        arcs = tuple(tuple(self.arc(pin, name) for name in inputs) for pin in outputs.values())
        return Cell(group.name, outline.area, tuple(inputs), tuple(outputs), tables, capacitances, arcs)

    def capacitance(self, pin: Group) -> tuple[float, float]:
        either = self.number(pin, "capacitance", self.number(self.library, "default_input_pin_cap"))
        rise, fall = (self.number(pin, f"{edge}_capacitance", either) * self.pf for edge in ("rise", "fall"))
        return rise, fall

    def arc(self, output: Group, related: str) -> Arc:
        """The worst of the timing groups between two pins. An edge with no table takes the other's."""
        timings = [timing for timing in output.each("timing") if related in words(timing.get("related_pin"))]
        found = [[table for timing in timings for table in self.tables(timing, kind)] for kind in TABLES]
        tables = [table for kind in found for table in kind]
        slews, loads = _grid([table.slews for table in tables]), _grid([table.loads for table in tables])
        values = np.zeros((len(TABLES), len(slews), len(loads)))
        for kind in range(len(TABLES)):
            if given := found[kind] or found[kind ^ 1]:
                same = all(np.array_equal(t.slews, slews) and np.array_equal(t.loads, loads) for t in given)
                values[kind] = np.max([(t.values if same else t.at(slews, loads))[0] for t in given], axis=0)
        return Arc(slews, loads, values)

    def tables(self, timing: Group, kind: str) -> Iterator[Arc]:
        edge = kind.removeprefix("cell_")
        yield from map(self.table, timing.each(kind, f"{edge}_propagation"))
        if timing.get(f"intrinsic_{edge}") and not timing.each(kind):
            fixed, slope = self.number(timing, f"intrinsic_{edge}"), self.number(timing, f"{edge}_resistance")
            yield Arc(np.zeros(1), np.array([0, self.pf]), np.array([[[fixed, fixed + slope]]]) * self.ns)

    def table(self, group: Group) -> Arc:
        values = self.numbers(group, "values") * self.ns
        template = self.templates.get(group.name)
        if len(values) == 1:
            return Arc(np.zeros(1), np.zeros(1), values.reshape(1, 1, 1))
        if template is None:
            raise self.error(group, "", f"there is no lu_table_template named {group.name!r}")
        variables = [name for n in "123" if (name := template.get(f"variable_{n}"))]
        axes = []
        for n in range(1, len(variables) + 1):
            source = group if f"index_{n}" in group.attributes else template
            axes.append(self.numbers(source, f"index_{n}"))
            if (axes[-1][1:] <= axes[-1][:-1]).any():
                raise self.error(source, f"index_{n}", f"the numbers of index_{n} must rise")
        if len(values) != (expected := math.prod(map(len, axes))):
            cause = f"{group.kind} has {len(values)} values, and its indexes call for {expected}"
            raise self.error(group, "values", cause)
        values = values.reshape(*map(len, axes), 1, 1)
        slew = next((n for n, name in enumerate(variables) if "transition" in name), len(axes))
        load = next((n for n, name in enumerate(variables) if name.startswith("total_out")), len(axes) + 1)
        axes += [np.zeros(1), np.zeros(1)]
        values = np.moveaxis(values, (slew, load), (-2, -1)).reshape(-1, len(axes[slew]), len(axes[load]))
        return Arc(axes[slew] * self.ns, axes[load] * self.pf, values[:1])

    def register(self, group: Group) -> RegisterCell | None:
        states, inputs = group.each("ff", "latch"), list(_pins(group, "input"))
        if len(states) != 1 or len(inputs) > _MOST_REGISTER_PINS:
            return None
        state, latch = states[0], states[0].kind == "latch"
        if state.get("clocked_on_also") or state.get("enable_also"):
            return None
        *pins, stored = input_columns(len(inputs) + 1)
        ones = all_rows(len(inputs) + 1)
        columns = dict(zip(inputs, pins)) | dict(zip(state.names, (stored, stored ^ ones)))
        literals = {
            pin ^ ones * low: Pin(name, low) for name, pin in zip(inputs, pins) for low in (False, True)
        }
        try:
            controls = [
                literals[self.function(state, role, columns, ones)] if state.get(role) else None
                for role in ("enable" if latch else "clocked_on", "clear", "preset")
            ]
            outputs = tuple(
                Pin(name, table != stored)
                for name, pin in _pins(group, "output").items()
                if (table := self.function(pin, "function", columns, ones)) in (stored, stored ^ ones)
            )
            free = [name for name in inputs if name not in {pin.name for pin in controls if pin}]
            clock, clear, preset = controls
            for tied in _ways_to_tie(free):
                held = columns | {name: ones * value for name, value in tied}
                data = literals.get(self.function(state, "data_in" if latch else "next_state", held, ones))
                if clock and outputs and data and data.name in free:
                    both = state.get("clear_preset_var1"), state.get("clear_preset_var2")
                    area = self.number(group, "area")
                    return RegisterCell(
                        group.name, area, latch, clock, data, clear, preset, outputs, tied, both
                    )
        except KeyError:
            pass  # A control that is not a single pin, or a function of an internal node.
        return None


def _ways_to_tie(pins: list[str]) -> Iterator[tuple[tuple[str, int], ...]]:
    """Every way to hold all of the pins but one at constants; a pin named D is left free first."""
    for free in sorted(pins, key=lambda name: name != "D"):
        others = [name for name in pins if name != free]
        yield from (tuple(zip(others, values)) for values in product((0, 1), repeat=len(others)))


def _grid(indexes: list[Array]) -> Array:
    """The longest of the indexes, or two points if none has more than one."""
    longest = max(indexes, key=len, default=np.zeros(1))
    return longest if len(longest) > 1 else np.array([0.0, 1.0])
