"""Approximate 8-bit multipliers and adders beside those of EvoApproxLib, at the catalogue's own errors.

Only the step `search` is timed. `check` runs each export on all rows in Icarus Verilog, with a bench of its own, and
has Yosys count its gates or its area. `peers` maps the catalogue's multipliers to cells: with the ABC loop of
cell_area.py, and with gpforge's exact search, which unlike that loop can use full adders. All results are kept in
--folder, so a later call goes on where one stopped.
"""

import argparse
import csv
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cell_area
import common
import design_suite as suite
import gpforge

BENCH = """module bench;
    reg [7:0] a, b;
    wire [{top}:0] y;
    integer row, error, worst = 0, total = 0;
    {problem} circuit (a, b, y);
    initial begin
        for (row = 0; row < 65536; row = row + 1) begin
            {{a, b}} = row;
            #1 error = y - (a {operator} b);
            if (error < 0) error = -error;
            if (error > worst) worst = error;
            total = total + error;
        end
        $display(worst, total);
    end
endmodule
"""
ADDER_SHARE = 1 / 6
"""Of the seconds, what an 8-bit adder gets. It needs no more."""
WIDE = {
    "16-bit adder": ("adder", "--bits", 16, "--max-error", 100),
    "12-bit multiplier": ("multiplier", "--bits", 12, "--max-error", 10_000),
}


class Case(NamedTuple):
    """One of the catalogue's circuits, and what ours must match: its "max_error", its "mean_error" or its "area"."""

    row: dict[str, str]
    kind: str

    @property
    def key(self) -> str:
        return f"{self.row['name']}-{self.kind}"

    @property
    def problem(self) -> str:
        return "multiplier" if self.row["name"].startswith("mul") else "adder"

    @property
    def measure(self) -> str:
        return "max_error" if self.kind == "area" else self.kind


def cases() -> Iterator[Case]:
    with common.data("approximate", "evoapprox.csv").open() as file:
        rows = list(csv.DictReader(file))
    every = (Case(row, kind) for kind in ("max_error", "mean_error", "area") for row in rows)
    return (case for case in every if case.kind != "area" or case.problem == "multiplier")


def kept(args: argparse.Namespace, name: str, step: str, make: Callable[[], Any]) -> Any:
    """A result from the folder. If it is not there yet, it is made if its step is due, and else None."""
    file = args.folder / f"{name}.{step}.json"
    if not file.exists() and step in args.steps and time.monotonic() < args.deadline:
        file.write_text(json.dumps(make()))
    return json.loads(file.read_text()) if file.exists() else None


def search(args: argparse.Namespace, name: str, seconds: float, *words: object) -> Any:
    def run() -> dict[str, Any]:
        budget = ["--time", seconds, "--jobs", args.jobs, "--seed", args.seed]
        found, wall, _ = common.command(
            "evolve", *words, *budget, "--out", f"{name}.run", "--json", "--quiet", folder=args.folder
        )
        return found | {"wall": wall}

    return kept(args, name, "search", run)


def check(args: argparse.Namespace, case: Case) -> dict[str, float]:
    """The errors and the size of the exported file, by other tools."""
    export = gpforge.load(args.folder / f"{case.key}.run").export("verilog", args.folder / f"{case.key}.v")
    logic, is_multiplier = export.with_suffix(".logic.v"), case.problem == "multiplier"
    library = cell_area.plain_library(suite.Trial(case.key, "gpforge", args))
    cells = [f'read_liberty -ignore_miss_func "{library}"'] * (case.kind == "area")
    steps = [f'read_verilog "{export}"', f"hierarchy -top {case.problem}", "flatten", "techmap", "opt_clean"]
    log = suite.yosys(*cells, *steps, "stat", f'write_verilog -noattr "{logic}"')
    size = sum(map(int, re.findall(r"(\d+) +\$_(?:AND|OR|XOR|XNOR)_", log)))
    if case.kind == "area":
        size = cell_area.measure(suite.Trial(case.key, "gpforge", args), export)["area"]
    with tempfile.TemporaryDirectory() as folder:
        bench = BENCH.format(
            problem=case.problem, top=15 if is_multiplier else 8, operator="+*"[is_multiplier]
        )
        Path(folder, "bench.v").write_text(bench)
        subprocess.run(["iverilog", "bench.v", logic if cells else export], cwd=folder, check=True)
        worst, total = map(int, subprocess.check_output(["vvp", "a.out"], cwd=folder).split())
    found = {"size": size, "max_error": worst, "mean_error": total / 65536}
    if found[case.measure] > float(case.row[case.measure]):
        raise SystemExit(f"{case.key} breaks its bound: {found}")
    return found


def peers(args: argparse.Namespace, case: Case) -> list[float]:
    """The catalogue circuit's area after ABC's loop, and after gpforge's exact search."""
    source, logic = common.data("approximate", f"{case.row['name']}.v"), args.folder / f"{case.key}.aig"
    suite.yosys(f'read_verilog "{source}"', "synth -flatten -auto-top", "aigmap", f'write_aiger "{logic}"')
    trial = suite.Trial(case.key, "ABC", argparse.Namespace(**vars(args) | {"seconds": args.peer_seconds}))
    area, _ = cell_area.abc_loop(trial, suite.without_wires(logic.read_bytes()), args.seed)
    exact = gpforge.evolve(
        "circuit", file=source, liberty=[args.liberty], generations=4, jobs=1, seed=args.seed
    )
    return [area, exact.metrics["area"]]


def result(args: argparse.Namespace, case: Case) -> list[float] | None:
    """Our size and theirs, once all steps are done."""
    words = [case.problem, "--bits", 8, f"--{case.measure.replace('_', '-')}", case.row[case.measure]]
    words += ["--liberty", args.liberty] * (case.kind == "area")
    found = search(args, case.key, args.seconds * (ADDER_SHARE if case.problem == "adder" else 1), *words)
    ours = found and kept(args, case.key, "check", lambda: check(args, case))
    theirs = [int(case.row["gates"])]
    if case.kind == "area":
        theirs = kept(args, case.row["name"], "peers", lambda: peers(args, case))
    return [ours["size"], *theirs] if ours and theirs else None


def report(results: dict[str, Any], wide: dict[str, Any]) -> None:
    by_name = {case.row["name"]: case.row for case in cases()}
    rows = []
    for name, row in by_name.items():
        worst, mean, area = (results.get(f"{name}-{kind}") for kind in ("max_error", "mean_error", "area"))
        areas = [round(area[at]) for at in (1, 2, 0)] if area else [""] * 3
        rows.append([name, row["gates"], row["max_error"], worst[0], row["mean_error"], mean[0], *areas])
    header = ["circuit", "gates", "worst error", "our gates", "mean error", "our gates"]
    common.print_table([*header, "area after ABC", "after gpforge", "our area"], rows)
    for kind, peer in (("max_error", 1), ("mean_error", 1), ("area", 1), ("area", 2)):
        sizes = [results[f"{name}-{kind}"] for name in by_name if name.startswith("mul")]
        ratios = [size[0] / size[peer] for size in sizes]
        smaller = f"smaller on {sum(ratio < 1 for ratio in ratios)} of {len(ratios)}"
        print(
            f"Multipliers by {kind}{', after gpforge' * (peer - 1)}: {common.geometric_mean(ratios):.3f}, {smaller}"
        )
    for name, found in wide.items():
        metrics = found["metrics"]
        proof = f"worst error {metrics['max_error']} ({metrics['max_error_proof']})"
        print(
            f"{name}: {found['size']} gates from {metrics['start_size']}, {proof}, {found['wall']:.0f} s in all"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--peer-seconds", type=float, default=10, help="for ABC's loop, on one core")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", nargs="+", choices=("search", "check", "peers"))
    parser.add_argument(
        "--stop-after", type=float, default=1e9, help="begin nothing new after so many seconds"
    )
    parser.add_argument("--folder", type=lambda text: Path(text).resolve(), default="approximate-results")
    args = parser.parse_args()
    args.steps, args.deadline = args.steps or ("search", "check", "peers"), time.monotonic() + args.stop_after
    args.liberty = common.data("cells", "sky130hd_tt.lib.gz")
    args.folder.mkdir(parents=True, exist_ok=True)
    results = {case.key: result(args, case) for case in cases()}
    wide = {name: search(args, name.replace(" ", "-"), args.seconds, *words) for name, words in WIDE.items()}
    if not all([*results.values(), *wide.values()]):
        raise SystemExit("some steps are still to do; call this again")
    report(results, wide)


if __name__ == "__main__":
    main()
