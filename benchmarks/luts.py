"""LUTs on real designs, beside ABC's best loop at equal wall time and cores, and the records of the EPFL suite.

Constants and plain connections are not counted, on either side. Enables and synchronous resets are logic.
"""

import re
import sys
import time
from functools import partial
from pathlib import Path
from random import Random

import common
import design_suite as suite
import page
import peer_abc
from gpforge_plugins.circuits.tools.abc import run_abc

RECORDS = {"ctrl": 25, "int2float": 17, "router": 18, "cavlc": 46, "priority": 86, "adder": 129, "i2c": 173}
"""The fewest 6-input LUTs in the EPFL suite's list of best results."""
CUT = ("dffunmap", "rename -enumerate", "expose -evert t:$_*FF* t:$_*LATCH* %u")


def count_luts(blif: str, most_inputs: int) -> float:
    tables = re.findall(r"^\.names (.*)\n([^.]*)", blif.replace("\\\n", " "), re.MULTILINE)
    widths = [len(nets.split()) - 1 for nets, rows in tables if rows.strip() not in ("1 1", "0 0")]
    return sum(width > 0 for width in widths) if max(widths) <= most_inputs else float("inf")


def mappings(k: int, random: Random | None) -> list[str]:
    first = random.choice(["strash; dch", "strash; dch -f", "strash"]) if random else "strash; dch"
    polish = random.choice(["mfs2", "mfs2 -a"]) if random else "mfs2"
    rounds = (first, "strash; dch", "strash; dch")
    return [step for choices in rounds for step in (f"{choices}; if -K {k} -a", polish, "lutpack")]


def abc(logic: str, k: int, seconds: float, jobs: int, seed: int) -> suite.Result:
    started, count = time.perf_counter(), partial(count_luts, most_inputs=k)
    size = peer_abc.smallest_mapping(
        Path(logic).read_bytes(), partial(mappings, k), count, seconds, jobs, seed
    )
    return {"size": size, "wall": time.perf_counter() - started}


def check(run: str, k: int) -> float:
    """The LUTs of the proved export, as ABC reads it."""
    export = suite.proved_export(run, "blif", ".blif")
    result = run_abc("read a.blif; write_blif b.blif", {"a.blif": export.read_bytes()}, suite.PATIENCE)
    if "b.blif" not in result.files:
        sys.exit(f"ABC cannot read {export}:\n{result.log}")
    return count_luts(result.files["b.blif"].decode(), k)


def main() -> None:
    parser = suite.parser(__doc__, 5)
    parser.add_argument("--lut", type=int, default=6, help="the inputs of a LUT")
    args = parser.parse_args()
    designs, k = common.chosen(suite.AIGER + suite.RTL, args), args.lut
    logic = common.measured(suite.logic, {design: (design, CUT) for design in designs}, args)
    ours = suite.searches(dict.fromkeys(designs, ("--lut", k)), args)
    jobs = {design: (logic[design], k, ours[design]["wall"], args.jobs, args.seed) for design in designs}
    theirs = common.measured(abc, jobs, args, alone=True)
    sizes = common.measured(check, {design: (ours[design]["run"], k) for design in designs}, args)

    records = {design: RECORDS[design] for design in designs if design in RECORDS and k == 6}
    rows = (
        [d, theirs[d]["size"], sizes[d], records.get(d, ""), *suite.walls(theirs[d], ours[d])]
        for d in designs
    )
    ratios = {design: sizes[design] / theirs[design]["size"] for design in designs}
    over_records = {design: sizes[design] / record for design, record in records.items()}
    task = f"{k}-input LUTs for {len(designs)} designs in {args.seconds:g} s"
    page.publish(
        args,
        "luts",
        f"{suite.budget(args)} A LUT has {k} inputs.",
        common.table(["design", "ABC", "gpforge", "record", "ABC's seconds", "gpforge's seconds"], rows),
        page.comparison(ratios, "gpforge's count over ABC's"),
        page.comparison(over_records, "Its count over the record") if records else "",
        headline=page.against(task, "ABC", "LUTs, over ABC", ratios),
    )


if __name__ == "__main__":
    main()
