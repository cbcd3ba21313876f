"""Tables that were never text: data frames, mappings of columns, and Parquet files."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.grid import Grid, check_width
from gpforge_plugins.files.records import WORKBOOK, check_rows
from gpforge_plugins.files.table import Table

PARQUET_MARK = b"PAR1"


def column_names(data: Any) -> list[Any]:
    """The keys of a mapping, a data frame or a structured array; none for anything else."""
    if isinstance(data, Mapping):
        return list(data)
    if isinstance(data, np.ndarray):
        return list(data.dtype.names or ())
    return list(getattr(data, "column_names", getattr(data, "columns", ())))


def table_from_columns(data: Any, missing: Iterable[str] = (), file: str = "data") -> Table:
    """The table of anything that has `column_names`. Its lines are the rows' numbers from 1."""
    names = column_names(data)
    if not names:
        raise InputError(f"data must map column names to values, and is {type(data).__name__}")
    columns: list[Array] = []
    coded, units = {}, []
    for name in names:
        column: Any = getattr(data[name], "cat", None) if hasattr(data[name], "iloc") else data[name]
        if hasattr(column, "categories"):
            texts, codes = [str(level) for level in column.categories], np.asarray(column.codes, int)
            coded[len(columns)], values = (texts, codes), np.array([*texts, ""])[codes]
        else:
            values = np.atleast_1d(np.asarray(data[name]))
        if values.ndim != 1 or len(values) != len(columns[0] if columns else values):
            raise InputError(f"the column {name} must be a flat sequence as long as the others", file)
        columns.append(_cells(values))
        units.append("s" * (values.dtype.kind == "m"))
    table = Table(
        Grid(file, WORKBOOK, list(map(str, names)), columns, np.arange(1, len(columns[0]) + 1), units),
        missing=missing,
    )
    table.coded = coded
    return table


def _cells(values: Array) -> Array:
    if values.dtype.kind in "biuf":
        return values.astype(float)
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    return np.array(["" if value is None else str(value) for value in values], StringDType())


def read_parquet(data: bytes, file: str, missing: Iterable[str]) -> Table:
    """The table in a Parquet file's content, without the unnamed index that pandas may have saved."""
    import pyarrow.parquet  # Slow to load.

    try:
        source = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_rows(source.metadata.num_rows, file)
        check_width(source.metadata.num_columns, file)
        table = source.read()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file is damaged ({error})", file) from None
    columns = {}
    for name, column in zip(table.column_names, table.columns):
        if pyarrow.types.is_dictionary(column.type):  # NumPy would get a value in place of each null.
            column = column.cast(column.type.value_type)
        if not name.startswith("__index_level_"):
            columns[name] = column.to_numpy()
    if not table.num_rows or not columns:
        raise InputError("the file has no rows", file)
    return table_from_columns(columns, missing, file)
