"""Ten minutes on each of the IWLS functions and EPFL designs whose records seem within reach.

A circuit that beats its record, and the one kept before, goes to `records/` beside ABC's proof.
`--check` searches nothing: it proves and counts the kept circuits again.
"""

import csv
import hashlib
import sys
from pathlib import Path

import common
import gpforge
import luts
import peer_abc
from gpforge_plugins.circuits.tools.abc import run_abc

PROMISING = ("ex08", "ex125", "ex120", "ex44", "ex37", "ex55", "ctrl", "router", "int2float")
KEPT = common.HERE / "records"


def records() -> dict[str, int]:
    """AND gates for the IWLS functions, and 6-input LUTs for the EPFL designs."""
    with common.data("iwls", "records.csv").open() as file:
        return {row["name"]: int(row["record"]) for row in csv.DictReader(file)} | luts.RECORDS


def source(name: str) -> Path:
    return (
        common.data("designs", f"{name}.aig")
        if name in luts.RECORDS
        else common.data("iwls", f"{name}.truth")
    )


def kept(name: str) -> Path:
    return KEPT / f"{name}{'.blif' if name in luts.RECORDS else '.aig'}"


def proved(name: str, circuit: bytes) -> tuple[int, str]:
    """The circuit's size, and the proof that it computes the public file's function."""
    given, ours = source(name), f"smaller-{kept(name).name}"
    reader = "read" if name in luts.RECORDS else "read_truth -xf"
    script = f"{reader} {given.name}; strash; cec -n {ours}"
    log = run_abc(script, {given.name: given.read_bytes(), ours: circuit}, 600).log
    if "Networks are equivalent" not in log:
        sys.exit(f"ABC does not confirm the circuit for {name}:\n{log}")
    size = luts.count_luts(circuit.decode(), 6) if name in luts.RECORDS else peer_abc.and_gates(circuit)
    lines = [
        f"SHA-256 of {given.name}: {hashlib.sha256(given.read_bytes()).hexdigest()}",
        f"SHA-256 of {kept(name).name}: {hashlib.sha256(circuit).hexdigest()}",
        f"abc> {script.replace(ours, kept(name).name)}",
        next(line for line in log.splitlines() if "Networks are equivalent" in line),
    ]
    return int(size), "\n".join(lines)


def attempt(name: str, record: int, seconds: float, jobs: int, seed: int) -> int:
    """Search, and keep the circuit if it is the smallest so far."""
    is_lut = name in luts.RECORDS
    flags = ["--lut", 6] if is_lut else ["--gates", "aig"]
    flags += ["--time", f"{seconds:g}", "--jobs", jobs, "--seed", seed]
    run = gpforge.load(common.timed_search("circuit", source(name), *flags)["run"])
    circuit = run.source("blif").encode() if is_lut else run.source("aiger")
    size, proof = proved(name, circuit)
    if size < (proved(name, kept(name).read_bytes())[0] if kept(name).exists() else record):
        command = " ".join(map(str, ["gpforge evolve circuit", source(name).name, *flags]))
        title = f"{name}: {size} {'6-input LUTs' if is_lut else 'AND gates'}, where the record was {record}."
        KEPT.mkdir(exist_ok=True)
        kept(name).write_bytes(circuit)
        kept(name).with_suffix(".txt").write_text(f"{title}\nFound by: {command}\n{proof}\n", "utf-8")
    return size


def main() -> None:
    parser = common.parser(__doc__, "functions and designs, such as ex125 or ctrl")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--check", action="store_true", help="only prove the kept circuits again")
    args, known = parser.parse_args(), records()
    if args.check:
        names = [name for name in common.chosen(known, args) if kept(name).exists()]
        sizes = {name: proved(name, kept(name).read_bytes())[0] for name in names}
    else:
        names = common.chosen(known if args.names else PROMISING, args)
        jobs = {name: (name, known[name], args.seconds, args.jobs, args.seed) for name in names}
        sizes = common.measured(attempt, jobs, args, alone=True)
    common.print_table(["circuit", "record", "gpforge, proved"], ([n, known[n], sizes[n]] for n in sizes))


if __name__ == "__main__":
    main()
