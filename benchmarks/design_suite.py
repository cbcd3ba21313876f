"""What the benchmarks on real designs share: the designs, the outside tools, and results that survive a stop.

A benchmark has three steps, which `--steps` can run apart. Only `search` is timed and needs a quiet machine.
`prepare` runs Yosys and warms the kernels, and `check` proves and measures what the searches left.
"""

import argparse
import hashlib
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from typing import Any

import common
from gpforge_plugins.circuits.network.aig import from_aiger, to_aiger
from gpforge_plugins.circuits.tools.abc import run_abc

AIGER = [
    "ctrl", "int2float", "router", "cavlc", "priority", "adder", "i2c", "max",
    "c432", "c880", "c3540", "c7552", "spi",
]  # fmt: skip
RTL = ["simpleuart", "picorv32"]
STEPS = ["prepare", "search", "check"]
PERTURBATIONS = [
    "strash", "balance", "rewrite -z", "refactor -z", "dc2", "resub -K 8 -N 2 -z",
    "&get; &synch2; &put", "dch; if -K 4 -a; mfs2; strash",
]  # fmt: skip
PATIENCE = 600
"""Seconds, for a step that is not a search."""
Result = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """One tool on one design."""

    design: str
    tool: str
    args: argparse.Namespace

    @property
    def source(self) -> Path:
        return common.data("designs", self.design + (".v" if self.design in RTL else ".aig"))

    @property
    def key(self) -> str:
        budget = f"{self.args.seconds:g}s-{self.args.jobs}jobs-seed{self.args.seed}"
        return f"{self.args.setting}-{self.design}-{self.tool}-{budget}"

    def file(self, suffix: str) -> Path:
        return self.args.folder / (self.key + suffix)


@dataclass(frozen=True)
class Tool:
    search: Callable[[Trial], Result]
    check: Callable[[Trial], Result]
    """Gives at least the `size`."""
    prepare: Callable[[Trial], object] = lambda trial: None


def options(description: str | None, designs: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, epilog=__doc__)
    parser.add_argument("designs", nargs="*", default=designs, help="by default, all")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tools", type=lambda text: text.split(","), help="with commas; by default, all")
    parser.add_argument("--steps", type=lambda text: text.split(","), default=STEPS, help="or 'none'")
    parser.add_argument("--again", action="store_true", help="repeat the searches that have a result")
    folder = Path(tempfile.gettempdir(), "gpforge-benchmarks")
    parser.add_argument("--folder", type=lambda text: Path(text).resolve(), default=folder)
    return parser


def run(tools: Mapping[str, Tool], args: argparse.Namespace) -> dict[str, dict[str, Result]]:
    """Take the steps that are still to do. Return the checked results, by design and tool."""
    args.folder.mkdir(parents=True, exist_ok=True)
    log = args.folder / "results.jsonl"
    lines = log.read_text().splitlines() if log.exists() else []
    results = {result["key"]: result for result in map(json.loads, lines)}

    def record(trial: Trial, result: Result) -> None:
        results[trial.key] = result | {"key": trial.key}
        with log.open("a") as file:
            print(json.dumps(results[trial.key]), file=file)
        print(results[trial.key], file=sys.stderr, flush=True)

    for trial in (Trial(design, tool, args) for design in args.designs for tool in args.tools or tools):
        tool = tools[trial.tool]
        if "prepare" in args.steps:
            tool.prepare(trial)
        if "search" in args.steps and (args.again or trial.key not in results):
            record(trial, tool.search(trial))
        if "check" in args.steps and "size" not in results.get(trial.key, {"size": None}):
            record(trial, results[trial.key] | tool.check(trial))
    found = {(d, tool): results.get(Trial(d, tool, args).key, {}) for d in args.designs for tool in tools}
    return {d: {tool: found[d, tool] for tool in tools if "size" in found[d, tool]} for d in args.designs}


def report(results: Mapping[str, Mapping[str, Result]], tools: Sequence[str]) -> None:
    """Print a Markdown table, and the ratio of the first tool's sizes to each other's."""

    def shown(result: Result | None) -> str:
        if result is None:
            return ""
        notes = [
            form.format(result[k])
            for k, form in (("delay", "{:.2f} ns"), ("wall", "{:.0f} s"))
            if k in result
        ]
        notes += ["BOUND MISSED"] * (not result.get("met", True))
        return f"{round(result['size'], 1):,}" + (f" ({', '.join(notes)})" if notes else "")

    rows = ([design, *(shown(found.get(tool)) for tool in tools)] for design, found in results.items())
    common.print_table(["design", *tools], rows)
    ours, *others = tools
    for other in others:
        ratios = {
            d: r[ours]["size"] / r[other]["size"] for d, r in results.items() if ours in r and other in r
        }
        if ratios:
            worst, mean = max(ratios, key=ratios.__getitem__), common.geometric_mean(ratios.values())
            print(
                f"\n{ours} over {other}: geometric mean {mean:.3f} on {len(ratios)} designs, no larger on "
                f"{sum(ratio <= 1 for ratio in ratios.values())}, worst {ratios[worst]:.3f} ({worst})"
            )


def gpforge(*arguments: object, allowed: Sequence[int] = (0,)) -> subprocess.CompletedProcess[str]:
    words = [sys.executable, "-m", "gpforge", *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode not in allowed:
        sys.exit(f"{' '.join(words[2:])} failed:\n{done.stdout}{done.stderr}")
    return done


def ours(
    flags: Callable[[Trial], Sequence[object]], kind: str, measure: Callable[[Trial, Path], Result]
) -> Tool:
    """gpforge with some flags. Its export of a kind is proved by `verify`, and measured by an outside tool."""
    warm: list[bool] = []

    def search(trial: Trial) -> Result:
        args, given = trial.args, [*flags(trial), *["--top", trial.design] * (trial.design in RTL)]
        given += ["--time", args.seconds, "--jobs", args.jobs, "--seed", args.seed, "--json", "--quiet"]
        trial.file(".json").unlink(missing_ok=True)
        started = time.perf_counter()
        done = gpforge(
            "evolve", "circuit", trial.source, *given, "--out", trial.file(".json"), allowed=(0, 1)
        )
        if not done.stdout:
            sys.exit(f"{trial.key} failed:\n{done.stderr}")
        wall = time.perf_counter() - started
        return {"wall": wall, "met": done.returncode == 0, "metrics": json.loads(done.stdout)["metrics"]}

    def check(trial: Trial) -> Result:
        export = trial.file({"aiger": ".aig", "verilog": ".v", "blif": ".blif"}[kind])
        export.unlink(missing_ok=True)
        gpforge("export", trial.file(".json"), "--format", kind, "--out", export)
        verdict = gpforge("verify", trial.file(".json"), "--file", export).stdout
        return measure(trial, export) | {"verdict": " ".join(verdict.split())}

    def prepare(trial: Trial) -> None:
        flags(trial)
        if not warm:
            search(Trial("router", "warm-up", argparse.Namespace(**vars(trial.args) | {"seconds": 2})))
            warm.append(True)

    return Tool(search, check, prepare)


def peer(
    logic: Callable[[Trial], bytes],
    search: Callable[[Trial, bytes, int], tuple[float, bytes]],
) -> Tool:
    """ABC has one thread, so it gets a process with its own seed on each core, and its best result counts."""

    def timed(trial: Trial) -> Result:
        start, jobs = logic(trial), trial.args.jobs
        seeds, started = range((trial.args.seed - 1) * jobs, trial.args.seed * jobs), time.perf_counter()
        with ThreadPoolExecutor(jobs) as cores:
            size, best = min(cores.map(lambda seed: search(trial, start, seed), seeds))
        trial.file(".best").write_bytes(best)
        return {"wall": time.perf_counter() - started, "size": size}

    return Tool(timed, lambda trial: {}, logic)


def deepsyn(logic: bytes, seconds: float, seed: int) -> bytes:
    script = f"read in.aig; &get; &deepsyn -T {max(1, int(seconds))} -S {seed}; &w out.aig"
    return run_abc(script, {"in.aig": logic}, 2 * seconds + 60).files.get("out.aig", logic)


def restructured(logic: bytes, seconds: float, seed: int, folder: Path) -> bytes:
    """`deepsyn`, made once: the loops for cells and for each width of LUTs begin with the very same run."""
    file = folder / f"deepsyn-{hashlib.sha256(logic).hexdigest()[:12]}-{seconds:g}s-seed{seed}.aig"
    if not file.exists():
        file.write_bytes(deepsyn(logic, seconds, seed))
    return file.read_bytes()


def remapping_loop(
    trial: Trial,
    logic: bytes,
    seed: int,
    mappings: Callable[[Random | None], Sequence[str]],
    size: Callable[[str], float],
    genlib: bytes = b"",
) -> tuple[float, bytes]:
    """Restructure for half of the time; then perturb the best, map it in several steps, and repeat.

    `mappings` gives the steps, each of which leaves a mapped network. Returns the least size, and its BLIF.
    """
    seconds = trial.args.seconds
    deep = restructured(logic, seconds / 2, seed, trial.args.folder)
    deadline, random = time.perf_counter() + seconds / 2, Random(seed)
    files = {"cells.genlib": genlib, "logic.aig": logic, "deep.aig": deep}
    starts, least = ["read deep.aig", "read logic.aig"], float("inf")
    while starts or time.perf_counter() < deadline:
        steps = mappings(None if starts else random)
        source = "best.blif" if "best.blif" in files and random.random() < 0.75 else "deep.aig"
        script = ["read_genlib cells.genlib"] * bool(genlib)
        script.append(starts.pop() if starts else f"read {source}; strash; {random.choice(PERTURBATIONS)}")
        script += [f"{step}; write_blif {n}.blif" for n, step in enumerate(steps)]
        for blif in run_abc("; ".join(script), files, max(2, seconds / 4)).files.values():
            if blif.rstrip().endswith(b".end") and (found := size(blif.decode())) < least:
                least, files["best.blif"] = found, blif
    return least, files.get("best.blif", b"")


def abc_figure(script: str, files: Mapping[str, bytes], pattern: str) -> float:
    log = run_abc(script, files, PATIENCE).log
    found = re.search(pattern, log)
    return float(found[1]) if found else sys.exit(f"ABC failed on {script}:\n{log}")


def yosys(*commands: str) -> str:
    program = "import sys, pyosys.libyosys as y\nd = y.Design()\nfor c in sys.argv[1:]: y.run_pass(c, d)"
    done = subprocess.run([sys.executable, "-c", program, *commands], capture_output=True, text=True)
    return (
        done.stdout if done.returncode == 0 else sys.exit(f"Yosys failed:\n{done.stdout[-999:]}{done.stderr}")
    )


def synthesis(trial: Trial) -> list[str]:
    """Yosys's commands that read a design and reduce it to gates."""
    if trial.design in RTL:
        return [f'read_verilog -sv "{trial.source}"', f"synth -flatten -top {trial.design}"]
    return [f'read_aiger -module_name top "{trial.source}"', "synth -flatten -auto-top"]


def without_wires(aiger: bytes) -> bytes:
    """Drop the outputs that are constants, inputs or repeats, for each of which ABC would charge a buffer."""
    network = from_aiger(run_abc("read a.aig; write_aiger b.aig", {"a.aig": aiger}, PATIENCE).files["b.aig"])
    outputs = network.outputs
    is_logic = (outputs >> 1 > network.inputs) | ((outputs > 1) & (outputs & 1 == 1))
    places = {literal: at for at, literal in reversed(list(enumerate(outputs.tolist()))) if is_logic[at]}
    return to_aiger(replace(network, outputs=outputs[sorted(places.values())]))
