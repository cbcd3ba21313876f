"""AND gates on real designs, beside ABC at equal wall time and cores, and without gpforge's annealer."""

import time

import common
import design_suite as suite
import page
import peer_abc


def abc(design: str, seconds: float, jobs: int, seed: int) -> suite.Result:
    started, starts = time.perf_counter(), ["read_aiger in", "read_aiger in; dc2"]
    circuit = peer_abc.fewest_ands(suite.source(design).read_bytes(), starts, seconds, jobs, seed)
    return {"size": peer_abc.and_gates(circuit), "wall": time.perf_counter() - started}


def check(run: str) -> int:
    return peer_abc.and_gates(suite.proved_export(run, "aiger", ".aig").read_bytes())


def main() -> None:
    args = suite.parser(__doc__, 5).parse_args()
    designs = common.chosen(suite.AIGER, args)
    ours, plain = (
        suite.searches(dict.fromkeys(designs, ("--gates", "aig", *more)), args)
        for more in ([], ["--no-anneal"])
    )
    jobs = {design: (design, ours[design]["wall"], args.jobs, args.seed) for design in designs}
    theirs = common.measured(abc, jobs, args, alone=True)
    sizes, plain_sizes = (
        common.measured(check, {design: [runs[design]["run"]] for design in designs}, args)
        for runs in (ours, plain)
    )
    starts = {design: peer_abc.and_gates(suite.source(design).read_bytes()) for design in designs}
    rows = (
        [d, starts[d], theirs[d]["size"], sizes[d], plain_sizes[d], *suite.walls(theirs[d], ours[d])]
        for d in designs
    )
    header = ["design", "start", "ABC", "gpforge", "`--no-anneal`", "ABC's seconds", "gpforge's seconds"]
    without = common.geometric_mean(plain_sizes[d] / theirs[d]["size"] for d in designs)
    page.publish(
        args,
        "and-gates",
        suite.budget(args),
        common.table(header, rows),
        page.comparison({d: sizes[d] / theirs[d]["size"] for d in designs}, "gpforge's count over ABC's")
        + f" With `--no-anneal` the geometric mean is {without:.3f}.",
    )


if __name__ == "__main__":
    main()
