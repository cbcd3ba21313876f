"""LUTs on real designs, beside ABC's best loop at equal time and cores, and the records of the EPFL suite.

Constants and plain connections are not counted, on either side. Enables and synchronous resets are logic.
"""

import re
import sys
from pathlib import Path
from random import Random

import design_suite as suite
from design_suite import Result, Trial
from gpforge_plugins.circuits.tools.abc import run_abc

RECORDS = {"ctrl": 25, "int2float": 17, "router": 18, "cavlc": 46, "priority": 86, "adder": 129, "i2c": 173}
"""The fewest 6-input LUTs in the EPFL suite's list of best results."""


def count_luts(blif: str, most_inputs: int) -> float:
    tables = re.findall(r"^\.names (.*)\n([^.]*)", blif.replace("\\\n", " "), re.MULTILINE)
    widths = [len(nets.split()) - 1 for nets, rows in tables if rows.strip() not in ("1 1", "0 0")]
    return sum(width > 0 for width in widths) if max(widths) <= most_inputs else float("inf")


def logic(trial: Trial) -> bytes:
    file = trial.source
    if trial.design in suite.RTL:
        file = trial.args.folder / f"{trial.design}-between-flip-flops.aig"
        if not file.exists():
            cut = [
                "dffunmap",
                "rename -enumerate",
                "expose -evert t:$_*FF* t:$_*LATCH* %u",
                "aigmap",
                "opt_clean",
            ]
            suite.yosys(*suite.synthesis(trial), *cut, f'write_aiger "{file}"')
    return suite.without_wires(file.read_bytes())


def abc_loop(trial: Trial, start: bytes, seed: int) -> tuple[float, bytes]:
    k = trial.args.lut

    def mappings(random: Random | None) -> list[str]:
        first = random.choice(["strash; dch", "strash; dch -f", "strash"]) if random else "strash; dch"
        polish = random.choice(["mfs2", "mfs2 -a"]) if random else "mfs2"
        rounds = (first, "strash; dch", "strash; dch")
        return [step for choices in rounds for step in (f"{choices}; if -K {k} -a", polish, "lutpack")]

    return suite.remapping_loop(trial, start, seed, mappings, lambda blif: count_luts(blif, k))


def measure(trial: Trial, export: Path) -> Result:
    """Yosys reads the Verilog of a clocked design; ABC reads the BLIF of the others."""
    result = run_abc("read a.blif; write_blif b.blif", {"a.blif": export.read_bytes()}, suite.PATIENCE)
    if "b.blif" not in result.files:
        sys.exit(f"ABC cannot read {export}:\n{result.log}")
    return {"size": count_luts(result.files["b.blif"].decode(), trial.args.lut)}


def main() -> None:
    parser = suite.options(__doc__, suite.AIGER + suite.RTL)
    parser.add_argument("--lut", type=int, default=6)
    args = parser.parse_args()
    args.setting = f"lut{args.lut}"
    tools = {
        "gpforge": suite.ours(lambda _: ["--lut", args.lut], "blif", measure),
        "ABC": suite.peer(logic, abc_loop),
    }
    results = suite.run(tools, args)
    for design in RECORDS.keys() & results.keys():
        results[design]["record"] = {"size": RECORDS[design]}
    suite.report(results, [*tools, "record"] if args.lut == 6 else list(tools))


if __name__ == "__main__":
    main()
