"""A circuit's results on all operands, for software that emulates it: as a NumPy file, or as TFApprox reads it."""

import io
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpforge.codegen import comment
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.circuits.approximation.bounds import MOST_COUNTED_INPUTS, Number
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import Array, unpack
from gpforge_plugins.circuits.problems.spec import as_circuit

_RAW_SIDE = 256
_MOST_BYTES = 1 << 30


def _numbers(export: Export) -> tuple[list[Number], list[Number]]:
    spec = as_circuit(export.spec, export.model)
    operands, results = spec.numbers(False), spec.numbers(True)
    if spec.state or not operands or len(spec.inputs) > MOST_COUNTED_INPUTS:
        raise InputError(f"a table needs a combinational circuit of 1 to {MOST_COUNTED_INPUTS} inputs")
    if (
        max(len(result.places) for result in results) > 63
        or 8 * len(results) << len(spec.inputs) > _MOST_BYTES
    ):
        raise InputError("a table holds results of up to 63 bits, and at most 1 GB of them")
    return operands, results


def array_of(export: Export) -> Array:
    """An axis for each operand, indexed by its bit pattern; and a last one if there are several results."""
    (operands, results), inputs = _numbers(export), len(export.spec.inputs)
    columns = Network.from_program(export.model, inputs).columns()
    kind = np.result_type(*(np.min_scalar_type(one.lowest or one.span) for one in results))
    values = np.zeros((1 << inputs, len(results)), kind if kind.kind in "iu" else np.int64)
    for k, result in enumerate(results):
        for at, place in enumerate(result.places):
            weight = result.lowest if result.signed and place == result.places[-1] else 1 << at
            values[:, k] += unpack(columns[place], 1 << inputs) * values.dtype.type(weight)
    axes = [inputs - 1 - place for operand in operands for place in reversed(operand.places)]
    by_bits = values.reshape(*[2] * inputs, -1).transpose(*axes, inputs)
    return by_bits.reshape([operand.span + 1 for operand in operands] + [len(results)] * (len(results) > 1))


def _raw(export: Export) -> Array:
    """Narrower operands repeat, so that a byte's upper bits do not matter."""
    operands, results = _numbers(export)
    if (
        len(operands) != 2
        or max(one.span for one in operands) >= _RAW_SIDE
        or [one.span >> 16 for one in results] != [0]
    ):
        needs = "two operands of up to 8 bits, and one result of up to 16"
        raise InputError(f"the raw table that TFApprox reads needs {needs}; name the file .npy for any other")
    table = array_of(export)
    return np.tile(table, [_RAW_SIDE // side for side in table.shape]).astype(
        "<i2" if results[0].signed else "<u2"
    )


def render_raw(export: Export) -> bytes:
    """65,536 results of 16 bits, little-endian, at a * 256 + b."""
    return _raw(export).tobytes()


def render(export: Export) -> bytes:
    """A NumPy file, unless the export is to have a name that ends otherwise. The header follows the array."""
    if export.file is not None and export.file.suffix.lower() != ".npy":
        return render_raw(export)
    np.save(file := io.BytesIO(), np.ascontiguousarray(array_of(export)))
    return file.getvalue() + "\n".join(["", *map(comment, export.header), ""]).encode()


def verify(export: Export, file: Path) -> Verdict:
    """Read a table of either kind, and check what it holds against the specification."""
    spec, data, (operands, results) = (
        as_circuit(export.spec, export.model),
        file.read_bytes(),
        _numbers(export),
    )
    is_raw = not data.startswith(b"\x93NUMPY")
    wanted = _raw(export) if is_raw else array_of(export)
    try:
        table = (
            np.frombuffer(data, wanted.dtype).reshape(wanted.shape) if is_raw else np.load(io.BytesIO(data))
        )
    except (ValueError, EOFError) as error:
        return Verdict(False, f"it is no table of the shape {wanted.shape} ({error})")
    if table.shape != wanted.shape or table.dtype.kind not in "iu":
        return Verdict(
            False, f"it holds {table.dtype} in the shape {table.shape}, and not integers in {wanted.shape}"
        )
    if spec.table is None:  # The run's circuits stand in for the rows that are too many to ask about.
        picks = (array_of(replace(export, model=solution.program)) for solution in export.front)
        if not any(np.array_equal(table, one) for one in itertools.chain([wanted], picks)):
            return Verdict(
                False, f"{np.count_nonzero(table != wanted):,} entries are not what the run's circuit gives"
            )
        if spec.approximation is None:
            return Verdict(
                True, f"read back; all {table.size:,} entries are what the run's circuit gives", table.size
            )

    def ask(rows: Sequence[Sequence[float]]) -> list[list[float]]:
        bits = np.array(rows, np.int32).T
        found = table[tuple((1 << np.arange(len(one.places))) @ bits[list(one.places)] for one in operands)]
        answers = np.zeros((len(spec.outputs), len(rows)), np.int64)
        for result, values in zip(results, found.astype(np.int64).reshape(len(rows), -1).T):
            answers[list(result.places)] = values >> np.arange(len(result.places))[:, None] & 1
            answers[result.places[-1]] += 2 * (
                (values < result.lowest) | (values > result.lowest + result.span)
            )
        return answers.T.astype(float).tolist()

    verdict = spec.check(export.model, ask)
    return Verdict(verdict.passed, f"read back; {verdict.message}", verdict.cases)
