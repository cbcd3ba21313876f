"""Test vectors for bare functions, and the comparison of an export's answers with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpforge._basics.errors import InputError
from gpforge._model.program import Program

if TYPE_CHECKING:
    from gpforge._tasks.specification import Specification

Array = np.ndarray[Any, Any]
_TOLERANCE = 1e-9
_EXHAUSTIVE_BITS = 12

Ask = Callable[[Sequence[Sequence[float]]], list[list[float]]]
"""Runs an export: takes one list of numbers for each question, and returns one for each answer."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of a verification. It is true if the export passed."""

    passed: bool
    message: str
    cases: int = 0

    def __bool__(self) -> bool:
        return self.passed


class Cases(NamedTuple):
    """Test vectors, one per row of each array. Where `care` is false, any output is right."""

    inputs: Array
    expected: Array
    care: Array


def varied_inputs(value_type: str, width: int, rows: int = 300) -> Array:
    """Seeded rows that mix ordinary values with the ones at which operations break."""
    random = np.random.default_rng(0)
    if value_type == "bit" and width <= _EXHAUSTIVE_BITS:
        return (np.arange(1 << width)[:, None] >> np.arange(width)) & 1
    if value_type == "bit":
        return random.integers(0, 2, (1 << _EXHAUSTIVE_BITS, width))
    if value_type == "int":
        ordinary: Array = random.integers(-20, 21, (rows, width))
        edges: Array = random.choice([0, 1, -1, 2**31 - 1, -(2**31)], (rows, width))
    elif value_type == "real":
        ordinary = random.normal(0, 3, (rows, width))
        edges = random.choice([0.0, 0.0, 1.0, -1.0, 2.0, 1e3, -1e3], (rows, width))
    else:
        raise InputError(f"there are no test inputs for values of type {value_type!r}")
    mixed = np.where(random.random((rows, width)) < np.linspace(-1, 1, rows)[:, None], edges, ordinary)
    return np.vstack([mixed, np.zeros((1, width), mixed.dtype)])


def model_cases(program: Program, inputs: Array) -> Cases:
    """Test vectors that expect what the reference evaluator gives for each row of `inputs`."""
    expected = np.array([program.evaluate(row) for row in inputs.tolist()])
    return Cases(inputs, expected, np.ones(expected.shape, bool))


def agreement(found: Array, expected: Array) -> Array:
    """Where two tables of reals agree: to 1e-9 relative, or of a typical value where terms cancel."""
    typical = [np.median(np.abs(c[np.isfinite(c)])) if np.isfinite(c).any() else 0.0 for c in expected.T]
    with np.errstate(all="ignore"):
        close = np.abs(found - expected) <= _TOLERANCE * np.maximum(np.abs(expected), typical)
    return (close & np.isfinite(expected)) | (found == expected) | (np.isnan(found) & np.isnan(expected))


def compare(spec: "Specification", cases: Cases, answers: Sequence[Sequence[float]]) -> Verdict:
    """Whether an export's answers match the cases. A failure names the first wrong row."""
    rows, width = cases.expected.shape
    if len(answers) != rows or any(len(answer) != width for answer in answers):
        return Verdict(False, f"expected {rows:,} answers of {width} numbers, and got {len(answers):,}")
    found = np.array(answers, float)
    same = agreement(found, cases.expected) if spec.value_type == "real" else found == cases.expected
    wrong = cases.care.astype(bool) & ~same
    if not wrong.any():
        return Verdict(True, f"all {rows:,} rows agree", rows)
    row, column = np.argwhere(wrong)[0]
    inputs = ", ".join(f"{name}={value:.17g}" for name, value in zip(spec.inputs, cases.inputs[row]))
    output = spec.outputs[column] if width == len(spec.outputs) else "the result"
    detail = f"{output} is {found[row, column]:.17g}, expected {cases.expected[row, column]:.17g}"
    count = f"{wrong.any(axis=1).sum():,} of {rows:,} rows are wrong"
    return Verdict(False, f"row {row} ({inputs}): {detail}; {count}", rows)
