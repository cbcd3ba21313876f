"""`gpforge apply` on a table: its own columns, and then the predictions."""

from collections.abc import Iterable

import numpy as np

from gpforge.codegen import spreadsheet_text
from gpforge.plugin import InputError, Options, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.table import Table, read_table
from gpforge_plugins.files.text import warn
from gpforge_plugins.formulas.problems.spec import TableSpec
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.features import feature_matrix, locate


def _numbers(values: Array, absent: Array) -> Iterable[str]:
    return (
        "" if gap else repr(value).removesuffix(".0") for value, gap in zip(values.tolist(), absent.tolist())
    )


def _echoed_column(table: Table, at: int, is_input: bool) -> Iterable[str]:
    """Inputs are written as the numbers that were read; all else as it stood."""
    cells = table.grid.columns[at]
    if cells.dtype.kind == "f" or (is_input and not len(table.numbers(at)[1])):
        return _numbers(table.numbers(at)[0], np.isnan(table.numbers(at)[0]))
    return map(spreadsheet_text, cells.tolist())


def predicted_table(
    spec: TableSpec, program: Program, file: str, options: Options
) -> tuple[list[str], list[Iterable[str]]]:
    """The header and the columns to write for the table in `file`. A row with gaps gets empty predictions."""
    table, data, used = read_table(file, options), spec.data, program.used_inputs()
    found = {
        f.column: locate(table, f.column, data["columns"], data["had_header"], data["targets"])
        for f in spec.features
    }
    needed = {spec.features[at].column for at in used}
    if absent := sorted(name for name in needed if found[name] is None):
        cause = f"the formula needs the column(s) {', '.join(absent)}, and the file has {', '.join(table.names[:30])}"
        raise InputError(cause, file)
    x = feature_matrix(
        table, spec.features, {name: at if name in needed else None for name, at in found.items()}
    )
    values, gaps = spec.values(program, x.T), np.asarray(np.isnan(x[used]).any(axis=0))
    for rows, what in (
        (gaps, "have gaps or text in the inputs, and get no prediction"),
        (~gaps & ~np.isfinite(values).all(axis=0), "give a value that is not finite"),
    ):
        if rows.any():
            first = table.grid.lines[rows][0]
            warn(file, f"{rows.sum():,} of {len(table):,} rows {what} (the first is on line {first})")
    numeric = {found[feature.column] for feature in spec.features if feature.level is None}
    header = list(table.names)
    columns = [_echoed_column(table, at, at in numeric) for at in range(len(header))]
    if "probabilities" in options and options.probabilities:
        if spec.loss == losses.NEAREST:
            raise InputError("the nearest-class rule gives no probabilities; evolve with --rule score")
        header += [f"probability({label})" for label in spec.classes]
        columns += [_numbers(column, gaps) for column in losses.probabilities(values)]
    if spec.classes:
        labels = [spreadsheet_text(label) for label in spec.classes]
        chosen = losses.classes_of(values, spec.loss, len(labels)).tolist()
        columns.append("" if gap else labels[number] for number, gap in zip(chosen, gaps.tolist()))
    else:
        columns += [_numbers(column, gaps) for column in values]
    for name in (f"predicted_{target}" for target in data["targets"]):
        while name in header:
            name += "_again"
        header.append(name)
    return list(map(spreadsheet_text, header)), columns
