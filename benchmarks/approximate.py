"""Gates of approximate 8-bit multipliers and adders beside those of EvoApproxLib, at the catalogue's own errors."""

import csv
import re
import subprocess
import sys

import common
import design_suite as suite
import gpforge
import page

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
ADDER_SHARE = 1 / 5
"""Of the seconds, what an 8-bit adder gets. It needs no more."""


def check(run: str, problem: str, measure: str, bound: float) -> int:
    """The gates of an 8-bit circuit's export, by Yosys, if it keeps to the bound on all rows in Icarus Verilog."""
    folder, is_multiplier = common.new_folder(), problem == "multiplier"
    export = gpforge.load(run).export("verilog", folder / "circuit.v")
    log = suite.yosys(f'read_verilog "{export}"', f"hierarchy -top {problem}", "techmap", "opt_clean", "stat")
    bench = BENCH.format(problem=problem, top=15 if is_multiplier else 8, operator="+*"[is_multiplier])
    (folder / "bench.v").write_text(bench)
    subprocess.run(["iverilog", "bench.v", export], cwd=folder, check=True)
    worst, total = map(int, subprocess.check_output(["vvp", "a.out"], cwd=folder).split())
    error = {"max_error": worst, "mean_error": total / 65536}[measure]
    if error > bound:
        sys.exit(f"{export} has a {measure} of {error}, and its bound is {bound}")
    return sum(map(int, re.findall(r"(\d+) +\$_(?:AND|OR|XOR|XNOR)_", log)))


def search(problem: str, measure: str, bound: str, seconds: float, jobs: int, seed: int) -> suite.Result:
    budget = ["--time", seconds * (ADDER_SHARE if problem == "adder" else 1), "--jobs", jobs, "--seed", seed]
    found = common.timed_search(problem, "--bits", 8, f"--{measure.replace('_', '-')}", bound, *budget)
    return {"wall": found["wall"], "run": found["run"]}


def main() -> None:
    parser = common.parser(__doc__, "the catalogue's circuits, such as mul8u_2P7")
    parser.add_argument("--measure", choices=("max_error", "mean_error"), default="max_error")
    parser.add_argument("--seconds", type=float, default=10, help="gpforge's --time, for a multiplier")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with common.data("approximate", "evoapprox.csv").open() as file:
        catalogue = {row["name"]: row for row in csv.DictReader(file)}
    bounds = {name: catalogue[name][args.measure] for name in common.chosen(catalogue, args)}
    kinds = {name: ("multiplier" if name.startswith("mul") else "adder", args.measure) for name in bounds}
    jobs = {name: (*kinds[name], bounds[name], args.seconds, args.jobs, args.seed) for name in bounds}
    runs = common.measured(search, jobs, args, alone=True)
    ours = common.measured(check, {n: (runs[n]["run"], *kinds[n], float(bounds[n])) for n in bounds}, args)

    theirs = {name: int(catalogue[name]["gates"]) for name in bounds}
    rows = ([name, bounds[name], theirs[name], ours[name], *suite.walls(runs[name])] for name in bounds)
    multipliers = [name for name in bounds if name.startswith("mul")]
    ratios = {name: ours[name] / theirs[name] for name in multipliers or bounds}
    error = {"max_error": "worst error", "mean_error": "mean error"}[args.measure]
    task = f"Gates of {len(ratios)} approximate 8-bit multipliers in {args.seconds:g} s, at the same {error}"
    page.publish(
        args,
        "approximate",
        f"{suite.budget(args)} An adder had {ADDER_SHARE * args.seconds:g} s.",
        common.table(["circuit", error, "its gates", "gpforge's gates", "gpforge's seconds"], rows),
        page.comparison(ratios, "For the multipliers, gpforge's count over the catalogue's")
        * bool(multipliers),
        headline=page.against(task, "EvoApproxLib", "Approximate multipliers, over EvoApproxLib", ratios),
    )


if __name__ == "__main__":
    main()
