"""What every circuit reader returns, and the choice of reader."""

import re
from dataclasses import dataclass
from pathlib import Path

from gpforge.plugin import InputError, Options, lazy
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.exporters.ports import Port
from gpforge_plugins.files.text import decode, read_bytes


@dataclass(frozen=True)
class Circuit:
    """A function as a file gives it."""

    name: str
    ports: list[Port]
    table: TruthTable
    net: Network | None = None
    """The file's own gates, if it has any."""


_READERS = {
    ".pla": "pla:read_pla",
    ".truth": "truth:read_truth",
    ".plu": "truth:read_plu",
    ".blif": "blif:read_blif",
    ".aag": "aiger:read_ascii",
    ".v": "verilog:read_verilog",
    ".sv": "verilog:read_verilog",
}
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_SIGNS = (
    (r"\Aaag \d", ".aag"),
    (r"^\s*\.(model|inputs|names)\b", ".blif"),
    (r"^\s*\.[io]\s+\d", ".pla"),
    (r"^\s*module\b", ".v"),
    (r"\A\s*([01]{2,}\s*)+\Z", ".truth"),
    (r"\A[^\0]*[01]\s*[,;\t |]\s*[01]", ".csv"),
)


def read_circuit(file: str, options: Options) -> Circuit:
    """Read a file by its ending, or by its content if the ending says nothing."""
    suffix, data = Path(file).suffix.lower(), read_bytes(file)
    if data.startswith(b"aig "):
        return lazy("gpforge_plugins.circuits.formats.aiger:read_binary")(data, file)
    if suffix not in _TABLES:
        text = decode(data, file, options.encoding)
        if suffix not in _READERS:
            suffix = next((kind for sign, kind in _SIGNS if re.search(sign, text[:4000], re.MULTILINE)), "")
        if suffix in _READERS:
            return lazy(f"gpforge_plugins.circuits.formats.{_READERS[suffix]}")(text, file)
    if suffix in _TABLES:
        return lazy("gpforge_plugins.circuits.formats.truth_csv:read_truth_csv")(file, options)
    raise InputError(f"this is none of the circuit formats ({', '.join([*_READERS, '.aig', '.csv'])})", file)
