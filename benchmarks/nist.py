"""NIST's nonlinear regression sets, fitted by `--model` with no starting values, and by SciPy's `curve_fit`."""

import argparse
import itertools
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.optimize import curve_fit

import common


class Reference(NamedTuple):
    model: str
    """As NIST writes it, less the error term."""
    certified: dict[str, tuple[float, float]]
    """Each constant's value and standard error."""
    columns: list[str]
    rows: Any


def read(file: Path) -> Reference:
    text = file.read_text()
    model = re.search(
        r"^ +((?:log\[y\]|y) +=.*?)\+ +e *$", text[text.index("Model:") :], re.DOTALL | re.MULTILINE
    )
    assert model is not None
    constants = re.findall(r"^ +(b\d+) = +\S+ +\S+ +(\S+) +(\S+) *$", text, re.MULTILINE)
    header, *rows = text.rpartition("Data:")[2].strip().splitlines()
    certified = {name: (float(value), float(error)) for name, value, error in constants}
    return Reference(" ".join(model[1].split()), certified, header.split(), np.loadtxt(rows))


def digits(found: Any, certified: Any) -> float:
    """NIST's log relative error, of the worst constant."""
    worst = np.nan_to_num(np.abs(np.array(found, float) / certified - 1), nan=1.0).max()
    return round(float(np.clip(-np.log10(worst + 1e-11), 0, 11)), 1)


def by_scipy(reference: Reference) -> tuple[float, float]:
    """From its default start of all ones. Any order and signs of the constants count, since models have symmetries."""
    left, right = map(
        sympy.sympify,
        reference.model.translate(str.maketrans("[]", "()")).replace("arctan", "atan").split("="),
    )
    y, *x = reference.rows.T
    function = sympy.lambdify([reference.columns[1:], *reference.certified], right)
    try:
        with warnings.catch_warnings(action="ignore"):
            found, covariance = curve_fit(function, np.array(x), sympy.lambdify("y", left)(y), maxfev=100_000)
    except RuntimeError:
        return 0.0, 0.0
    pairs = zip((found, np.sqrt(np.diag(covariance))), np.array([*reference.certified.values()]).T)
    values, errors = (digits(np.sort(np.abs(own)), np.sort(np.abs(certified))) for own, certified in pairs)
    return values, errors


def measure(file: Path, seed: int) -> list[Any]:
    reference = read(file)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            Path(folder, "rows.csv"),
            reference.rows,
            "%.17g",
            ",",
            header=",".join(reference.columns),
            comments="",
        )
        options = ["--model", reference.model, "--noise", "additive", "--test-fraction", 0, "--seed", seed]
        run, seconds, _ = common.command(
            "evolve", "regression", "rows.csv", *options, "--json", "-q", folder=folder
        )
    found = [
        [run["constants"][name][key] for name in reference.certified] for key in ("value", "standard_error")
    ]
    ours = map(digits, found, np.array([*reference.certified.values()]).T)
    return [file.stem, seed, *ours, round(seconds, 1), *by_scipy(reference)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help="in NIST's format; by default those in the data folder"
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--processes", type=int, default=2, help="runs at a time")
    args = parser.parse_args()
    jobs = list(itertools.product(args.files or sorted(common.data("nist").glob("*.dat")), args.seeds))
    header = ["set", "seed", "digits", "of errors", "whole seconds", "curve_fit's digits", "of errors"]
    rows = common.print_table(header, common.in_processes(measure, jobs, args.processes))
    ours, theirs = (sum(row[at] >= 6 and row[at + 1] >= 3 for row in rows) for at in (2, 5))
    near = sum(row[5] >= 3 for row in rows)
    print(f"Of {len(rows)}, to 6 and 3 digits: gpforge {ours}, in at most {max(row[4] for row in rows)} s")
    print(f"curve_fit {theirs}; it has the constants to 3 digits in {near}")


if __name__ == "__main__":
    main()
