"""The mutations that ABC makes: restructuring a network, and mapping it.

Windows see only a few inputs at a time, so they cannot change a circuit's structure at large. ABC can. A step
maps to LUTs with structural choices, resubstitutes by SAT, and breaks the LUTs up again, as its `&deepsyn`
does. Every script counts work and not seconds, so that runs repeat; the time limit only guards against stalls.
"""

from collections.abc import Sequence
from functools import lru_cache
from threading import Event

import numpy as np

from gpforge_plugins.circuits.cells.functions import formula
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import MappedNetlist
from gpforge_plugins.circuits.network.aig import from_aiger, to_aiger
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.tools.abc import run_abc

USUAL_CELLS = "ifraig; dc2; &get -n; &dch; &nf; &put"
USUAL_LUTS = "ifraig; dc2; dch; if -K {}; mfs2"
"""Much as Yosys has ABC map. The search begins with these, and its gain is told against them."""
ADDER_MAPPING = "emap -a"
"""The one mapper that uses full and half adders. It takes seconds to start, so it is tried only once."""
_SECONDS, _SECONDS_A_GATE = 20.0, 0.005
_COMPRESS = (
    "balance -l; resub -K 6 -l; rewrite -l; resub -K 8 -N 2 -l; refactor -l; resub -K 10 -l; balance -l; "
    "rewrite -z -l; resub -K 12 -N 2 -l; refactor -z -l; resub -K 10 -N 2 -l; rewrite -z -l"
)
_SHALLOW = (
    "&get -n; &dch; &if -g -K 6; &st; &put; resub -K 8; rewrite",
    "&get -n; &dch; &if -K 6; &mfs; &st; &b; &put; dc2 -b -l",
    "&get -n; &dch; &if -K 4; &mfs; &st; &put; dc2 -l",
    "&get -n; &syn2; &synch2; &if -K 5; &st; &put; balance; rewrite -z",
    "balance; resub -K 8 -N 2; rewrite -z; refactor -z; balance",
)


def _pick(random: np.random.Generator, *scripts: str) -> str:
    return scripts[random.integers(len(scripts))]


def steps(random: np.random.Generator, count: int, shallow: bool, opening: bool) -> list[str]:
    """So many steps of restructuring, drawn at random. With `shallow` they keep or lower the depth.

    Wide LUTs and the extraction of common divisors (`&fx`) gain most on a new circuit. Later, variety matters.
    """
    if shallow:
        return [_pick(random, *_SHALLOW) for _ in range(count)]
    widths, extraction, ending = "34566", ["", "&fx;", "&fx;"], ["dc2", _COMPRESS, _COMPRESS, _COMPRESS]
    if opening:
        widths, extraction, ending = "4566", extraction[1:], ending[1:]
    return [
        f"&get -n; &dch {_pick(random, '', '-f')}; &if -a -K {_pick(random, *widths)}; &mfs -e -W 20 -L 20; "
        f"{_pick(random, *extraction)} &st; &put; {_pick(random, *ending)}"
        for _ in range(count)
    ]


def area_stages(random: np.random.Generator, steps: Sequence[str], turn: int, repeats: int) -> list[str]:
    """Stages that map to cells after each step, and then again with structural choices.

    The area does not follow the count of AND gates, and mapping is quick, so every step's structure is tried.
    Neither `amap` nor `&nf` is better on all circuits, and that shows only after annealing, so they take turns.
    """
    plain, with_choices = "amap -m", ("dch; amap -m", "dch; amap -m -F 20 -C 5000")
    if turn % 3 == 1:
        plain, with_choices = "&get -n; &nf -R 10000; &put", ("&get -n; &dch; &nf -R 10000; &put",) * 2
    first = [f"{step}; {plain}" for step in steps or ["strash"]]
    return [*first, *(_pick(random, *with_choices) for _ in range(repeats))]


def delay_stages(random: np.random.Generator, steps: Sequence[str], late: bool) -> list[str]:
    """One stage that maps to cells for delay, with some per cent of it given up for area."""
    relaxed = _pick(random, "0", "10") if late else _pick(random, "5", "10", "20", "40")
    return ["; ".join([*steps, f"&get -n; &dch; &nf -R {relaxed}; &put"])]


def lut_stages(
    random: np.random.Generator, steps: Sequence[str], width: int, depth: float | None
) -> list[str]:
    if depth is not None:
        return ["; ".join([*steps, f"dch; if -K {width} -D {max(depth, 1):.0f}; mfs2"])]
    last = f"dch; if -a -K {width} -C 16; mfs2 -a" + "; lutpack" * (random.random() < 0.5)
    return [*(f"{step}; if -a -K {width}; mfs2 -a" for step in steps[:-1]), "; ".join([*steps[-1:], last])]


@lru_cache(4)
def _genlib(library: Library, with_adders: bool) -> bytes:
    """`emap` knows a full or half adder as two gates of one name."""
    lines = [library.genlib()]
    adders = sorted((cell for cell in library.cells if len(cell.outputs) == 2), key=lambda cell: -cell.area)
    for cell in {cell.tables: cell for cell in adders * with_adders}.values():
        for pin, output in enumerate(cell.outputs):
            function = formula(cell.wide_table(pin), cell.inputs).replace(" ", "")
            lines.append(f"GATE {cell.name} {cell.area:.6f} {output}={function};")
            lines += [f"  PIN {name} UNKNOWN 1 999 1 0 1 0" for name in cell.inputs]
    return "\n".join(lines).encode()


def _run(network: Network, script: str, files: dict[str, bytes], stop: Event) -> list[bytes]:
    """The files that a script wrote, in the order of their names. After `stop`, the last may be cut short."""
    done = run_abc(
        script, files | {"in.aig": to_aiger(network)}, _SECONDS + _SECONDS_A_GATE * len(network), stop
    )
    return [] if done.timed_out and not stop.is_set() else [done.files[name] for name in sorted(done.files)]


def restructured(network: Network, steps: Sequence[str], xor_gates: bool, stop: Event) -> Network | None:
    """The network after some steps; None if ABC failed."""
    script = "; ".join(steps)
    if xor_gates:  # Two-input LUTs are the gates of an XAIG.
        luts = mapped(network, [f"{script}; dch; if -a -K 2"], None, stop)
        return None if luts is None else luts.network()
    written = _run(network, f"read in.aig; {script}; write_aiger out.aig", {}, stop)
    try:
        results = [] if stop.is_set() else list(map(from_aiger, written))
    except (ValueError, IndexError):  # ABC died as it wrote.
        return None
    return next((result for result in results if _agree(network, result)), None)


def mapped(
    network: Network, stages: Sequence[str], library: Library | None, stop: Event
) -> MappedNetlist | None:
    """The smallest result of some stages, each of which goes on from the last and ends mapped; None if ABC failed."""
    files, read = {}, ""
    if library is not None and USUAL_CELLS in stages:
        files["cells.lib"], read = library.liberty().encode(), "read_lib -w cells.lib;"
    elif library is not None:
        files["cells.genlib"], read = _genlib(library, ADDER_MAPPING in stages), "read_genlib cells.genlib;"
    script = "; ".join(f"strash; {stage}; write_blif {number}.blif" for number, stage in enumerate(stages))
    try:
        texts = _run(network, f"{read} read in.aig; {script}", files, stop)
        whole = [text.decode() for text in texts if text.rstrip().endswith(b".end")]
        results = [MappedNetlist.from_blif(text, library) for text in whole]
    except (ValueError, KeyError):
        return None
    results.sort(key=lambda result: result.area(library) if library else len(result))
    return next((result for result in results if _agree(network, result.network())), None)


def _agree(one: Network, other: Network) -> bool:
    """A quick guard against a fault of ABC's. The proof is left to `verify`."""
    return one.inputs == other.inputs and one.sample() == other.sample()
