"""AND gates on 30 functions of the IWLS contests, beside their records, and ABC at equal wall time and cores."""

import csv
import statistics
import sys
import time
from typing import Any

import common
import gpforge
import page
import peer_abc
from gpforge_plugins.circuits.tools.abc import run_abc

STARTS = (
    "strash; &get; &ttopt -I {inputs} -O {outputs} -X 20; &put",
    "collapse; muxes",
    "collapse",
    "collapse; dsd",
    "collapse; sop; fx",
)
"""ABC's ways from a truth table to a circuit: two by BDDs, factoring, disjoint supports, and shared divisors."""


def confirmed_size(circuit: bytes, table: bytes) -> int:
    """The AND gates of an AIGER file, once ABC has proved that it computes the truth table."""
    log = run_abc("read_truth -xf table; strash; cec -n a.aig", {"table": table, "a.aig": circuit}, 60).log
    if "Networks are equivalent" not in log:
        sys.exit(f"ABC does not confirm the circuit:\n{log}")
    return peer_abc.and_gates(circuit)


def ours(name: str, seconds: float, jobs: int, seed: int) -> dict[str, Any]:
    file, budget = common.data("iwls", f"{name}.truth"), ["--time", seconds, "--jobs", jobs, "--seed", seed]
    found = common.timed_search("circuit", file, "--gates", "aig", *budget)
    size = confirmed_size(gpforge.load(found["run"]).source("aiger"), file.read_bytes())
    return {"size": size, "wall": found["wall"]}


def abc(function: dict[str, str], seconds: float, jobs: int, seed: int) -> dict[str, Any]:
    table, started = common.data("iwls", f"{function['name']}.truth").read_bytes(), time.perf_counter()
    starts = [f"read_truth -xf in; {start.format(**function)}; strash; dc2; dc2" for start in STARTS]
    circuit = peer_abc.fewest_ands(table, starts, seconds, jobs, seed)
    return {"wall": time.perf_counter() - started, "size": confirmed_size(circuit, table)}


def standing(results: dict[str, Any], records: dict[str, int]) -> tuple[float, float, int]:
    """The geometric mean and the median of size over the record, and the records that are matched or beaten."""
    ratios = [result["size"] / records[name] for name, result in results.items()]
    return common.geometric_mean(ratios), statistics.median(ratios), sum(ratio <= 1 for ratio in ratios)


def main() -> None:
    parser = common.parser(__doc__, "functions, such as ex57")
    parser.add_argument("--seconds", type=float, default=10, help="gpforge's --time")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-peer", action="store_true", help="leave out ABC")
    args = parser.parse_args()
    with common.data("iwls", "records.csv").open() as file:
        functions = {row["name"]: row for row in csv.DictReader(file)}
    records = {name: int(functions[name]["record"]) for name in common.chosen(functions, args)}
    cores = args.jobs, args.seed
    own = common.measured(ours, {name: (name, args.seconds, *cores) for name in records}, args, alone=True)
    tools = {"gpforge": own}
    if not args.no_peer:
        jobs = {name: (functions[name], own[name]["wall"], *cores) for name in records}
        tools["ABC"] = common.measured(abc, jobs, args, alone=True)

    rows = (
        [name, record, *(each[name]["size"] for each in tools.values())]
        + [f"{each[name]['wall']:.1f}" for each in tools.values()]
        for name, record in records.items()
    )
    standings = {tool: standing(results, records) for tool, results in tools.items()}
    summary = ([tool, f"{mean:.3f}", f"{median:.3f}", n] for tool, (mean, median, n) in standings.items())
    over_abc = {name: own[name]["size"] / each["size"] for name, each in tools.get("ABC", {}).items()}
    cells = (
        f"{mean:.2f} (median {median:.2f}); {n} records matched" for mean, median, n in standings.values()
    )
    headline = page.Headline(
        f"AND gates on {len(records)} IWLS contest functions in {args.seconds:g} s, over the record",
        next(cells),
        f"ABC: {next(cells, 'not run')}",
        "AND gates on IWLS functions, over ABC",
        [round(ratio, 4) for ratio in over_abc.values()],
    )
    page.publish(
        args,
        "iwls",
        f"gpforge searched for up to {args.seconds:g} s on {args.jobs} cores, with one seed.",
        common.table(["function", "record", *tools, *(f"{tool}'s seconds" for tool in tools)], rows),
        common.table(["size over the record", "geometric mean", "median", "records matched"], summary),
        page.comparison(over_abc, "gpforge's size over ABC's") if over_abc else "",
        headline=headline,
    )


if __name__ == "__main__":
    main()
