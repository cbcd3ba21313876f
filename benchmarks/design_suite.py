"""What the benchmarks on real designs share: the designs, gpforge's side of a comparison, and Yosys."""

import argparse
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import common
from gpforge_plugins.circuits.network.aig import from_aiger, to_aiger
from gpforge_plugins.circuits.tools.abc import run_abc

AIGER = [
    "ctrl", "int2float", "router", "cavlc", "priority", "adder", "i2c", "max",
    "c432", "c880", "c3540", "c7552", "spi",
]  # fmt: skip
RTL = ["simpleuart", "picorv32"]
PATIENCE = 600
"""Seconds, for a step that is not a search."""
Result = dict[str, Any]


def parser(description: str | None, seconds: float) -> argparse.ArgumentParser:
    flags = common.parser(description, "designs, such as c432")
    flags.add_argument("--seconds", type=float, default=seconds, help="gpforge's --time")
    flags.add_argument("--jobs", type=int, default=2)
    flags.add_argument("--seed", type=int, default=1)
    return flags


def source(design: str) -> Path:
    return common.data("designs", design + (".v" if design in RTL else ".aig"))


def search(design: str, flags: Sequence[object], seconds: float, jobs: int, seed: int) -> Result:
    """gpforge's whole command."""
    budget = ["--time", seconds, "--jobs", jobs, "--seed", seed]
    found = common.timed_search(
        "circuit", source(design), *flags, *["--top", design] * (design in RTL), *budget
    )
    return {key: found[key] for key in ("wall", "megabytes", "run")}


def searches(flags: Mapping[str, Sequence[object]], args: argparse.Namespace) -> dict[str, Result]:
    """The search on each design, with its flags."""
    jobs = {design: (design, own, args.seconds, args.jobs, args.seed) for design, own in flags.items()}
    return common.measured(search, jobs, args, alone=True)


def proved_export(run: str, kind: str, suffix: str) -> Path:
    """An export of a run, which `verify` has proved equivalent. It may miss a bound on its delay."""
    export = common.new_folder() / f"design{suffix}"
    common.command("export", run, "--format", kind, "--allow-inexact", "--out", export, folder=export.parent)
    common.command("verify", run, "--file", export, folder=export.parent)
    return export


def budget(args: argparse.Namespace) -> str:
    return f"gpforge searched for up to {args.seconds:g} s on {args.jobs} cores, with one seed."


def walls(*results: Result) -> list[str]:
    return [f"{result['wall']:.1f}" for result in results]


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


def synthesis(design: str) -> list[str]:
    """Yosys's commands that read a design and reduce it to gates."""
    if design in RTL:
        return [f'read_verilog -sv "{source(design)}"', f"synth -flatten -top {design}"]
    return [f'read_aiger -module_name top "{source(design)}"', "synth -flatten -auto-top"]


def logic(design: str, cut: Sequence[str]) -> str:
    """The AIGER file that the peer is given. `cut` are Yosys's commands that put ports in place of flip-flops.

    It lacks the outputs that are constants, inputs or repeats, for each of which ABC would charge a buffer.
    """
    file = common.new_folder() / "logic.aig"
    if design in RTL:
        yosys(*synthesis(design), *cut, "aigmap", "opt_clean", f'write_aiger "{file}"')
    aiger = (file if design in RTL else source(design)).read_bytes()
    network = from_aiger(run_abc("read a.aig; write_aiger b.aig", {"a.aig": aiger}, PATIENCE).files["b.aig"])
    outputs = network.outputs
    is_logic = (outputs >> 1 > network.inputs) | ((outputs > 1) & (outputs & 1 == 1))
    places = {literal: at for at, literal in reversed(list(enumerate(outputs.tolist()))) if is_logic[at]}
    file.write_bytes(to_aiger(replace(network, outputs=outputs[sorted(places.values())])))
    return str(file)
