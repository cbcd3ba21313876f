"""What a run keeps of a mapped result, so that exports and their checks never need the library's file."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.circuits.cells.library import Library, Outline, Pin, RegisterCell
from gpforge_plugins.circuits.cells.netlist import NO_CELL, MappedNetlist

KEY = "mapped"
"""Its place in the `data` of a Solution and of an Export."""


@dataclass(frozen=True)
class StoredMapping:
    """A netlist of LUTs, or of cells: then `netlist.cells` counts along `outlines`."""

    netlist: MappedNetlist
    lut: int | None
    outlines: Mapping[str, Outline]
    registers: tuple[RegisterCell, ...] = ()

    @staticmethod
    def of_cells(netlist: MappedNetlist, library: Library, boxes: Iterable[str]) -> "StoredMapping":
        """Keep the netlist's cells, and those among the modules of the design's black boxes."""
        used = np.unique(netlist.cells[netlist.cells != NO_CELL])
        cells = np.where(netlist.cells == NO_CELL, NO_CELL, np.searchsorted(used, netlist.cells))
        names = [*(library.cells[at].name for at in used), *sorted(library.outlines.keys() & set(boxes))]
        outlines = {name: library.outlines[name] for name in names}
        registers = tuple(cell for cell in library.registers if cell.name in outlines)
        return StoredMapping(replace(netlist, cells=cells.astype(np.int32)), None, outlines, registers)

    def to_json(self) -> dict[str, Any]:
        """Plain data. Tables are text, as many readers of JSON round large numbers."""
        cells = [[name, *cell[:3], list(map(hex, cell.tables))] for name, cell in self.outlines.items()]
        registers = [asdict(register) for register in self.registers]
        return {"netlist": self.netlist.to_json(), "lut": self.lut, "cells": cells, "registers": registers}

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "StoredMapping":
        """The inverse of `to_json`."""
        try:
            netlist, registers = MappedNetlist.from_json(data["netlist"]), map(_register, data["registers"])
            outlines = {
                name: Outline(area, inputs, outputs, [int(table, 16) for table in tables])
                for name, area, inputs, outputs, tables in data["cells"]
            }
            if netlist.cells.max(initial=NO_CELL) >= len(outlines):
                raise ValueError("the netlist uses a cell that is not listed")
            return StoredMapping(netlist, data["lut"], outlines, tuple(registers))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the run file's netlist is damaged ({error})") from None


def _register(data: Mapping[str, Any]) -> RegisterCell:
    pins = {role: data[role] and Pin(*data[role]) for role in ("clock", "data", "clear", "preset")}
    outputs, tied = tuple(Pin(*pin) for pin in data["outputs"]), tuple(map(tuple, data["tied"]))
    return RegisterCell(**{**data, **pins, "outputs": outputs, "tied": tied, "both": tuple(data["both"])})
