"""The logic's cell area on real designs, beside Yosys's stock script, and ABC's best loop at equal time and cores.

Yosys's `stat` measures area, and ABC's `stime` delay. The logic's area is the whole, less the flip-flops of the
stock result. With --delay, gpforge must be as quick as the stock result.
"""

import gzip
import json
import re
from functools import cache
from pathlib import Path
from random import Random

import common
import design_suite as suite
from design_suite import Result, Trial
from gpforge_plugins.circuits.cells.liberty import AVOIDED
from gpforge_plugins.circuits.tools.abc import run_abc

MAPPERS = [
    "dch; amap -m -F 20 -C 5000",
    "amap -m -F 20 -C 5000",
    "dch; map -a",
    "&get -n; &dch; &nf -R 10000 -a; &put",
]
SKIP = " ".join(f"-dont_use {glob}" for glob in AVOIDED)


def cached(trial: Trial, name: str) -> Path:
    return trial.args.folder / f"{trial.args.liberty.name.partition('.')[0]}-{name}"


def plain_library(trial: Trial) -> Path:
    file = cached(trial, "cells.lib")
    if not file.exists():
        data = trial.args.liberty.read_bytes()
        file.write_bytes(gzip.decompress(data) if trial.args.liberty.suffix == ".gz" else data)
    return file


@cache
def genlib_of(library: Path) -> bytes:
    script = f"read_lib {' '.join(f'-X {glob}' for glob in AVOIDED)} -w a.lib; write_genlib a.genlib"
    return run_abc(script, {"a.lib": library.read_bytes()}, suite.PATIENCE).files["a.genlib"]


@cache
def gate_areas(genlib: bytes) -> dict[str, float]:
    return {name: float(area) for name, area in re.findall(r"GATE +(\S+) +([\d.]+)", genlib.decode())}


def measure(trial: Trial, netlist: Path) -> Result:
    """The areas of a Verilog netlist, and the longest path between its ports and flip-flops."""
    library, blif = plain_library(trial), netlist.with_suffix(".blif")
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


def with_flip_flops(trial: Trial) -> list[str]:
    return [
        *suite.synthesis(trial),
        f'dfflibmap {SKIP} -liberty "{plain_library(trial)}"',
        "opt_clean -purge",
    ]


def stock(trial: Trial) -> Result:
    figures, netlist = cached(trial, f"{trial.design}-stock.json"), cached(trial, f"{trial.design}-stock.v")
    if not figures.exists():
        mapping = f'abc {SKIP} -liberty "{plain_library(trial)}"'
        suite.yosys(*with_flip_flops(trial), mapping, "opt_clean", f'write_verilog -noattr "{netlist}"')
        figures.write_text(json.dumps(measure(trial, netlist)))
    found = json.loads(figures.read_text())
    return found | {"size": found["area"] - found["flip_flops"]}


def logic(trial: Trial) -> bytes:
    file = trial.source
    genlib_of(plain_library(trial))
    if trial.design in suite.RTL:
        file = cached(trial, f"{trial.design}-logic.aig")
        if not file.exists():
            cut = [f'read_liberty -lib -ignore_miss_func "{plain_library(trial)}"', "rename -enumerate"]
            cut += ["expose -evert t:* t:$* %d", "aigmap", "opt_clean"]
            suite.yosys(*with_flip_flops(trial), *cut, f'write_aiger "{file}"')
    return suite.without_wires(file.read_bytes())


def mappings(random: Random | None) -> list[str]:
    mappers = [random.choice(MAPPERS) if random else MAPPERS[0], MAPPERS[0], MAPPERS[0]]
    return [step for mapper in mappers for step in (f"strash; {mapper}", "mfs3 -ae")]


def abc_loop(trial: Trial, start: bytes, seed: int) -> tuple[float, bytes]:
    genlib = genlib_of(plain_library(trial))

    def area(blif: str) -> float:
        cells = re.findall(r"^\.gate (\S+)", blif, re.MULTILINE)
        return sum(gate_areas(genlib)[cell] for cell in cells) if cells else float("inf")

    return suite.remapping_loop(trial, start, seed, mappings, area, genlib)


def flags(trial: Trial) -> list[object]:
    bound = ["--max-delay", stock(trial)["delay"]] if trial.args.delay else []
    return ["--liberty", trial.args.liberty, *bound]


def our_figures(trial: Trial, export: Path) -> Result:
    found, before = measure(trial, export), stock(trial)
    met = {"met": found["delay"] <= before["delay"] * 1.001} if trial.args.delay else {}
    return found | met | {"size": found["area"] - before["flip_flops"]}


def main() -> None:
    parser = suite.options(__doc__, suite.AIGER + suite.RTL)
    parser.add_argument("--liberty", type=lambda text: Path(text).resolve())
    parser.add_argument("--delay", action="store_true", help="bound the delay by the stock result's")
    args = parser.parse_args()
    args.liberty = args.liberty or common.data("cells", "sky130hd_tt.lib.gz")
    args.setting = args.liberty.name.partition(".")[0] + "-delay" * args.delay
    tools = {"gpforge": suite.ours(flags, "verilog", our_figures), "Yosys": suite.Tool(stock, stock, stock)}
    if not args.delay:
        tools["ABC"] = suite.peer(logic, abc_loop)
    results = suite.run(tools, args)
    for found in results.values():
        if "ABC" in found and "Yosys" in found:
            found["ABC"]["size"] = min(found["ABC"]["size"], found["Yosys"]["size"])
    suite.report(results, list(tools))


if __name__ == "__main__":
    main()
