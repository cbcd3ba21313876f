"""What the hardware exporters share: the ports' names in a language, and the proof."""

import re
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from gpforge.codegen import Names
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.circuits.exporters import PROOF_TIME
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.problems.equivalence import Mismatch, pair, prove
from gpforge_plugins.circuits.problems.spec import CircuitSpec, as_circuit
from gpforge_plugins.exporters.ports import Port, with_buses


@dataclass(frozen=True, kw_only=True)
class Signal(Port):
    """A port or a register under its name in the export."""

    original: str
    places: tuple[Any, ...]
    """Each bit's number among the core's inputs or outputs, lowest first; None if a register lacks it."""


def can_hold(name: str) -> bool:
    """Whether a name can be an escaped identifier, with nothing in it that a preprocessor would act on."""
    return bool(re.fullmatch(r"[!-~]{1,1000}", name)) and not re.search(r'[`"\\]|/[/*]|\(\*', name)


def declared_ports(spec: CircuitSpec, language: str) -> list[Signal]:
    """The ports in order. Each keeps its name if the language can hold it; bits such as a[0] make a bus."""
    places: dict[tuple[bool, str], list[int]] = {}
    for side, names in ((False, spec.inputs), (True, spec.outputs)):
        for at, name in reversed(list(enumerate(names))):
            places.setdefault((side, name), []).append(at)
    ports = with_buses(spec.ports) if spec.keeps_names and spec.source is None else spec.ports
    originals = [port.name for port in ports]
    names = (
        kept_names(originals, can_hold, language)
        if spec.keeps_names
        else Names(language).add_all(originals, "p")
    )
    return [
        Signal(
            name,
            *astuple(port)[1:],
            original=port.name,
            places=tuple(places[port.is_output, bit].pop() for bit in port.bits()),
        )
        for port, name in zip(ports, names)
    ]


def kept_names(originals: Sequence[str], is_legal: Callable[[str], object], language: str) -> list[str]:
    """The names as they are, but for those that are not legal or came before."""
    first = {name: at for at, name in reversed(list(enumerate(originals))) if is_legal(name)}
    others = Names(language, first)
    return [
        name if first.get(name) == at else others.add(name, f"p{at}") for at, name in enumerate(originals)
    ]


def bit_texts(
    signals: Sequence[Signal], is_output: bool, spell: Callable[[Signal], list[str]]
) -> dict[int, str]:
    """The text for each of the core's inputs, or outputs, that is a bit of these signals."""
    pairs = (pair for one in signals if one.is_output == is_output for pair in zip(one.places, spell(one)))
    return {place: text for place, text in pairs if place is not None}


def proof_seconds(export: Export) -> float:
    """The time that a proof may take."""
    return export.options.proof_time if "proof_time" in export.options else PROOF_TIME.default


def check_by_reading(
    export: Export, read: Callable[[], Circuit], inputs: Sequence[str], outputs: Sequence[str]
) -> Verdict:
    """For formats with no simulator: read the file back, and prove it. It has these names for the core's signals."""
    spec = as_circuit(export.spec, export.model)
    try:
        found = read()
        how = prove(spec, found, pair(spec, found, inputs, outputs), proof_seconds(export), export)
    except (InputError, Mismatch) as fault:
        return Verdict(False, str(fault))
    unnamed = "; it names no ports, so they were matched by position" * (not all(found.named))
    return Verdict(True, f"read back and {how}{unnamed}", spec.table.rows if spec.table else 0)
