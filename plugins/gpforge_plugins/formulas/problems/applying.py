"""A formula on new rows, for `gpforge apply` and `Run.predict`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpforge.plugin import InputError, Options, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.frames import column_names, table_from_columns
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.files.writing import Column, Numbers
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.features import Feature

if TYPE_CHECKING:
    from gpforge_plugins.formulas.problems.spec import TableSpec

_SAMPLE_MARGIN = 0.5
"""A run of format 1 kept only a sample of its rows. Its ranges are the sample's, wider by this share each way."""


def table_of(spec: TableSpec, rows: Any) -> Table | None:
    """The table of a data frame, a mapping or records; and for a run with lags, of a plain series of the target."""
    if isinstance(rows, list | tuple) and rows and all(isinstance(row, Mapping) for row in rows):
        rows = {name: [row.get(name) for row in rows] for name in {name: 0 for row in rows for name in row}}
    if not column_names(rows) and spec.lags and np.ndim(rows) == 1:
        rows = {spec.data["targets"][0]: rows}
    return table_from_columns(rows, spec.layout.missing) if column_names(rows) else None


def input_rows(spec: TableSpec, program: Program, rows: Any) -> Array:
    """(rows, inputs) from a data frame, a mapping or records, by name; or from plain rows, by position."""
    table = table_of(spec, rows)
    if table is not None and any(
        table.find(name) is not None for f in spec.features for name in (f.column, f.name)
    ):
        x = _inputs(spec, program, table)[0]
    else:
        if (
            table
            and any(isinstance(name, str) for name in column_names(rows) or table.names)
            and spec.layout.had_header
        ):
            warn(
                "data", f"no column is named as an input ({listed(spec.inputs)}), so they are taken in order"
            )
        x = _inputs_in_order(spec, program, np.array(table.grid.columns, object).T if table else rows)
    _warn_of_extrapolation(spec, program, x, "data", None)
    return x.T


def _inputs_in_order(spec: TableSpec, program: Program, rows: Any) -> Array:
    """Rows of the inputs themselves; or of the columns that they came from, which may hold text."""
    with contextlib.suppress(TypeError, ValueError):
        matrix = np.asarray(rows, float)
        if matrix.ndim == 2 and matrix.shape[1] == len(spec.inputs):
            return matrix.T
    cells = np.asarray(rows, object)
    if cells.ndim != 2 or cells.shape[1] != len(spec.input_columns):
        raise InputError(f"expected rows of {len(spec.inputs)} input(s), and found the shape {cells.shape}")
    table = table_from_columns(dict(zip(spec.input_columns, cells.T)), spec.layout.missing)
    return _inputs(spec, program, table)[0]


def _located(spec: TableSpec, table: Table, names: Iterable[str]) -> dict[str, int | None]:
    layout = spec.layout
    orders = [[name for name in layout.columns if name not in spec.data["targets"]], spec.input_columns]
    return {name: layout.locate(table, name, orders) for name in names}


def locate_inputs(spec: TableSpec, table: Table, names: Iterable[str]) -> dict[str, int]:
    """Where a table has these columns of the training table, all of which the formula needs."""
    return _all_present(table, _located(spec, table, names))


def _all_present(table: Table, found: Mapping[str, int | None]) -> dict[str, int]:
    if absent := sorted(name for name, at in found.items() if at is None):
        cause = f"the formula needs the column(s) {', '.join(absent)}, and the table has {listed(table.names, 30)}"
        raise InputError(cause, table.file)
    return {name: at for name, at in found.items() if at is not None}


def _inputs(spec: TableSpec, program: Program, table: Table) -> tuple[Array, set[int | None]]:
    """(inputs, rows), with zeros for what the formula does not use; and the table's columns that hold inputs."""
    used, found = program.used_inputs(), _located(spec, table, spec.input_columns)
    # An indicator or a lag may come ready made, in a column named like liquid=water or sales_lag1.
    features = [
        Feature(f.name) if found[f.column] is None and table.find(f.name) is not None else f
        for f in spec.features
    ]
    needed = {
        features[at].column: found.get(features[at].column, table.find(features[at].name)) for at in used
    }
    order = spec.layout.order(table)
    x = spec.layout.matrix(table, features, _all_present(table, needed), order)
    gaps = np.asarray(np.isnan(x[used]).any(axis=0))
    gaps[order[: max((features[at].lag for at in used), default=0)]] = False
    _warn_of_rows(table, gaps, "have gaps or text in the inputs, and get no prediction")
    return x, {found[feature.column] for feature in spec.features if feature.level is None}


def _warn_of_rows(table: Table, rows: Array, what: str) -> None:
    if rows.any():
        first = table.grid.lines[rows][0]
        warn(table.file, f"{rows.sum():,} of {len(table):,} rows {what} (the first is on line {first})")


def _warn_of_extrapolation(
    spec: TableSpec, program: Program, x: Array, file: str, lines: Array | None
) -> None:
    ranges, margin = spec.ranges, 1e-9
    if ranges is None:
        ranges, margin = np.column_stack([spec.sample.min(axis=0), spec.sample.max(axis=0)]), _SAMPLE_MARGIN
    outside, details = np.zeros(x.shape[1], bool), []
    for at in (at for at in program.used_inputs() if spec.features[at].level is None):
        low, high = ranges[at]
        excess = np.nan_to_num(np.maximum(low - x[at], x[at] - high)) - margin * (high - low)
        if (excess > 0).any():
            outside |= excess > 0
            farthest = x[at, excess.argmax()]
            digits = next(
                n for n in range(4, 18) if f"{farthest:.{n}g}" not in (f"{low:.{n}g}", f"{high:.{n}g}")
            )
            details.append(
                f"{spec.inputs[at]} reaches {farthest:.{digits}g}, and was from {low:.{digits}g} to {high:.{digits}g}"
            )
    if details:
        first = "" if lines is None else f" (the first is on line {lines[outside][0]})"
        count = f"{outside.sum():,} of {len(outside):,} rows lie outside the training range{first}"
        warn(file, f"{count}, where the formula may be far off: {'; '.join(details[:5])}")


def _echoed_column(table: Table, at: int, is_input: bool) -> Column:
    """Inputs that are plain numbers are written as they were read; all else as it stood."""
    cells = table.grid.columns[at]
    if cells.dtype.kind == "f" or (
        is_input and not table.has_unit_in_cells(at) and not len(table.numbers(at)[1])
    ):
        return Numbers(table.numbers(at)[0], np.isnan(table.numbers(at)[0]))
    return cells


def predicted_table(
    spec: TableSpec, program: Program, table: Table, options: Options
) -> tuple[list[str], list[Column]]:
    """The header and the columns to write for a table. A row with gaps gets empty predictions."""
    x, inputs = _inputs(spec, program, table)
    values, gaps = spec.values(program, x.T), np.asarray(np.isnan(x[program.used_inputs()]).any(axis=0))
    _warn_of_rows(table, ~gaps & ~np.isfinite(values).all(axis=0), "give a value that is not finite")
    _warn_of_extrapolation(spec, program, x, table.file, table.grid.lines)
    header = list(table.names)
    columns = [_echoed_column(table, at, at in inputs) for at in range(len(header))]
    added = [
        (name, Numbers(column, gaps)) for name, column in _uncertainty(spec, program, x, values, options)
    ]
    if spec.classes:
        chosen = np.where(gaps, -1, losses.classes_of(values, spec.loss, len(spec.classes)))
        predictions: list[Column] = [np.array([*spec.classes, ""], object)[chosen]]
    else:
        predictions = [Numbers(column, gaps) for column in values]
    targets = spec.data["targets"] if spec.classes else spec.outputs
    for name, column in [*added, *zip((f"predicted_{name}" for name in targets), predictions)]:
        while name in header:
            name += "_again"
        header.append(name)
        columns.append(column)
    return header, columns


def interval_level(options: Options) -> float | None:
    """The coverage of the interval that the options of `apply` ask for, if any."""
    return options.level if options.to_dict().get("interval") or "level" in options.given else None


def _uncertainty(
    spec: TableSpec, program: Program, x: Array, values: Array, options: Options
) -> list[tuple[str, Array]]:
    """The columns that --probabilities and --interval ask for, with their names."""
    if options.to_dict().get("probabilities"):
        if spec.loss == losses.NEAREST:
            raise InputError("the nearest-class rule gives no probabilities; evolve with --rule score")
        return list(zip((f"probability({label})" for label in spec.classes), losses.probabilities(values)))
    if (level := interval_level(options)) is None:
        return []
    ends = spec.interval(program, x.T, level)
    return [
        (f"{side}_{name}", end[k])
        for k, name in enumerate(spec.outputs)
        for side, end in zip(("lower", "upper"), ends)
    ]
