"""The logic's cell area on real designs, beside Yosys's stock script, and ABC's best loop at equal wall time and cores.

Yosys's `stat` measures area, and ABC's `stime` delay. The logic's area is the whole, less the flip-flops of the
stock result. With --delay, gpforge must be as quick as the stock result.
"""

import argparse
import gzip
import hashlib
import math
import re
import time
from functools import cache
from pathlib import Path
from random import Random

import common
import design_suite as suite
import page
import peer_abc
from design_suite import Result
from gpforge_plugins.circuits.cells.liberty import AVOIDED
from gpforge_plugins.circuits.tools.abc import run_abc

MAPPERS = [
    "dch; amap -m -F 20 -C 5000",
    "amap -m -F 20 -C 5000",
    "dch; map -a",
    "&get -n; &dch; &nf -R 10000 -a; &put",
]
SKIP = " ".join(f"-dont_use {glob}" for glob in AVOIDED)


def unpacked(liberty: Path) -> Path:
    """A plain copy of a library, which is named after its contents."""
    text = gzip.decompress(liberty.read_bytes()) if liberty.suffix == ".gz" else liberty.read_bytes()
    common.BUILD.mkdir(parents=True, exist_ok=True)
    file = common.BUILD / f"{hashlib.sha256(text).hexdigest()[:16]}.lib"
    file.write_bytes(text)
    return file


@cache
def genlib_of(library: Path) -> bytes:
    script = f"read_lib {' '.join(f'-X {glob}' for glob in AVOIDED)} -w a.lib; write_genlib a.genlib"
    return run_abc(script, {"a.lib": library.read_bytes()}, suite.PATIENCE).files["a.genlib"]


def measure(library: Path, netlist: Path) -> Result:
    """The areas of a Verilog netlist, and the longest path between its ports and flip-flops."""
    blif = netlist.with_suffix(".blif")
    read = [f'read_liberty -lib -ignore_miss_func "{library}"', f'read_verilog "{netlist}"']
    write = f'write_blif -gates -conn -impltf -noalias "{blif}"'
    log = suite.yosys(*read, "hierarchy -auto-top", f'stat -liberty "{library}"', "opt_clean -purge", write)
    area, flip_flops = (
        float((re.findall(rf"{words}: ([\d.]+)", log) or [0])[-1])
        for words in ("Chip area for .*", "sequential elements")
    )
    files = {"a.lib": library.read_bytes(), "a.blif": logic_only(blif.read_text(), library).encode()}
    delay = suite.abc_figure("read_lib a.lib; read a.blif; topo; stime", files, r"Delay *= *([\d.]+) ps")
    return {"area": area, "flip_flops": flip_flops, "delay": delay / 1000}


def logic_only(blif: str, library: Path) -> str:
    """Yosys's BLIF as ABC takes it, with ports in place of the flip-flops."""
    lines = [line.split() for line in blif.splitlines() if line.startswith(".")]
    inputs, outputs = (
        [net for line in lines if line[0] == key for net in line[1:]] for key in (".inputs", ".outputs")
    )
    gates = [".gate _const0_ z=$false", ".gate _const0_ z=$undef", ".gate _const1_ z=$true"]
    for keyword, *words in lines:
        if keyword == ".gate" and words[0] in registers_of(library):
            for pin, net in (word.split("=", 1) for word in words[1:]):
                (inputs if pin.startswith("Q") else outputs).append(net)
        elif keyword in (".gate", ".conn"):
            gates.append(" ".join([keyword.replace(".conn", ".barbuf"), *words]))
    ports = [" ".join([".inputs", *inputs]), " ".join([".outputs", *dict.fromkeys(outputs)])]
    return "\n".join([".model logic", *ports, *gates, ".end\n"])


@cache
def registers_of(library: Path) -> set[str]:
    cells = re.split(r"\bcell *\(\s*\"?", library.read_text())[1:]
    return {re.split(r"\W", cell, maxsplit=1)[0] for cell in cells if re.search(r"\b(ff|latch) *\(", cell)}


def flip_flops_as_cells(library: Path) -> list[str]:
    return [f'dfflibmap {SKIP} -liberty "{library}"', "opt_clean -purge"]


def stock(design: str, library: Path) -> Result:
    """The figures of Yosys's stock script."""
    netlist = common.new_folder() / "stock.v"
    mapping = [*flip_flops_as_cells(library), f'abc {SKIP} -liberty "{library}"', "opt_clean"]
    suite.yosys(*suite.synthesis(design), *mapping, f'write_verilog -noattr "{netlist}"')
    found = measure(library, netlist)
    return found | {"size": found["area"] - found["flip_flops"]}


def check(run: str, library: Path, flip_flops: float) -> Result:
    """The figures of gpforge's proved export."""
    found = measure(library, suite.proved_export(run, "verilog", ".v"))
    return found | {"size": found["area"] - flip_flops}


def mappings(random: Random | None) -> list[str]:
    mappers = [random.choice(MAPPERS) if random else MAPPERS[0], MAPPERS[0], MAPPERS[0]]
    return [step for mapper in mappers for step in (f"strash; {mapper}", "mfs3 -ae")]


def abc(logic: str, library: Path, seconds: float, jobs: int, seed: int) -> Result:
    genlib = genlib_of(library)
    areas = {name: float(area) for name, area in re.findall(r"GATE +(\S+) +([\d.]+)", genlib.decode())}

    def area(blif: str) -> float:
        return sum(areas[cell] for cell in re.findall(r"^\.gate (\S+)", blif, re.MULTILINE)) or math.inf

    started = time.perf_counter()
    size = peer_abc.smallest_mapping(Path(logic).read_bytes(), mappings, area, seconds, jobs, seed, genlib)
    return {"size": size, "wall": time.perf_counter() - started}


def beside_abc(args: argparse.Namespace, library: Path, yosys: Result, ours: Result) -> None:
    """Both `yosys` and `ours` hold each design's figures."""
    cut = [*flip_flops_as_cells(library), f'read_liberty -lib -ignore_miss_func "{library}"']
    cut += ["rename -enumerate", "expose -evert t:* t:$* %d"]
    logic = common.measured(suite.logic, {design: (design, cut) for design in ours}, args)
    jobs = {d: (logic[d], library, ours[d]["wall"], args.jobs, args.seed) for d in ours}
    theirs = common.measured(abc, jobs, args, alone=True)
    best = {d: min(theirs[d]["size"], yosys[d]["size"]) for d in ours}
    ratios = {d: ours[d]["size"] / best[d] for d in ours}
    rows = (
        [d, round(yosys[d]["size"]), round(best[d]), round(own["size"]), f"{ratios[d]:.2f}"]
        + [f"{each['delay']:.2f}" for each in (yosys[d], own)]
        + [*suite.walls(theirs[d], own), round(own["megabytes"])]
        for d, own in ours.items()
    )
    header = ["design", "Yosys", "ABC", "gpforge", "over ABC", "Yosys's ns", "gpforge's ns"]
    area, delay = (
        common.geometric_mean(ours[d][key] / yosys[d][key] for d in ours) for key in ("size", "delay")
    )
    name = args.liberty.name.partition(".")[0]
    task = f"Logic area of {len(ours)} designs on {name} in {args.seconds:g} s"
    headline = page.against(task, "ABC", "Cell area, over ABC", ratios)
    stock_ratio = common.geometric_mean(yosys[d]["size"] / best[d] for d in ours)
    page.publish(
        args,
        "cell-area",
        f"{suite.budget(args)} The library is {name}.",
        common.table([*header, "ABC's seconds", "gpforge's seconds", "gpforge's MB"], rows),
        page.comparison(ratios, "gpforge's area over ABC's")
        + f" By geometric mean its area is {area:.3f} of Yosys's, and its delay {delay:.2f} times Yosys's.",
        headline=headline._replace(peer=f"ABC: 1; Yosys's stock script: {stock_ratio:.2f}"),
    )


def within_delay(args: argparse.Namespace, yosys: Result, ours: Result) -> None:
    rows = (
        [d, round(yosys[d]["size"]), round(own["size"]), f"{yosys[d]['delay']:.2f}", f"{own['delay']:.2f}"]
        for d, own in ours.items()
    )
    late = [d for d in ours if ours[d]["delay"] > 1.001 * yosys[d]["delay"]]
    page.publish(
        args,
        "within-delay",
        suite.budget(args),
        common.table(["design", "Yosys", "gpforge", "Yosys's ns", "gpforge's ns"], rows),
        page.comparison({d: ours[d]["size"] / yosys[d]["size"] for d in ours}, "gpforge's area over Yosys's")
        + (f" It misses the bound on {page.listed(late)}." if late else " Every result is within the bound."),
    )


def main() -> None:
    parser = suite.parser(__doc__, 15)
    parser.add_argument("--liberty", type=lambda text: Path(text).resolve())
    parser.add_argument("--delay", action="store_true", help="bound the delay by the stock result's")
    args = parser.parse_args()
    args.liberty = args.liberty or common.data("cells", "sky130hd_tt.lib.gz")
    designs, library = common.chosen(suite.AIGER + suite.RTL, args), unpacked(args.liberty)
    yosys = common.measured(stock, {design: (design, library) for design in designs}, args)
    bounds = {design: ["--max-delay", yosys[design]["delay"]] * args.delay for design in designs}
    runs = suite.searches({design: ["--liberty", library, *bounds[design]] for design in designs}, args)
    checks = common.measured(
        check, {d: (runs[d]["run"], library, yosys[d]["flip_flops"]) for d in designs}, args
    )
    ours = {design: runs[design] | checks[design] for design in designs}
    if args.delay:
        within_delay(args, yosys, ours)
    else:
        beside_abc(args, library, yosys, ours)


if __name__ == "__main__":
    main()
