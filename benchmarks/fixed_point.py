"""Formulas as fixed-point Verilog: the Feynman laws exported and verified, and iCE40 LUTs against plainer designs."""

import argparse
import csv
import math
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import common
import feynman
import gpforge
import page
from gpforge._runs import exporting
from gpforge.plugin import parse_formula
from gpforge_plugins.formulas.fixed_point.datapath import DatapathBuilder
from gpforge_plugins.formulas.fixed_point.design import design
from gpforge_plugins.formulas.fixed_point.reference import real_outputs, trial_points
from gpforge_plugins.formulas.fixed_point.request import request_for
from gpforge_plugins.formulas.fixed_point.tables import Pieces, Plan, Tabulator
from gpforge_plugins.formulas.fixed_point.verilog import module_text
from gpforge_plugins.formulas.fixed_point.word_lengths import Trial, WordLengths

Ranges = dict[str, tuple[float, float]]
SHARE_OF_SPAN = 1e-3
THERMISTOR = "1/(1.129148e-3 + 2.34125e-4*log(R) + 8.76741e-8*log(R)**3) - 273.15".replace(
    "R", "(10000*adc/(4096 - adc))"
)
"""Degrees Celsius by Steinhart and Hart's equation, for a 10 k thermistor below a 10 k resistor."""
COUNTS = (142, 3977)
"""From 125 to -40 degrees."""
TOLERANCES = ("0.5", "0.1", "0.05", "0.01")


def textbook_laws() -> dict[str, tuple[str, Ranges]]:
    """Those of other_laws.csv, which have the constants and ranges of real measurements."""
    found = {}
    with Path(__file__).with_name("other_laws.csv").open() as file:
        for row in csv.DictReader(file):
            formula = row["formula"]
            for letter, constant in zip("abc", row["constants"].split()):
                formula = re.sub(rf"\b{letter}\b", f"({constant})", formula)
            ranges = [each.split() for each in row["ranges"].split(";")]
            found[row["name"]] = formula, {name: (float(low), float(high)) for name, low, high in ranges}
    return found


def feynman_laws() -> dict[str, tuple[str, Ranges]]:
    found = {}
    for row in feynman.equations().values():
        numbers = [n for n in range(1, 11) if row[f"v{n}_name"]]
        ranges = {row[f"v{n}_name"]: (float(row[f"v{n}_low"]), float(row[f"v{n}_high"])) for n in numbers}
        found[row["Filename"]] = row["Formula"], ranges
    return found


def run_of(formula: str, ranges: Ranges, folder: Path) -> tuple[gpforge.Run, dict[str, Any]]:
    """A saved run whose result is the formula as it is written, and the options for a thousandth of its span."""
    lows, highs = np.array(list(ranges.values())).T
    points, program = trial_points(lows, highs, 100_000), parse_formula(formula, "real", list(ranges))
    (values,) = real_outputs(program, points)
    columns = dict(zip(ranges, points[:, 1000:1100])) | {"result": values[1000:1100]}
    warnings.simplefilter("ignore")
    search = {"representation": "mep", "generations": 0, "population": 2, "islands": 1, "genes": 100}
    run = gpforge.evolve("regression", data=columns, start=formula, seed=1, out=folder / "run.json", **search)
    assert run.program.merged().size() == program.merged().size(), run.formula
    limits = [f"{name}={low}:{high}" for name, (low, high) in ranges.items()]
    return run, {"tolerance": float(f"{SHARE_OF_SPAN * np.ptp(values):.4g}"), "range": limits}


def exported_and_verified(formula: str, ranges: Ranges) -> list[Any]:
    """The seconds are those of the two commands, from start to exit."""
    with tempfile.TemporaryDirectory() as name:
        _, options = run_of(formula, ranges, Path(name))
        flags = ["--tolerance", str(options["tolerance"]), *(f"--range={each}" for each in options["range"])]
        started = time.perf_counter()
        for words in (["export", "--verilog", "--out", "law.v", *flags], ["verify", "--file", "law.v"]):
            command = [sys.executable, "-m", "gpforge", *words, "run.json"]
            done = subprocess.run(command, cwd=name, capture_output=True, text=True)
            if done.returncode:
                return [
                    False,
                    round(time.perf_counter() - started, 1),
                    "",
                    (done.stderr + done.stdout).strip(),
                ]
        seconds, header = time.perf_counter() - started, Path(name, "law.v").read_text()
    worst = float(re.findall(r"worst error is (\S+),", done.stdout)[0]) / options["tolerance"]
    return [True, round(seconds, 1), f"{worst:.2f}", "proved" if ": proved" in header else "sampled"]


def luts(verilog: str) -> int:
    with tempfile.TemporaryDirectory() as name:
        Path(name, "design.v").write_text(verilog)
        script = "read_verilog design.v; synth_ice40 -nobram; tee -o cells.txt stat"
        subprocess.run(["yosys", "-q", "-p", script], cwd=name, check=True)
        return int(re.findall(r"SB_LUT4 +(\d+)", Path(name, "cells.txt").read_text())[0])


class PlainTabulator(Tabulator):
    """Its coefficients are in the format of the result, and its offset keeps every bit of the argument."""

    def plan(self, pieces: Pieces, budget: float, fraction: int) -> Plan:
        return Plan(pieces, (fraction, fraction), 53, 0 if self.truncates else None)


def single_word_length(ours: WordLengths) -> Trial:
    """The same operations with the cheapest single word length that the same analysis proves.

    Products are whole, and then rounded to that length. The words share a binary point or have one each, whichever
    is cheaper, and each length is tried with tables of several sizes.
    """
    search, passed = WordLengths(DatapathBuilder(ours.ranges, ours.builder.request, PlainTabulator)), []
    is_table = np.array([role == "inner" and each.kind == "curve" for each, role in search.knobs])
    is_product = np.array([role == "inner" and each.kind == "product" for each, role in search.knobs])
    for whole in (search.whole_bits, search.whole_bits.max()):
        bits, found = 8, list[Trial]()
        while not found and bits < 40:
            settings = (bits - whole) * search.steps + 99 * is_product
            trials = [
                *filter(None, (search.trial(settings - coarser * is_table) for coarser in (1, 2, 4, 6)))
            ]
            found = [trial for trial in trials if trial.load <= 1]
            bits += max(int(math.log2(min((trial.load for trial in trials), default=1))) - 1, 1)
        passed += found
    return min(passed, key=lambda trial: trial.path.cost)


def against_one_word_length(formula: str, ranges: Ranges, dsp: bool) -> list[Any]:
    with tempfile.TemporaryDirectory() as name:
        run, options = run_of(formula, ranges, Path(name))
    _, export = exporting.prepare(run._record, "verilog", options | {"dsp": dsp})
    designs = (design(request_for(export), choose) for choose in (None, single_word_length))
    return [luts(module_text(export, each)) for each in designs]


def plain_table(values: np.ndarray[Any, Any], tolerance: float) -> str:
    """An entry for each of the 4,096 codes, with the fewest bits that meet the tolerance."""
    words = np.round(np.ldexp(values, math.ceil(-math.log2(2 * tolerance)))).astype(int)
    bits = int(max(words.max(), ~words.min())).bit_length() + 1
    rows = "".join(
        f"12'd{code}: y = {bits}'d{word % (1 << bits)};\n" for code, word in enumerate(words.tolist())
    )
    ports = f"input [11:0] adc, output reg [{bits - 1}:0] y"
    return f"module plain({ports});\nalways @* case (adc)\n{rows}endcase\nendmodule\n"


def against_a_table(tolerance: float) -> list[Any]:
    with tempfile.TemporaryDirectory() as name:
        run, options = run_of(THERMISTOR, {"adc": COUNTS}, Path(name))
    ours = luts(str(run.source("verilog", tolerance=tolerance, range=options["range"], port="adc=UQ12.0")))
    (values,) = real_outputs(run.program, np.clip(np.arange(4096.0), *COUNTS)[None])
    return [ours, luts(plain_table(values, tolerance))]


def all_verified(args: argparse.Namespace, laws: dict[str, tuple[str, Ranges]]) -> None:
    results = common.measured(exported_and_verified, laws, args)
    seconds = [result[1] for result in results.values()]
    failed = [name for name, result in results.items() if not result[0]]
    proved = sum(result[3] == "proved" for result in results.values())
    page.publish(
        args,
        "fixed-point-verify",
        f"Of {len(laws)} laws, **{len(laws) - len(failed)}** pass, and {proved} have a bound that is proved. "
        + f"It fails on {page.listed(failed)}. " * bool(failed)
        + f"The two commands together take {np.median(seconds):.1f} s at the median, and {max(seconds)} s at most.",
    )


def luts_beside(args: argparse.Namespace, results: dict[str, list[int]], case: str, peer: str) -> None:
    ratios = {name: ours / theirs for name, (ours, theirs) in results.items()}
    rows = ([name, *counts, f"{ratios[name]:.2f}"] for name, counts in results.items())
    summary = f"The geometric mean of the ratios is **{common.geometric_mean(ratios.values()):.2f}**."
    page.publish(args, f"fixed-point-{args.part}", common.table([case, "LUTs", peer, "ratio"], rows), summary)


def main() -> None:
    parser = common.parser(__doc__, "laws, or for the thermistor its tolerances")
    parser.add_argument("--part", choices=("verify", "luts", "thermistor"), default="verify")
    parser.add_argument("--textbook", action="store_true", help="take other_laws.csv, not Feynman's laws")
    parser.add_argument("--dsp", action="store_true", help="count the LUTs of whole products, written with *")
    args = parser.parse_args()
    if args.part == "thermistor":
        jobs = {tolerance: [float(tolerance)] for tolerance in common.chosen(TOLERANCES, args)}
        return luts_beside(
            args, common.measured(against_a_table, jobs, args), "tolerance in °C", "plain table"
        )
    known = textbook_laws() if args.textbook else feynman_laws()
    laws = {name: known[name] for name in common.chosen(known, args)}
    if args.part == "verify":
        return all_verified(args, laws)
    results = common.measured(against_one_word_length, {k: (*v, args.dsp) for k, v in laws.items()}, args)
    luts_beside(args, results, "law", "with one word length")


if __name__ == "__main__":
    main()
