"""AND gates on real designs, beside ABC's &deepsyn at equal time and cores, and without our annealer."""

import design_suite as suite
from design_suite import Trial


def and_gates(aiger: bytes) -> float:
    return int(suite.abc_figure("read a.aig; print_stats", {"a.aig": aiger}, r"and *= *(\d+)"))


def deepsyn(trial: Trial, logic: bytes, seed: int) -> tuple[float, bytes]:
    found = suite.deepsyn(logic, trial.args.seconds, seed)
    return and_gates(found), found


def ours(*flags: str) -> suite.Tool:
    return suite.ours(
        lambda _: ["--gates", "aig", *flags], "aiger", lambda _, file: {"size": and_gates(file.read_bytes())}
    )


def main() -> None:
    parser = suite.options(__doc__, suite.AIGER)
    parser.set_defaults(setting="aig")
    tools = {
        "gpforge": ours(),
        "no-anneal": ours("--no-anneal"),
        "deepsyn": suite.peer(lambda trial: trial.source.read_bytes(), deepsyn),
    }
    suite.report(suite.run(tools, parser.parse_args()), list(tools))


if __name__ == "__main__":
    main()
