"""NIST's nonlinear regression sets, fitted by `--model` with no starting values, and by SciPy's `curve_fit`."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.optimize import curve_fit

import common
import page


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


def measure(file: Path, seed: int) -> dict[str, Any]:
    """The digits of each tool's constants and errors, and gpforge's seconds."""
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
    return {"gpforge": list(ours), "`curve_fit`": by_scipy(reference), "wall": seconds}


def main() -> None:
    parser = common.parser(__doc__, "sets, such as MGH09")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    files = {file.stem: file for file in sorted(common.data("nist").glob("*.dat"))}
    results = common.measured(
        measure, {name: (files[name], args.seed) for name in common.chosen(files, args)}, args
    )
    rows = []
    for tool in ("gpforge", "`curve_fit`"):
        values, errors = np.array([result[tool] for result in results.values()]).T
        counts = ((values >= 6) & (errors >= 3)).sum(), (values >= 3).sum()
        rows.append([tool, *(f"{count} of {len(results)}" for count in counts), f"{values.min():.1f}"])
    header = ["", "constants to 6 digits and errors to 3", "constants to 3 digits", "fewest digits"]
    seconds = [result["wall"] for result in results.values()]
    caption = f"gpforge's whole command takes {min(seconds):.1f} to {max(seconds):.1f} s, two at a time."
    page.publish(args, "nist", common.table(header, rows), caption)


if __name__ == "__main__":
    main()
