"""AND gates on 30 functions of the IWLS contests, beside ABC at equal time and cores.

ABC has one thread, so it gets a process with its own seed on each core, and its best result counts.
Its `cec` confirms every circuit against the truth table.
"""

import argparse
import csv
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import common
import gpforge

COMPRESS2RS = (  # The script of this name in ABC's abc.rc, which Debian's package lacks.
    "b -l; rs -K 6 -l; rw -l; rs -K 6 -N 2 -l; rf -l; rs -K 8 -l; b -l; rs -K 8 -N 2 -l; rw -l; rs -K 10 -l; "
    "rwz -l; rs -K 10 -N 2 -l; b -l; rs -K 12 -l; rfz -l; rs -K 12 -N 2 -l; rwz -l; b -l"
)
ALIASES = {"b": "balance", "rs": "resub", "rw": "rewrite", "rwz": "rewrite -z", "rf": "refactor"}
ALIASES |= {"rfz": "refactor -z", "st": "strash", "compress2rs": f'"{COMPRESS2RS}"'}


def abc(script: str, folder: Path) -> str:
    (folder / "abc.rc").touch()
    done = subprocess.run(["berkeley-abc", "-q", script], cwd=folder, capture_output=True, text=True)
    return done.stdout


def confirmed_size(circuit: Path, table: Path) -> int:
    output = abc(
        f"read_truth -xf {table}; strash; cec -n {circuit}; read {circuit}; print_stats", circuit.parent
    )
    size = re.search(r"and\s*=\s*(\d+)", output)
    if "Networks are equivalent" not in output or not size:
        sys.exit(f"ABC does not confirm the circuit for {table.name}:\n{output}")
    return int(size[1])


def abc_size(table: Path, folder: Path, seconds: int, seed: int) -> int:
    circuit, started = folder / f"abc{seed}.aig", time.perf_counter()
    abc(f"read_truth -xf {table}; collapse; strash; dc2; write_aiger {circuit}", folder)
    left = max(1, round(seconds - (time.perf_counter() - started)))
    abc(f"&r {circuit}; &deepsyn -T {left} -S {seed}; &w {circuit}", folder)
    return confirmed_size(circuit, table)


def our_size(table: Path, folder: Path, seconds: int, jobs: int, seed: int) -> int:
    run = gpforge.evolve("circuit", file=table, gates="aig", time=seconds, jobs=jobs, seed=seed)
    (folder / "ours.aig").write_bytes(run.source("aiger"))
    return confirmed_size(folder / "ours.aig", table)


def measure(name: str, record: int, args: argparse.Namespace) -> list[object]:
    table, seeds = common.data("iwls", f"{name}.truth"), range(1, args.seeds + 1)
    with tempfile.TemporaryDirectory() as where, ThreadPoolExecutor(args.jobs) as cores:
        folder = Path(where)
        (folder / "abc.rc").write_text("".join(f"alias {key} {text}\n" for key, text in ALIASES.items()))
        ours = [our_size(table, folder, args.seconds, args.jobs, seed) for seed in seeds]
        theirs = [
            min(
                cores.map(lambda n: abc_size(table, folder, args.seconds, n), range(first, first + args.jobs))
            )
            for first in range(0, args.abc_seeds * args.jobs, args.jobs)
        ]
    return [name, record, statistics.median(ours), statistics.median(theirs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, all")
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--abc-seeds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    with common.data("iwls", "records.csv").open() as file:
        records = {row["name"]: int(row["record"]) for row in csv.DictReader(file)}
    rows = common.print_table(
        ["function", "record", "gpforge", "ABC"],
        (measure(name, records[name], args) for name in args.names or records),
    )
    for tool, at in (("gpforge", 2), ("ABC", 3)):
        ratio = common.geometric_mean(row[at] / row[1] for row in rows)
        print(f"{tool}: {ratio:.3f} of the records, {sum(row[at] <= row[1] for row in rows)} matched")


if __name__ == "__main__":
    main()
