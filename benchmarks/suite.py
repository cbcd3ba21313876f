"""Runs every benchmark behind docs/benchmarks.md, and writes its tables. This is `make bench`.

Finished measurements are kept in build/benchmarks/, so after an interruption the same command goes on from them.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import common

EXAMPLES = common.ROOT / "examples" / "data"
WARM_UPS = {
    "table": "circuit {examples}/segments.pla --gates aig --generations 2",
    "long-table": "circuit {data}/iwls/ex57.truth --gates aig --time 2",
    "formula": "regression {examples}/pendulum.csv --generations 12",
    "many-rows": "regression {data}/regression/chemical.csv --generations 4",
    "cells": "circuit {data}/designs/c432.aig --liberty {examples}/pebble.lib --time 2",
    "delay": "circuit {examples}/meter.v --liberty {examples}/pebble.lib --max-delay 0.2 --time 2",
    "luts": "circuit {data}/designs/c432.aig --lut 6 --time 2",
    "gates": "circuit {data}/designs/c432.aig --gates aig --time 2",
    "multiplier": "multiplier --bits 8 --time 2",
    "approximate": "multiplier --bits 8 --max-error 431 --time 2",
    "model": "regression {examples}/enzyme.csv --model rate=A*exp(-E/temperature)*f(substrate) --units --time 2",
}
"""Short searches that compile the kernels which timed commands need."""


class Benchmark(NamedTuple):
    command: str
    minutes: float
    """Expected, on two cores."""
    warm_ups: str = ""


SUITE = {
    "release": Benchmark("release.py", 2.8),
    "iwls": Benchmark("iwls.py", 11.6, "table long-table"),
    "multiplier": Benchmark("multiplier.py", 1.1, "multiplier"),
    "feynman": Benchmark("feynman.py", 1.3, "formula"),
    "cell-area": Benchmark("cell_area.py", 12.0, "cells"),
    "operon": Benchmark("regression_accuracy.py", 5.0, "formula many-rows"),
    "noisy-laws": Benchmark("noisy_laws.py", 1.6, "formula"),
    "luts": Benchmark("luts.py", 5.0, "luts"),
    "approximate": Benchmark("approximate.py", 2.6, "approximate"),
    "speed": Benchmark("speed.py", 1.0),
    "other-laws": Benchmark("noisy_laws.py --laws other", 1.2, "formula"),
    "and-gates": Benchmark("designs.py --every 3", 1.9, "gates"),
    "within-delay": Benchmark("cell_area.py --delay --every 3 --seconds 5", 1.0, "delay"),
    "units": Benchmark("units.py --every 3", 1.5, "formula model"),
    "nist": Benchmark("nist.py", 0.4, "model"),
    "holes": Benchmark("holes.py", 0.4),
    "intervals": Benchmark("intervals.py", 1.0),
    "series": Benchmark("series.py", 0.9),
    "proben1": Benchmark("proben1.py", 0.3),
    "classics": Benchmark("circuits.py", 0.6),
    "fixed-point-verify": Benchmark("fixed_point.py --every 5", 0.4),
    "fixed-point-luts": Benchmark("fixed_point.py --part luts --textbook --every 2", 0.6),
    "thermistor": Benchmark("fixed_point.py --part thermistor --every 2", 0.3),
    "success": Benchmark("success.py", 1.5),
}
"""Those that the README's headlines rest on come first."""


def warm_up(name: str) -> None:
    """A failure here is left to show in the benchmarks that it concerns."""
    words = [word.format(examples=EXAMPLES, data=common.data()) for word in WARM_UPS[name].split()]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gpforge", "evolve", *words, "--seed", "1", "--quiet"]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL)


def finished(words: list[str]) -> int:
    """A script's exit status. After Ctrl-C it is waited for, not killed, so that it can end its workers."""
    process = subprocess.Popen(words)
    try:
        return process.wait()
    finally:
        process.wait()


def run(names: Sequence[str], flags: dict[str, list[str]]) -> list[str]:
    """Run the benchmarks, each with its further flags, and return those that failed."""
    started, rows, failed = time.perf_counter(), [], []
    print("Compiling and loading the kernels", flush=True)
    with ThreadPoolExecutor(2) as cores:
        list(
            cores.map(warm_up, dict.fromkeys(each for name in names for each in SUITE[name].warm_ups.split()))
        )
    for at, name in enumerate(names):
        begun, left = time.perf_counter(), sum(SUITE[later].minutes for later in names[at:])
        clock = f"{(begun - started) / 60:.0f} minutes are gone, and about {left:.0f} are left"
        print(f"\n## {name}: about {SUITE[name].minutes} minutes; {clock}\n", flush=True)
        script, *words = SUITE[name].command.split()
        status = finished([sys.executable, str(common.HERE / script), *words, "--page", *flags[name]])
        failed += [name] * bool(status)
        rows.append([name, "FAILED" if status else "written", f"{(time.perf_counter() - begun) / 60:.1f}"])
    common.print_table(["benchmark", "result", "minutes"], rows)
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(SUITE)}; by default, all")
    parser.add_argument("--redo", nargs="+", default=[], metavar="NAME", help="measure these afresh")
    parser.add_argument("--reuse", action="store_true", help="accept the journal's results of other code")
    parser.add_argument("--release", help="the Python of an installed release, for release.py")
    parser.add_argument("--list", action="store_true", help="only print the commands and their minutes")
    args = parser.parse_args()
    args.names, args.every = list(dict.fromkeys(args.names + args.redo)), 1
    names = common.chosen(SUITE, args)
    plan = [[name, f"`{SUITE[name].command}`", SUITE[name].minutes] for name in names]
    total = ["all", "", round(sum(SUITE[name].minutes for name in names))]
    common.print_table(["benchmark", "command", "expected minutes"], [*plan, total])
    if args.list:
        return
    common.data()
    flags = {name: ["--redo"] * (name in args.redo) + ["--reuse"] * args.reuse for name in SUITE}
    flags["release"] += ["--release", args.release] if args.release else []
    try:
        failed = run(names, flags)
    except KeyboardInterrupt:
        print("\nInterrupted. The same command, without --redo, goes on from here.", file=sys.stderr)
        sys.exit(130)
    if failed:
        sys.exit(f"These failed, and their tables are as they were: {' '.join(failed)}")


if __name__ == "__main__":
    main()
