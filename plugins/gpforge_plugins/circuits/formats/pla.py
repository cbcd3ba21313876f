"""Espresso's PLA format, as its manual page espresso(5) defines it."""

import re
import warnings
from functools import reduce
from operator import and_
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpforge.plugin import InputError, InputWarning
from gpforge_plugins.circuits.formats.circuit import Circuit, check_limits, fits_table
from gpforge_plugins.circuits.formats.netlist import Netlist
from gpforge_plugins.circuits.network.network import AND, OR
from gpforge_plugins.circuits.network.truth_table import Array, TruthTable, pack
from gpforge_plugins.exporters.ports import Port, make_ports
from gpforge_plugins.files.text import warn, whole_number

_TYPES = ("f", "fd", "fr", "fdr", "r", "dr")
_SYNONYMS = str.maketrans({"2": "-", "4": "1", "3": "~", "x": "-", "X": "-", "|": None})
_UNSUPPORTED = (".mv", ".kiss", ".symbolic", ".symbolic-output", ".label")
_INDEX: dict[str, int | slice] = {"0": 0, "1": 1, "-": slice(None)}


class _Cube(NamedTuple):
    line: int
    inputs: str
    outputs: str


class _Reader:
    def __init__(self, file: str) -> None:
        self.file, self.kind = file, "fd"
        self.counts: dict[str, int] = {}
        self.names: dict[str, tuple[int, list[str]]] = {}
        self.cubes: list[_Cube] = []
        self.begun, self.begun_at = "", 0

    def keyword(self, line: int, word: str, rest: list[str]) -> None:
        if word in (".i", ".o", ".p"):
            count = whole_number(" ".join(rest), word, self.file, line)
            if self.counts.setdefault(word, count) != count:
                raise InputError(
                    f"{word} was {self.counts[word]} before, and is {count} here", self.file, line
                )
            check_limits(self.counts.get(".i", 1), self.counts.get(".o", 1), self.file, line)
        elif word in (".ilb", ".ob"):
            self.names[word] = line, self.names.get(word, (0, []))[1] + rest
        elif word == ".type":
            self.kind = " ".join(rest).lower()
            if self.kind not in _TYPES:
                raise InputError(
                    f".type must be one of {', '.join(_TYPES)}, not {self.kind!r}", self.file, line
                )
        elif word in _UNSUPPORTED:
            raise InputError(f"{word} is for multiple-valued logic, which is not supported", self.file, line)
        elif word not in (".phase", ".pair", ".model"):
            warnings.warn(f"{self.file}, line {line}: the unknown keyword {word} is ignored", InputWarning, 2)

    def row(self, line: int, text: str) -> None:
        """A row may go on over several lines, and must end where a line does."""
        if not {".i", ".o"} <= self.counts.keys():
            raise InputError(f".i and .o must come before the rows; found {text[:30]!r}", self.file, line)
        symbols, inputs = "".join(text.split()).translate(_SYNONYMS), self.counts[".i"]
        if wrong := symbols.strip("01-~"):
            raise InputError(f"a row holds 0, 1, - and ~, not {wrong[0]!r}", self.file, line)
        self.begun_at = self.begun_at if self.begun else line
        if self.begun and len(self.begun + symbols) > inputs + self.counts[".o"]:
            self.end_row()
        self.begun += symbols
        if len(self.begun) >= inputs + self.counts[".o"]:
            self.end_row()

    def end_row(self) -> None:
        if not self.begun:
            return
        inputs, outputs = self.counts[".i"], self.counts[".o"]
        if len(self.begun) != inputs + outputs:
            cause = f"the row has {len(self.begun)} symbols, and .i {inputs} with .o {outputs} needs {inputs + outputs}"
            raise InputError(
                cause + "; is the file cut off?" * (len(self.begun) < inputs + outputs),
                self.file,
                self.begun_at,
            )
        if "~" in self.begun[:inputs]:
            raise InputError("an input must be 0, 1 or -", self.file, self.begun_at)
        self.cubes.append(_Cube(self.begun_at, self.begun[:inputs], self.begun[inputs:]))
        self.begun = ""

    def check_end(self, line: int, has_end: bool) -> None:
        self.end_row()
        if not {".i", ".o"} <= self.counts.keys():
            raise InputError("a PLA file needs both .i and .o", self.file, line)
        promised, found = self.counts.get(".p", len(self.cubes)), len(self.cubes)
        if not has_end and (found < promised or not found):
            cause = f".p promises {promised} rows, and there are {found}" if promised else "there are no rows"
            raise InputError(f"{cause}; is the file cut off?", self.file, line)
        if found != promised:
            warnings.warn(
                f"{self.file}: .p says {promised} rows; there are {found}, and all are used", InputWarning, 2
            )

    def side(self, count: str, labels: str) -> list[str] | int:
        if labels not in self.names:
            return self.counts[count]
        line, names = self.names[labels]
        if len(names) != self.counts[count]:
            raise InputError(
                f"{labels} has {len(names)} names, and {count} is {self.counts[count]}", self.file, line
            )
        return names

    def covered(self, symbol: str) -> Array:
        """For each row and output, whether some cube has this symbol there."""
        inputs, outputs = self.counts[".i"], self.counts[".o"]
        grid = np.zeros((*[2] * inputs, (outputs + 7) // 8), np.uint8)
        masks: dict[str, Array] = {}
        for cube in self.cubes:
            if symbol in cube.outputs:
                if cube.outputs not in masks:
                    masks[cube.outputs] = np.packbits([mark == symbol for mark in cube.outputs])
                grid[tuple(_INDEX[mark] for mark in reversed(cube.inputs))] |= masks[cube.outputs]
        return grid.reshape(1 << inputs, -1)

    def table(self) -> TruthTable:
        on, off, free = (self.covered(s if letter in self.kind else "?") for s, letter in zip("10-", "frd"))
        if (on & off).any():
            row, output = np.argwhere(np.unpackbits(np.asarray(on & off, np.uint8), axis=1))[0].tolist()
            self.contradiction("".join(str(row >> at & 1) for at in range(self.counts[".i"])), output)
        if "f" not in self.kind:
            on = ~(off | free)
        elif "r" not in self.kind:
            off = ~(on | free)

        def columns(grid: Array) -> tuple[int, ...]:
            return tuple(pack(grid[:, k >> 3] & (0x80 >> (k & 7))) for k in range(self.counts[".o"]))

        return TruthTable(self.counts[".i"], columns(on), columns(on | off))

    def check_cubes(self) -> None:
        """Look for a contradiction without a table. Sets of cubes are the bits of integers."""

        def having(marks: str, texts: list[str]) -> list[int]:
            return [pack(np.isin(column, [*marks])) for column in zip(*texts)]

        inputs, outputs = [cube.inputs for cube in self.cubes], [cube.outputs for cube in self.cubes]
        allowing = {value: having(f"{value}-", inputs) for value in "01"}
        zeros = having("0", outputs)
        for cube in self.cubes:
            meets = reduce(and_, (allowing[m][at] for at, m in enumerate(cube.inputs) if m != "-"), -1)
            for output, mark in enumerate(cube.outputs):
                if mark == "1" and (clash := meets & zeros[output]):
                    both = zip(cube.inputs, self.cubes[clash.bit_length() - 1].inputs)
                    self.contradiction("".join("1" if "1" in pair else "0" for pair in both), output)

    def as_netlist(self, ports: list[Port]) -> Circuit:
        """A function that is too wide for a table is its cover, which settles the don't-cares."""
        if "f" in self.kind and "r" in self.kind:
            self.check_cubes()
        netlist, mark = Netlist(self.file), "1" if "f" in self.kind else "0"
        if "r" in self.kind.lstrip("r") or ("d" in self.kind and any("-" in c.outputs for c in self.cubes)):
            warn(
                self.file,
                f"it is too wide for a truth table, so its don't-cares are taken as {int(mark == '0')}",
            )
        sources = [f"input {at}" for at in range(self.counts[".i"])]
        for source in sources:
            netlist.add_input(source, None)
        literals = [{"1": source, "0": netlist.invert(source, None)} for source in sources]
        terms = [
            netlist.join(
                AND, (literal[m] for literal, m in zip(literals, cube.inputs) if m != "-"), cube.line
            )
            for cube in self.cubes
        ]
        for output in range(self.counts[".o"]):
            chosen = (term for term, cube in zip(terms, self.cubes) if cube.outputs[output] == mark)
            netlist.add_output(netlist.join(OR, chosen, None, inverted=mark == "0"), None)
        return netlist.circuit(Path(self.file).stem, ports)

    def contradiction(self, pattern: str, output: int) -> None:
        matching = [c for c in self.cubes if all(mark in (bit, "-") for mark, bit in zip(c.inputs, pattern))]
        first, second = sorted(next(c for c in matching if c.outputs[output] == value) for value in "01")
        values = f"is {second.outputs[output]} here, and {first.outputs[output]} on line {first.line}"
        raise InputError(
            f"a contradiction: for the inputs {pattern}, output {output + 1} {values}", self.file, second.line
        )


def read_pla(text: str, file: str) -> Circuit:
    """Read a PLA file of any of Espresso's types."""
    reader, line, has_end = _Reader(file), 1, False
    for line, whole in enumerate(text.rstrip().split("\n"), 1):
        is_names = re.match(r"\s*\.(ilb|ob)\b", whole)  # A name such as WE# may hold the sign of a comment.
        if not (content := re.split(r"\s#" if is_names else "#", whole)[0].strip()):
            continue
        word, *rest = content.split()
        if has_end := word.lower() in (".e", ".end"):
            break
        if word.startswith("."):
            reader.end_row()
            reader.keyword(line, word.lower(), rest)
        else:
            reader.row(line, content)
    reader.check_end(line, has_end)
    ports = make_ports(reader.side(".i", ".ilb"), reader.side(".o", ".ob"))
    if not fits_table(reader.counts[".i"], reader.counts[".o"]):
        return reader.as_netlist(ports)
    return Circuit(Path(file).stem, ports, reader.table())
