"""What every circuit reader returns, and the choice of reader."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gpforge.plugin import InputError, Options, lazy
from gpforge_plugins.circuits.cells.library import Outline
from gpforge_plugins.circuits.formats.sources import Sources
from gpforge_plugins.circuits.formats.state import State
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import MAX_INPUTS, MAX_OUTPUTS, TruthTable
from gpforge_plugins.exporters.ports import Port, bit_names
from gpforge_plugins.files.options import GRID
from gpforge_plugins.files.text import decode, read_bytes

MAX_GATES = 200_000
MAX_BITS = 65_536
"""The most inputs of the logic, and the most outputs; each bit of state counts as one of each."""
_TABLE_WORK = 1 << 33
"""A netlist is tabulated if its gates times its rows are at most this."""


@dataclass(frozen=True)
class Circuit:
    """A function as a file gives it. With state, `table` and `net` are those of its combinational core."""

    name: str
    ports: list[Port]
    table: TruthTable | None
    net: Network | None = None
    """The file's own gates, if it has any."""
    state: State = field(default_factory=State)
    inner_inputs: Sequence[str] = ()
    """The names of the core's inputs that come after the ports' bits."""
    inner_outputs: Sequence[str] = ()
    aliases: Mapping[str, int] = field(default_factory=dict)
    """Other names under which the file knows registers' outputs."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """The module's parameters, as Verilog literals."""
    source: Sources | None = None
    named: tuple[bool, bool] = (True, True)
    """Whether the file names its inputs, and its outputs."""

    def bits(self, is_output: bool) -> list[str]:
        """The names of the core's inputs, or of its outputs."""
        return [*bit_names(self.ports, is_output), *(self.inner_outputs if is_output else self.inner_inputs)]


def check_limits(inputs: int, outputs: int, file: str | None = None, line: int | None = None) -> None:
    """Refuse a circuit with no inputs or outputs, or with too many."""
    for count, what in ((inputs, "inputs"), (outputs, "outputs")):
        if not 0 < count <= MAX_BITS:
            cause = f"{count:,} {what}, and the limit is {MAX_BITS:,}" if count else f"no {what}"
            raise InputError(f"the circuit has {cause}", file, line)


def fits_table(inputs: int, outputs: int) -> bool:
    """Whether a function is narrow enough for a truth table."""
    return inputs <= MAX_INPUTS and outputs <= MAX_OUTPUTS


def tabulated(net: Network) -> TruthTable | None:
    """A network's truth table, if that is cheap."""
    cheap = fits_table(net.inputs, len(net.outputs)) and len(net) << net.inputs <= _TABLE_WORK
    return TruthTable.complete(net.inputs, net.columns()) if cheap else None


_READERS = {
    ".pla": "pla:read_pla",
    ".truth": "truth:read_truth",
    ".plu": "truth:read_plu",
    ".aag": "aiger:read_ascii",
    ".bench": "bench:read_bench",
}
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_VERILOG = (".v", ".sv")
_ENDINGS = (*_READERS, ".blif", *_VERILOG, *_TABLES)
_SIGNS = (
    (r"\Aaag \d", ".aag"),
    (r"^\s*\.(model|inputs|names)\b", ".blif"),
    (r"^\s*\.[io]\s+\d", ".pla"),
    (r"^\s*(INPUT|OUTPUT)\s*\(", ".bench"),
    (r"^\s*(\(\*.*\*\)\s*)?module\b", ".v"),
    (r"\A\s*([01]{2,}\s*)+\Z", ".truth"),
    (r"\A[^\0]*[01]\s*[,;\t |]\s*[01]", ".csv"),
)
_VERILOG_OPTIONS = ("source", "include", "define", "parameter", "black_box")


def read_circuit(
    file: str, options: Options | None = None, cells: Mapping[str, Outline] | None = None
) -> Circuit:
    """Read a file by its ending, or by its content if the ending says nothing. Absent options are unset.

    Verilog and BLIF may instantiate `cells` without defining them. Those instances become black boxes.
    """
    unset = dict.fromkeys(("outputs", "top", *_VERILOG_OPTIONS, *(option.name for option in GRID)))
    options = Options(unset | (options.to_dict() if options else {}))
    suffix, data = Path(file).suffix.lower(), read_bytes(file)
    suffix = ".aig" if data.startswith(b"aig ") else suffix
    text = "" if data.startswith(b"aig ") or suffix in _TABLES else decode(data, file, options.encoding)
    if text and suffix not in _ENDINGS:
        suffix = next((kind for sign, kind in _SIGNS if re.search(sign, text[:20_000], re.MULTILINE)), "")
    if suffix in _VERILOG:
        return lazy(f"{__package__}.verilog:read_verilog")(text, file, options, cells or {})
    for name in (*_VERILOG_OPTIONS, *["top"] * (suffix != ".blif")):
        if options[name]:
            raise InputError(f"--{name.replace('_', '-')} is for Verilog, and this file is not", file)
    if suffix == ".blif":
        return lazy(f"{__package__}.blif:read_blif")(text, file, options.top, cells)
    if suffix == ".aig":
        return lazy(f"{__package__}.aiger:read_binary")(data, file)
    if suffix in _READERS:
        return lazy(f"{__package__}.{_READERS[suffix]}")(text, file)
    if suffix in _TABLES:
        return lazy(f"{__package__}.truth_csv:read_truth_csv")(file, options)
    raise InputError(f"this is none of the circuit formats ({', '.join(['.aig', *_ENDINGS])})", file)
