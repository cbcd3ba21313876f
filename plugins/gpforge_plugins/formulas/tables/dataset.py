"""A table as numbers, split into training, validation and test rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gpforge.plugin import InputError, Options
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.table import Table, read_table, table_from_columns
from gpforge_plugins.files.text import warn
from gpforge_plugins.formulas.tables.features import (
    MOST_LEVELS,
    Feature,
    choose_features,
    feature_matrix,
    locate,
    strict_numbers,
)
from gpforge_plugins.formulas.tables.rows import Rows, split_rows

_LARGEST = 1e100


@dataclass
class Dataset:
    features: list[Feature]
    targets: list[str]
    train: Rows
    """In random order, so that its first rows are a fair sample."""
    validation: Rows
    test: Rows
    classes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    had_header: bool = True


def load_dataset(options: Options, classify: bool) -> Dataset:
    if (options.file is None) == (options.data is None):
        raise InputError("give a table as FILE" + ", or as data, but not both" * (options.file is not None))
    table = table_from_columns(options.data) if options.file is None else read_table(options.file, options)
    weight = table.select("--weight", [options.weight] if options.weight else [])
    last = [at for at in range(len(table.names)) if at not in weight][-1:]
    targets = table.select("--target", options.target or ()) or table.targets or last
    if len(weight) > 1 or set(weight) & set(targets) or (classify and len(targets) > 1):
        raise InputError(
            "there can be one weight, which is not the target, and one column of classes", table.file
        )
    features = choose_features(table, [*targets, *weight, *table.targets], options)
    classes = _classes(table, targets[0]) if classify else []
    names, had_header = [table.names[at] for at in targets], table.grid.header is not None

    def rows_of(source: Table) -> Rows:
        wanted = [*(feature.column for feature in features), *names, *(table.names[at] for at in weight)]
        found = {name: locate(source, name, table.names, had_header, ()) for name in wanted}
        for name in (name for name in wanted[: len(features) + len(names)] if found[name] is None):
            raise InputError(f"it has no column {name!r}", source.file)
        columns = [found[name] for name in wanted[len(features) :]]
        return _complete_rows(source, feature_matrix(source, features, found), columns, len(names), classes)

    rows = rows_of(table)
    given = None if options.test is None else rows_of(read_table(options.test, options))
    own_split = table.split if table.split and rows.size == len(table) else None
    train, validation, test = split_rows(rows, given, own_split, bool(classes), options)
    return Dataset(features, names, train, validation, test, classes, table.names, had_header)


def _classes(table: Table, at: int) -> list[str]:
    classes = table.labels(at)[0]
    if not 2 <= len(classes) <= MOST_LEVELS:
        advice = "choose the column with --target" + ", or use regression" * (len(classes) > 2)
        cause = f"{table.names[at]} has {len(classes):,} distinct value(s), and there must be from 2 to {MOST_LEVELS}"
        raise InputError(f"{cause}; {advice}", table.file)
    return classes


def _complete_rows(
    table: Table, x: Array, columns: Sequence[int | None], targets: int, classes: list[str]
) -> Rows:
    y, weights = np.empty((targets, len(table))), np.ones(len(table))
    for row, at in zip([*y, weights], columns):
        if at is not None and classes and row is not weights:
            levels, codes = table.labels(at)
            row[:] = np.array([*(classes.index(n) if n in classes else -1 for n in levels), np.nan])[codes]
        elif at is not None:
            row[:] = strict_numbers(
                table, at, "choose another with --target, mark gaps with --missing, or use classification"
            )
    for row in np.flatnonzero(weights < 0)[:1]:
        raise InputError(
            f"a weight cannot be negative, and this is {weights[row]:g}",
            table.file,
            int(table.grid.lines[row]),
        )
    for row in np.flatnonzero((np.abs(x) > _LARGEST).any(axis=0) | (np.abs(y) > _LARGEST).any(axis=0))[:1]:
        raise InputError(
            f"a number is beyond {_LARGEST:g}, which is the limit", table.file, int(table.grid.lines[row])
        )
    gaps = np.isnan(x).any(axis=0) | np.isnan(y).any(axis=0) | np.isnan(weights)
    if gaps.any():
        lines = ", ".join(map(str, table.grid.lines[gaps][:5])) + ", ..." * int(gaps.sum() > 5)
        warn(table.file, f"left out {gaps.sum():,} of {len(table):,} rows that have gaps (line {lines})")
    kept = ~gaps & (weights > 0)
    if not kept.any():
        raise InputError("no row is complete and has a weight; leave out columns with --ignore", table.file)
    rows = Rows(x, y, weights)
    return rows if kept.all() else rows.take(kept)
