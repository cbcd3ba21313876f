"""ABC as a peer: the loops that an expert would run, for a given wall time on each of several cores."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random

from gpforge_plugins.circuits.tools.abc import run_abc

MOVES = (
    "&get; &deepsyn -T {seconds} -S {seed}; &put",
    "rewire -V 0 -T {seconds} -S {seed}",
    "&get; &rrr -X 2 -Y 2 -T {seconds} -R {seed}; &put",
    "rewire -V 0 -E 16 -T {seconds} -S {seed}",
)
"""Its searches for fewer AND gates. Each is the best of the four on some of the contests' functions."""
PERTURBATIONS = (
    "strash", "balance", "rewrite -z", "refactor -z", "dc2", "resub -K 8 -N 2 -z",
    "&get; &synch2; &put", "dch; if -K 4 -a; mfs2; strash",
)  # fmt: skip
Mappings = Callable[[Random | None], Sequence[str]]
"""Gives steps that each leave a mapped network: the usual ones, or a random variation."""


def and_gates(aiger: bytes) -> int:
    """The count in the header of a binary AIGER file."""
    return int(aiger.split(b"\n", 1)[0].split()[5])


def _after(script: str, content: bytes, seconds: float) -> bytes | None:
    """The AIG that a script makes of the file `in`, if it ends in time."""
    result = run_abc(f"{script}; strash; write_aiger out.aig", {"in": content}, seconds)
    return None if result.timed_out else result.files.get("out.aig")


def fewest_ands(content: bytes, starts: Sequence[str], seconds: float, jobs: int, seed: int) -> bytes:
    """The smallest AIG found from the `starts`, which are scripts that read the file `in`.

    Each core runs `&deepsyn` on one of the smallest starts for a quarter of the time. Then all work on the best
    circuit so far. A core repeats a move while it gains, and otherwise takes the next one.
    """
    deadline = time.perf_counter() + seconds

    def improve(core: int) -> None:
        random, moves = Random(seed * jobs + core), itertools.cycle(MOVES[core % 2 :] + MOVES[: core % 2])
        circuit, move, share = ranked[core % len(ranked)], MOVES[0], seconds / 4
        while (left := deadline - time.perf_counter()) > 0.25:
            script = move.format(seconds=max(1, int(min(share, left))), seed=random.randint(1, 100))
            result = _after(f"read_aiger in; {script}", circuit, left + 1.25) or circuit
            found.append(result)
            move = move if and_gates(result) < and_gates(circuit) and share < seconds / 4 else next(moves)
            circuit, share = min(reversed(found), key=and_gates), seconds / 10

    with ThreadPoolExecutor(jobs) as cores:
        found = [*filter(None, cores.map(lambda start: _after(start, content, max(2, seconds / 4)), starts))]
        ranked = sorted(dict.fromkeys(found), key=and_gates)
        list(cores.map(improve, range(jobs)))
    return min(found, key=and_gates)


def smallest_mapping(
    logic: bytes,
    mappings: Mappings,
    size: Callable[[str], float],
    seconds: float,
    jobs: int,
    seed: int,
    genlib: bytes = b"",
) -> float:
    """The least `size` of a mapped BLIF.

    Each core runs `&deepsyn` for half of the time. Then it perturbs its best network, maps it, and repeats.
    """
    deadline = time.perf_counter() + seconds

    def search(seed: int) -> float:
        random, least = Random(seed), math.inf
        deepsyn = MOVES[0].format(seconds=max(1, int(seconds / 2)), seed=seed % 100)
        deep = _after(f"read_aiger in; {deepsyn}", logic, seconds) or logic
        files = {"cells.genlib": genlib, "logic.aig": logic, "deep.aig": deep}
        starts = ["read deep.aig", "read logic.aig"][: 1 + (deep != logic)]
        while (left := deadline - time.perf_counter()) > 0 or (starts and least == math.inf):
            steps, limit = mappings(None if starts else random), max(5 if starts else 2, seconds / 4)
            limit = limit if least == math.inf else min(limit, left + 1)
            source = "best.blif" if "best.blif" in files and random.random() < 0.75 else "deep.aig"
            script = ["read_genlib cells.genlib"] * bool(genlib)
            script += [starts.pop() if starts else f"read {source}; strash; {random.choice(PERTURBATIONS)}"]
            script += [f"{step}; write_blif {n}.blif" for n, step in enumerate(steps)]
            for blif in run_abc("; ".join(script), files, limit).files.values():
                if blif.rstrip().endswith(b".end") and (found := size(blif.decode())) < least:
                    least, files["best.blif"] = found, blif
        return least

    with ThreadPoolExecutor(jobs) as cores:
        least = min(cores.map(search, range((seed - 1) * jobs, seed * jobs)))
    if least == math.inf:
        raise SystemExit("ABC gave no mapping in time")
    return least
