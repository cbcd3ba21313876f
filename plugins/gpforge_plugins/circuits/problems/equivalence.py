"""Proves a netlist from a file equal to a specification, or says where it differs.

Ports, registers and black boxes are paired by name. Paired registers must be of one kind and start
alike, and then the two cores must give them the same next values, edges and resets in every state.
"""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpforge.plugin import Export
from gpforge_plugins.circuits.approximation.wording import PROOF
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.state import BlackBox, Register
from gpforge_plugins.circuits.formats.unknowns import possible_values
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.network.xaig import FALSE, Xaig
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.circuits.tools.abc import Undecided, counterexample
from gpforge_plugins.exporters.ports import Port, bit_names, make_ports, split_bit, with_buses

_RANDOM_ROWS = 4096
"""Most differences show on a few random rows, which saves a search for them."""
_MOST_SHOWN = 40


class Mismatch(Exception):
    """A netlist is not what the specification says. The message says how."""


class Pairing(NamedTuple):
    """A netlist's parts, in the order of the specification's."""

    inputs: dict[int, int]
    """For the netlist's inputs, the specification's. Any other may have any value."""
    outputs: list[int]
    registers: list[Register]
    boxes: list[BlackBox]


def support(net: Network, outputs: Sequence[int]) -> list[int]:
    """The inputs from which there is a path to any of these outputs."""
    cone = Network.of(net.inputs, net.gates.tolist(), net.outputs[list(outputs)].tolist())
    read = np.union1d(cone.gates[:, 1:], cone.outputs >> 1)
    return (read[(read > 0) & (read <= net.inputs)] - 1).tolist()


def pair(spec: CircuitSpec, found: Circuit, inputs: Sequence[str], outputs: Sequence[str]) -> Pairing:
    """Pair by name. `inputs` and `outputs` are what the file's language calls the core's. Raises Mismatch."""
    ours, theirs = (
        [at for at in range(len(bit_names(side.ports, False))) if at != side.state.global_clock]
        for side in (spec, found)
    )
    if found.state.global_clock is None:
        ours = list(range(len(bit_names(spec.ports, False))))
    count, names = len(bit_names(spec.ports, True)), found.bits(False)
    sides = (
        ([inputs[at] for at in ours], [names[at] for at in theirs]),
        (outputs[:count], bit_names(found.ports, True)),
    )
    places = _places(sides, found)
    mapping = {theirs[place]: at for at, place in zip(ours, places[0])}
    if found.state.global_clock is not None and (clock := sole_clock(spec)) is not None:
        mapping[found.state.global_clock] = clock
    registers = list(_paired_registers(spec, found, inputs))
    mapping |= {other.output: one.output for one, other in zip(spec.state.registers, registers)}
    boxes = list(_paired_boxes(spec, found))
    for box, other in zip(spec.state.boxes, boxes):
        for pin, twin in zip(box.pins, other.pins):
            mapping |= dict(zip(twin.bits, pin.bits)) if pin.is_output else {}
    return Pairing(mapping, places[1], registers, boxes)


def sole_clock(spec: CircuitSpec) -> int | None:
    """The input port's bit on whose rising edge every register samples, if there is such a one."""
    clocks = {(one.clock, one.level, one.is_latch) for one in spec.state.registers}
    if len(clocks) != 1 or spec.reference is None or min(clocks)[1:] != (1, False):
        return spec.state.global_clock
    node, inverted = divmod(int(spec.reference.outputs[min(clocks)[0]]), 2)
    return node - 1 if not inverted and 0 < node <= len(bit_names(spec.ports, False)) else None


def _places(sides: Sequence[tuple[Sequence[str], Sequence[str]]], found: Circuit) -> list[list[int]]:
    """Where the file has each of our input and output bits. Only a file that names none goes by position."""
    places, faults = [], []
    for is_output, (ours, theirs) in enumerate(sides):
        what = "output" if is_output else "input"
        if not found.named[is_output] and len(ours) == len(theirs):
            places.append(list(range(len(ours))))
            continue
        for verb, odd in (
            ("lacks", Counter(ours) - Counter(theirs)),
            ("has", Counter(theirs) - Counter(ours)),
        ):
            faults += [f"{verb} the {what} {_ports_text(list(odd))}"] if odd else []
        where: dict[str, list[int]] = {}
        for at, name in reversed(list(enumerate(theirs))):
            where.setdefault(name, []).append(at)
        places.append([] if faults else [where[name].pop() for name in ours])
    if faults:
        raise Mismatch(f"the ports differ: it {', and '.join(faults)}")
    return places


def _ports_text(bits: list[str]) -> str:
    ports = with_buses(make_ports(bits, []))
    texts = [port.name + ("" if port.msb is None else f"[{port.msb}:{port.lsb}]") for port in ports]
    return ", ".join(texts[:8] + ["..."] * (len(texts) > 8))


def _paired_registers(spec: CircuitSpec, found: Circuit, inputs: Sequence[str]) -> Iterator[Register]:
    names, unused = found.bits(False), {register.output: register for register in found.state.registers}
    known = {**found.aliases, **{names[number]: number for number in unused}}
    for one in spec.state.registers:
        name = spec.inputs[one.output]
        spellings = (inputs[one.output], name, inputs[one.output].removesuffix("[0]"))
        other = unused.pop(next((known[text] for text in spellings if text in known), -1), None)
        if other is None:
            raise Mismatch(f"it has no register {name}; registers are paired by name")
        if other.is_latch != one.is_latch:
            raise Mismatch(f"{name} must be a {'latch' if one.is_latch else 'flip-flop'}")
        if other.initial != one.initial:
            got, wanted = ("none" if value is None else value for value in (other.initial, one.initial))
            raise Mismatch(f"the initial value of {name} is {got}, and should be {wanted}")
        yield other


def _paired_boxes(spec: CircuitSpec, found: Circuit) -> Iterator[BlackBox]:
    theirs = {box.name: box for box in found.state.boxes}
    for name in sorted(theirs.keys() ^ {box.name for box in spec.state.boxes}):
        raise Mismatch(f"it {'has an extra' if name in theirs else 'lacks the'} instance {name}")
    for box in spec.state.boxes:
        other = theirs[box.name]
        values = {name: other.parameters.get(name) for name in box.parameters}
        if other.module != box.module or values != box.parameters:
            raise Mismatch(f"{box.name} must be a {box.module} with the source's parameters")
        pins = {pin.name: pin for pin in other.pins}
        for pin in box.pins:
            if pin.name not in pins or len(pins[pin.name].bits) < len(pin.bits):
                raise Mismatch(f"the port {pin.name} of {box.name} is not connected as in the source")
        yield other._replace(pins=tuple(pins[pin.name] for pin in box.pins))


def rewired(net: Network, inputs: dict[int, int], count: int) -> Network:
    """The network over `count` inputs, followed by those of its own that `inputs` does not place."""
    spare = iter(range(count, count + net.inputs))
    places = [inputs[at] if at in inputs else next(spare) for at in range(net.inputs)]
    total = count + net.inputs - len(inputs)
    moved = np.array([0, *(1 + at for at in places), *range(total + 1, total + 1 + len(net))], np.int32)
    gates = np.column_stack([net.gates[:, 0], moved[net.gates[:, 1:]]])
    return Network(total, gates, 2 * moved[net.outputs >> 1] + (net.outputs & 1))


def _observed(spec: CircuitSpec, net: Network, parts: Pairing) -> tuple[Network, list[str]]:
    """All that must agree, with names: the ports, what reaches black boxes, and what registers do."""
    names = list(spec.outputs[: len(parts.outputs)])
    if not spec.state:
        return Network(net.inputs, net.gates, net.outputs[parts.outputs]), names
    xaig = Xaig(net.inputs)
    values = xaig.outputs_of(net)
    literals = [values[at] for at in parts.outputs]
    for box, ours in zip(parts.boxes, spec.state.boxes):
        for pin, our in zip(box.pins, ours.pins):
            literals += [] if pin.is_output else [values[at] for at in pin.bits[: len(our.bits)]]
            names += [] if pin.is_output else [spec.outputs[at] for at in our.bits]
    for register, our_register in zip(parts.registers, spec.state.registers):
        clock, held, value = values[register.clock] ^ (1 - register.level), FALSE, FALSE
        for reset in reversed(register.resets):
            active = values[reset.control] ^ (1 - reset.level)
            loaded = int(reset.value or 0) if reset.load is None else values[reset.load]
            held, value = xaig.or_(held, active), xaig.mux(active, loaded, value)
        literals += [
            clock,
            held,
            value,
            xaig.and_(values[register.data], clock if register.is_latch else held ^ 1),
        ]
        roles = ("open" if register.is_latch else "active clock", "in reset", "reset value", "next")
        names += [f"{role}({spec.inputs[our_register.output]})" for role in roles]
    return xaig.net(literals), names


def prove(
    spec: CircuitSpec, found: Circuit, parts: Pairing, seconds: float, export: Export | None = None
) -> str:
    """How the two were proved equal. Raises Mismatch if they differ, and if the proof is inconclusive.

    An approximate circuit is held to its bounds instead, with the help of what its `export` says.
    """
    assert found.net is not None
    count, table = len(spec.inputs), spec.table
    theirs, names = _observed(spec, rewired(found.net, parts.inputs, count), parts)
    extras = [name for at, name in enumerate(found.bits(False)) if at not in parts.inputs]
    if spec.approximation is not None:
        return _within_bounds(spec, theirs, seconds, export)
    has_gaps = table is not None and any(care.bit_count() < table.rows for care in table.cares)
    if table is not None and not spec.state and (spec.reference is None or has_gaps or not extras):
        _compare_rows(spec, table, theirs)
        return f"proved on all {table.rows:,} rows"
    reference = spec.reference_like(theirs)
    assert reference is not None
    own = Pairing({}, list(range(len(parts.outputs))), list(spec.state.registers), list(spec.state.boxes))
    padded = {at: at for at in range(count)}
    ours, _ = _observed(spec, rewired(reference, padded, theirs.inputs), own)
    if (row := _difference(ours, theirs, seconds)) is None:
        return "proved equivalent by ABC"
    got, wanted = theirs.outputs_on(row, 1), ours.outputs_on(row, 1)
    wrong = next((k for k in range(len(got)) if got[k] != wanted[k]), None)
    if wrong is None:
        raise Mismatch("not proved: ABC's counterexample does not hold")
    read = sorted({*support(ours, [wrong]), *support(theirs, [wrong])})
    given = _values([[*spec.inputs, *extras][at] for at in read], [row[at] for at in read])
    raise Mismatch(f"a counterexample ({given or 'any inputs'}): {_contrast(names, got, wanted, wrong)}")


def _within_bounds(spec: CircuitSpec, net: Network, seconds: float, export: Export | None) -> str:
    """A bound that SAT could not reach holds for a file that is proved equal to the run's circuit."""
    from gpforge_plugins.circuits.approximation import checks

    count, claim = len(spec.inputs), export.data.get(PROOF) if export else None
    if max(support(net, range(len(net.outputs))), default=0) >= count:
        raise Mismatch("an output depends on an x, or on a wire that nothing drives")
    net = rewired(net, {at: min(at, count - 1) for at in range(net.inputs)}, count)
    own = Network.from_program(export.model, count) if export else net
    if claim and claim["how"] == "construction" and _difference(own, net, seconds) is None:
        verdict = checks.check_copy(spec.analysis, net, claim)
    else:
        verdict = checks.check_netlist(spec.analysis, net, seconds, claim)
    if not verdict:
        raise Mismatch(verdict.message)
    return verdict.message


def _difference(one: Network, other: Network, seconds: float) -> list[int] | None:
    draw, ones = random.Random(0), (1 << _RANDOM_ROWS) - 1
    columns = [draw.getrandbits(_RANDOM_ROWS) for _ in range(one.inputs)]
    for a, b in zip(one.outputs_on(columns, ones), other.outputs_on(columns, ones)):
        if a != b:
            return [column >> (a ^ b).bit_length() - 1 & 1 for column in columns]
    try:
        return counterexample(one, other, seconds)
    except Undecided as cause:
        raise Mismatch(f"not proved, though no difference was found: {cause}") from None


def _compare_rows(spec: CircuitSpec, table: TruthTable, net: Network) -> None:
    lows, highs = possible_values(net, table.inputs)
    wrong = [low & one | high & zero for low, high, one, zero in zip(lows, highs, table.ones, table.zeros)]
    if any(wrong):
        k = next(k for k, rows in enumerate(wrong) if rows)
        row = (wrong[k] & -wrong[k]).bit_length() - 1
        got = ["x" if (low & high) >> row & 1 else high >> row & 1 for low, high in zip(lows, highs)]
        wanted = [one >> row & 1 if care >> row & 1 else "-" for one, care in zip(table.ones, table.cares)]
        given = _values(spec.inputs, [row >> at & 1 for at in range(table.inputs)])
        raise Mismatch(f"row {row} ({given}): {_contrast(spec.outputs, got, wanted, k)}")


def _contrast(names: Sequence[str], got: Sequence[object], wanted: Sequence[object], wrong: int) -> str:
    """The port or register with the wrong bit, as it is and as it should be."""
    bus = split_bit(names[wrong])[0]
    bits = [at for at, name in enumerate(names) if split_bit(name)[0] == bus]
    texts = (_values([names[at] for at in bits], [side[at] for at in bits]) for side in (got, wanted))
    return "got {}, expected {}".format(*texts)


def _values(names: Sequence[str], bits: Sequence[object]) -> str:
    """Named bits, with those of a bus as one number."""
    values, texts = dict(zip(names, map(str, bits))), []
    for port in with_buses([Port(name, False) for name in values]):
        digits = "".join(values[name] for name in reversed(port.bits()))
        name = f"{port.name}[{port.msb}:{port.lsb}]" if port.lsb else port.name
        number = (
            digits if not digits.isdigit() else int(digits, 2) if len(digits) <= 64 else hex(int(digits, 2))
        )
        texts.append(f"{name}={number}")
    return ", ".join(
        texts[:_MOST_SHOWN] + [f"and {len(texts) - _MOST_SHOWN} more"] * (len(texts) > _MOST_SHOWN)
    )
