"""Packed truth tables: the IWLS contests' .truth, and the .plu of Cartesian genetic programming."""

from pathlib import Path

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.network.truth_table import TruthTable, check_size, pack
from gpforge_plugins.exporters.ports import make_ports
from gpforge_plugins.files.text import content_lines, whole_number


def read_truth(text: str, file: str) -> Circuit:
    """One line for each output. Its first character is the row with all inputs 1."""
    columns: list[int] = []
    rows = 0
    for line, content in content_lines(text):
        bits = "".join(content.split())
        if wrong := bits.strip("01"):
            raise InputError(f"a truth table holds 0 and 1, not {wrong[0]!r}", file, line)
        rows = rows or len(bits)
        if len(bits) != rows or rows & (rows - 1):
            expected = f"the first has {rows}" if columns else "a power of two is needed"
            raise InputError(
                f"the line has {len(bits)} bits, and {expected}; is the file cut off?", file, line
            )
        columns.append(int(bits, 2))
        check_size(rows.bit_length() - 1, len(columns), file, line)
    check_size(max(rows.bit_length() - 1, 0), len(columns), file)
    inputs = rows.bit_length() - 1
    return Circuit(Path(file).stem, make_ports(inputs, len(columns)), TruthTable.complete(inputs, columns))


def read_plu(text: str, file: str) -> Circuit:
    """Each line has one decimal word for each input and output; a word's bits are so many rows."""
    counts: dict[str, int] = {}
    lines: list[int] = []
    words: list[list[int]] = []
    line = 1
    for line, content in content_lines(text):
        first, *rest = content.lower().split()
        if first in (".e", ".end"):
            break
        if first in (".i", ".o", ".p"):
            counts[first] = whole_number(" ".join(rest), first, file, line)
            check_size(counts.get(".i", 1), counts.get(".o", 1), file, line)
            continue
        if not {".i", ".o"} <= counts.keys():
            raise InputError(".i and .o must come before the rows", file, line)
        lines.append(line)
        words.append([whole_number(word, "a packed column", file, line) for word in (first, *rest)])
        if len(words[-1]) != counts[".i"] + counts[".o"] or max(words[-1]) >> 64:
            cause = (
                f"expected {counts['.i'] + counts['.o']} numbers of up to 64 bits, and found {len(words[-1])}"
            )
            raise InputError(cause, file, line)
    if not words or len(words) < counts.get(".p", 0):
        raise InputError(f"there are only {len(words)} lines of rows; is the file cut off?", file, line)
    table = _unpacked(np.array(words, np.uint64), counts[".i"], lines, file)
    return Circuit(Path(file).stem, make_ports(table.inputs, len(table.ones)), table)


def _unpacked(words: np.ndarray, inputs: int, lines: list[int], file: str) -> TruthTable:
    width = np.uint64(max(int(words.max()).bit_length(), 1))

    def bits(column: int) -> np.ndarray:
        return (
            ((words[:, column, None] >> np.arange(width, dtype=np.uint64)) & np.uint64(1))
            .ravel()
            .astype(np.int64)
        )

    rows = sum(bits(number) << number for number in range(inputs))
    present = np.bincount(rows, minlength=1 << inputs) > 0
    if not present.all():
        cause = f"the file covers {present.sum():,} of the {1 << inputs:,} rows; is it cut off?"
        raise InputError(cause, file, lines[-1])
    ones = []
    for column in range(inputs, words.shape[1]):
        values = np.zeros(1 << inputs, np.int64)
        values[rows] = bits(column)
        for at in np.flatnonzero(values[rows] != bits(column))[:1]:
            cause = f"a contradiction: output {column - inputs + 1} is both 0 and 1 for the same inputs"
            raise InputError(cause, file, lines[at // int(width)])
        ones.append(pack(values))
    return TruthTable.complete(inputs, ones)
