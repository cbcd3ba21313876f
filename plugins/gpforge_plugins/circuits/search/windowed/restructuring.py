"""The mutations that ABC makes: restructuring a network, and mapping it.

Windows see only a few inputs at a time, so they cannot change a circuit's structure at large. ABC can. A step
maps to LUTs with structural choices, resubstitutes by SAT, and breaks the LUTs up again, as its `&deepsyn`
does. Every script counts work and not seconds, so that runs repeat; the time limit only guards against stalls.
"""

from functools import lru_cache
from threading import Event

import numpy as np

from gpforge_plugins.circuits.cells.functions import formula
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import MappedNetlist
from gpforge_plugins.circuits.network.aig import from_aiger, to_aiger
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.tools.abc import run_abc

QUICK = "ifraig; dc2"
"""What Yosys has ABC do before it maps."""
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


def restructuring(random: np.random.Generator, steps: int, shallow: bool) -> str:
    """A script of so many steps, drawn at random. With `shallow` they keep or lower the depth."""
    if shallow:
        return "; ".join(_pick(random, *_SHALLOW) for _ in range(steps))
    return "; ".join(
        f"&get -n; &dch {_pick(random, '', '-f')}; &if -a -K {random.integers(3, 7)}; &mfs -e -W 20 -L 20; "
        f"{_pick(random, '', '&fx;')} &st; &put; {_pick(random, 'dc2', _COMPRESS, _COMPRESS)}"
        for _ in range(steps)
    )


def cell_mapping(random: np.random.Generator, timed: bool) -> str:
    if timed and random.random() < 0.7:
        return f"&get -n; &dch; &nf -R {_pick(random, '0', '5', '10', '20', '40')}; &put"
    by_area = _pick(
        random, "amap -m", "amap -m", "amap -m -F 20 -C 5000", "&get -n; &dch; &nf -R 10000; &put"
    )
    return f"{_pick(random, 'dch', 'strash')}; {by_area}"


def lut_mapping(random: np.random.Generator, width: int, depth: float | None) -> str:
    if depth is not None:
        return f"dch; if -K {width} -D {max(depth, 1):.0f}; mfs2"
    return f"dch; if -a -K {width} -C 16; mfs2 -a" + "; lutpack" * (random.random() < 0.5)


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


def _run(network: Network, script: str, files: dict[str, bytes], result: str, stop: Event) -> bytes | None:
    seconds = _SECONDS + _SECONDS_A_GATE * len(network)
    done = run_abc(script, files | {"in.aig": to_aiger(network)}, seconds, stop)
    return None if done.timed_out else done.files.get(result)


def restructured(network: Network, script: str, xor_gates: bool, stop: Event) -> Network | None:
    """The network after a script; None if ABC failed."""
    if xor_gates:  # Two-input LUTs are the gates of an XAIG.
        luts = mapped(network, f"{script}; dch; if -a -K 2", None, stop)
        return None if luts is None else luts.network()
    written = _run(network, f"read in.aig; {script}; write_aiger out.aig", {}, "out.aig", stop)
    return _checked(network, written and from_aiger(written))


def mapped(network: Network, script: str, library: Library | None, stop: Event) -> MappedNetlist | None:
    """What a script that ends by mapping makes of the network; None if ABC failed."""
    files = {"cells.genlib": _genlib(library, script == ADDER_MAPPING)} if library else {}
    script = "read_genlib cells.genlib; " * bool(library) + f"read in.aig; {script}; write_blif out.blif"
    try:
        result = MappedNetlist.from_blif(
            (_run(network, script, files, "out.blif", stop) or b"").decode(), library
        )
    except (ValueError, KeyError):
        return None
    return result if len(result.outputs) and _checked(network, result.network()) is not None else None


def _checked(before: Network, after: Network | bytes | None) -> Network | None:
    """ABC's result, unless simulation shows it to differ."""
    if not isinstance(after, Network) or (after.inputs, len(after.outputs)) != (
        before.inputs,
        len(before.outputs),
    ):
        return None
    return after if after.sample() == before.sample() else None
