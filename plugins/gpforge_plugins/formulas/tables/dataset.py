"""A table as numbers, split into training, validation and test rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gpforge.plugin import InputError, Options, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.frames import table_from_columns
from gpforge_plugins.files.reading import read_table
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.files.units import bare_unit, without_unit
from gpforge_plugins.formulas.tables.features import (
    MOST_LEVELS,
    Feature,
    choose_features,
    default_target,
    with_lags,
)
from gpforge_plugins.formulas.tables.layout import Layout
from gpforge_plugins.formulas.tables.rows import Rows, split_rows, split_series
from gpforge_plugins.formulas.tables.series import clock_among, time_columns

_LARGEST = 1e100
_FOR_INPUTS = "mend it, mark it a gap with --missing, or use --categorical or --ignore"
_FOR_TARGETS = "choose another with --target, mark gaps with --missing, or use classification"


@dataclass
class Dataset:
    """The rows in their three parts, and the columns that they came from."""

    features: list[Feature]
    targets: list[str]
    train: Rows
    """In random order, so that its first rows are a fair sample."""
    validation: Rows
    test: Rows
    layout: Layout
    classes: list[str] = field(default_factory=list)

    def baseline_inputs(self) -> list[int]:
        """The inputs of the linear model, which for a series has no trend."""
        return [at for at, each in enumerate(self.features) if each.column != self.layout.clock]

    def unit_facts(self, program: Program) -> list[tuple[str, str]]:
        """A line for the summary and the exports on what the formula's columns count, if that is known of any."""
        names = dict.fromkeys([*(self.features[at].column for at in program.used_inputs()), *self.targets])
        known = [
            f"{without_unit(name)} in {unit}"
            for name in names
            if (unit := self.layout.unit(name)) not in ("", "1")
        ]
        return [("units", ", ".join(known))] if known else []


def load_dataset(table: Table, options: Options, classify: bool) -> Dataset:
    """The training table as the options read it, and any test table. With `classify`, the target is a class."""
    given = options.to_dict()
    sigma, lags = given.get("sigma"), given.get("lags") or 0
    flag, column = ("--sigma", sigma) if sigma else ("--weight", options.weight)
    weight = table.select(flag, [column] if column else [])
    targets, passed_over = table.select("--target", options.target or ()) or table.targets, list[int]()
    if not targets:
        taken = [*weight, *table.select("--ignore", options.ignore or ()), *_named_clock(table, options)]
        times = time_columns(table, taken) if lags and not options.time_column else []
        taken += times if len(times) + len(taken) < len(table.names) else []
        target, passed_over = default_target(table, taken, classify, 0 if lags else 1)
        targets = [target]
    if len(weight) > 1 or set(weight) & set(targets) or (classify and len(targets) > 1):
        raise InputError(
            "there can be one column of weights or errors, which is not the target, and one column of classes",
            table.file,
        )
    names = [table.names[at] for at in targets]
    if options.earlier is None:
        features = choose_features(table, [*targets, *weight, *table.targets], passed_over, options)
        classes = _classes(table, targets[0]) if classify else []
    else:
        inputs, classes = options.earlier
        features = [Feature(table.names[table.select("resume", [name])[0]], level) for name, level in inputs]
    features, clock = _lagged(table, features, targets, options) if lags else (features, "")
    layout = Layout.of(table, features, clock)
    for name, unit in settings("--unit", given.get("unit") or (), "speed=km/h").items():
        for at in table.select("--unit", [name]):
            layout.overrule(table.names[at], bare_unit(unit) or "1")

    def rows_of(source: Table) -> Rows:
        return _rows(
            source, layout, features, names, [table.names[at] for at in weight], classes, bool(sigma)
        )

    rows = rows_of(table)
    tested = None if options.test is None else rows_of(read_table(options.test, options, table.names))
    own_split = table.split if table.split and rows.size == len(table) else None
    train, validation, test = (
        split_series(rows, tested, options)
        if lags
        else split_rows(rows, tested, own_split, bool(classes), options)
    )
    return Dataset(features, names, train, validation, test, layout, classes)


def _named_clock(table: Table, options: Options) -> list[int]:
    name = options.to_dict().get("time_column")
    if name and not options.lags:
        raise InputError("--time-column says how to order the rows for --lags, so it needs that")
    return table.select("--time-column", [name] if name and name != "none" else [])[:1]


def _lagged(
    table: Table, features: Sequence[Feature], targets: Sequence[int], options: Options
) -> tuple[list[Feature], str]:
    """The features with the lags of the targets and of the inputs that are numbers; and the clock's name."""
    named = _named_clock(table, options)
    times = named if options.time_column else time_columns(table, targets)
    clock = clock_among(table, times)
    if set(named) & set(targets):
        raise InputError("--time-column names the target", table.file)
    inputs = (table.names.index(each.column) for each in features if each.level is None)
    columns = [*targets, *(at for at in inputs if at not in times and not table.is_dates(at))]
    lagged = with_lags(table, features, [table.names[at] for at in columns], options.lags)
    return lagged, "" if clock is None else table.names[clock]


def settings(flag: str, texts: Sequence[str], example: str) -> dict[str, str]:
    """The values of an option such as `--unit NAME=UNIT`, by name. Commas separate several."""
    found = {}
    for item in (item for text in texts for item in re.split(r"[,;](?=[^=,;]*=)", text)):
        name, equals, value = item.rpartition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes a name and a value, such as {example}, and not {item!r}")
        found[name.strip()] = value.strip()
    return found


def training_table(options: Options) -> Table:
    """The table that the options name or hold."""
    if (options.file is None) == (options.data is None):
        raise InputError("give a table as FILE" + ", or as data, but not both" * (options.file is not None))
    if options.file == options.test == "-":
        raise InputError("standard input can be the table or the --test table, but not both")
    if options.file is None:
        table = table_from_columns(options.data, options.missing or ())
        table.date_order = options.date_order
        return table
    table = read_table(options.file, options)
    if table.grid.header is None and options.header is None:
        line, names = table.grid.lines[0], listed(table.names, 3)
        cause = f"no header was found, so line {line} is data and the columns are {names}"
        warn(table.file, f"{cause}; give --header if it holds names, or --no-header to confirm")
    return table


def _classes(table: Table, at: int) -> list[str]:
    classes = table.labels(at)[0]
    if not 2 <= len(classes) <= MOST_LEVELS:
        advice = "choose the column with --target" + ", or use regression" * (len(classes) > 2)
        cause = f"{table.names[at]} has {len(classes):,} distinct value(s), and there must be from 2 to {MOST_LEVELS}"
        raise InputError(f"{cause}; {advice}", table.file)
    return classes


def _rows(
    table: Table,
    layout: Layout,
    features: Sequence[Feature],
    targets: Sequence[str],
    weight: Sequence[str],
    classes: list[str],
    are_errors: bool,
) -> Rows:
    """The complete rows of the training table, or of a test table, which need not have the weights."""
    needed = dict.fromkeys([*(feature.column for feature in features), *targets])
    found = {name: at for name in (*needed, *weight) if (at := layout.locate(table, name)) is not None}
    for name in (name for name in needed if name not in found):
        raise InputError(f"it has no column {name!r}", table.file)

    def numbers(name: str, advice: str) -> Array:
        values = layout.strict_numbers(table, found[name], name, advice)
        _warn_of_sentinel(table, name, values)
        return values

    for name in dict.fromkeys(f.column for f in features if f.level is None and f.column not in targets):
        numbers(name, _FOR_INPUTS)
    if classes:
        levels, codes = table.labels(found[targets[0]])
        y = np.array([[*(classes.index(n) if n in classes else -1 for n in levels), np.nan]])[:, codes]
    else:
        y = np.array([numbers(name, _FOR_TARGETS) for name in targets])
    weights = next((numbers(name, "mend it") for name in weight if name in found), np.ones(len(table)))
    if are_errors:
        for row in np.flatnonzero((weights < 1 / _LARGEST) | (weights > _LARGEST))[:1].tolist():
            raise InputError(
                f"a standard error must be above 0, and this is {weights[row]:g}", *table.place(row)
            )
        weights = weights**-2.0
    order, lags = layout.order(table), max(feature.lag for feature in features)
    rows = Rows(layout.matrix(table, features, found, order), y, weights, table.grid.lines)
    return _complete(table, rows.take(order[lags:]) if lags else rows)


def _warn_of_sentinel(table: Table, name: str, values: Array) -> None:
    """Loggers write -999 or 9999 for a gap. Such a value, far from all the others, is probably one."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if re.fullmatch(r"(-99|-?999+)(\.9+|\.25)?", mark := f"{extreme:.12g}"):
            others = values[(values != extreme) & ~np.isnan(values)]
            if len(others) > 4 and np.abs(others - extreme).min() > 2 * np.ptp(others) > 0:
                warn(
                    table.file,
                    f"{name} holds {mark}, far from its other values; if that marks a gap, give --missing {mark}",
                )


def _complete(table: Table, rows: Rows) -> Rows:
    """The rows that have no gap and a weight above 0."""
    x, y, weights = rows.x, rows.y, rows.weights

    def place(row: int) -> tuple[str, int]:
        return table.file, int(rows.lines[row])

    for row in np.flatnonzero(weights < 0)[:1].tolist():
        raise InputError(f"a weight cannot be negative, and this is {weights[row]:g}", *place(row))
    is_huge = np.any([(each > _LARGEST) | (each < -_LARGEST) for each in (*x, *y)], axis=0)
    for row in np.flatnonzero(is_huge)[:1].tolist():
        raise InputError(f"a number is beyond {_LARGEST:g}, which is the limit", *place(row))
    gaps = np.isnan(x).any(axis=0) | np.isnan(y).any(axis=0) | np.isnan(weights)
    if gaps.any():
        lines = listed(rows.lines[gaps][:6].tolist(), 5)
        warn(table.file, f"left out {gaps.sum():,} of {len(table):,} rows that have gaps (line {lines})")
    kept = ~gaps & (weights > 0)
    if not kept.any():
        raise InputError("no row is complete and has a weight; leave out columns with --ignore", table.file)
    return rows if kept.all() else rows.take(kept)
