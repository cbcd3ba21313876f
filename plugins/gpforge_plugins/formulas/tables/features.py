"""Which column is the target, and which columns become inputs."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpforge.plugin import InputError, Options
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.files.units import split_header, without_unit

MOST_LEVELS = 50
_MOST_FEATURES = 4000
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(id|uuid|guid)|id[ _.-].*)|.*[a-z](Id|ID)")
_COUNTER = re.compile(
    r"index|idx|row|row ?(number|num|no)|no\.?|nr\.?|#|unnamed.*|column 1|serial.*|key", re.IGNORECASE
)
_BORE = re.compile(r"pipe|tub(e|ing)|hose|bore|nozzle|orifice|bearing|[\[(].+[\])]|[ _][mc]m$", re.IGNORECASE)
"""Beside these words, or with a unit, ID means inner diameter."""
_REMARKS = re.compile(
    r"(.*[ _])?(remarks?|notes?|comments?|memo|bemerkung(en)?|kommentare?|remarques?|commentaires?|observaciones)",
    re.IGNORECASE,
)
_RECORD_KEEPING = re.compile(
    r"status|flags?|q[ac]|operator|source|ref(erence)?|description|info|observations?", re.I
)
_ERROR = r"(?:err(?:or)?s?|sigma|σ|s\.?d\.?|std?[ _.]?(?:dev|err(?:or)?)?|sem?|unc(?:ert(?:ainty)?)?|±|\+/?-)"


class Feature(NamedTuple):
    """A column of numbers or dates; or with `level`, the indicator that a column of text holds that text."""

    column: str
    level: str | None = None
    lag: int = 0
    """The value is that of so many rows before."""

    @property
    def name(self) -> str:
        """The input's name in formulas, such as `mass`, `liquid=water` or `sales_lag2`."""
        if self.lag:
            return f"{without_unit(self.column)}_lag{self.lag}"
        return self.column if self.level is None else f"{self.column}={self.level}"


def default_target(
    table: Table, taken: Sequence[int], classify: bool, inputs: int = 1
) -> tuple[int, list[int]]:
    """The last column that can be a target, and the columns after it that were passed over, with a warning.

    At least `inputs` columns are left before it.
    """
    free = [at for at in range(len(table.names)) if at not in taken] or [len(table.names) - 1]
    passed = {}
    while len(free) > 1 + inputs and (holds := _why_no_target(table, free[-1], classify, len(free))):
        passed[free.pop()] = holds
    for at, holds in reversed(passed.items()):
        name = table.names[at]
        weighs = f", and --sigma {name!r} weighs the rows by them" * holds.startswith("the errors")
        cause = f"the target is {table.names[free[-1]]}, since {name} seems to hold {holds}"
        warn(table.file, f"{cause}; --target chooses another{weighs}")
    return free[-1], [at for at in passed if not table.is_dates(at)]


def _why_no_target(table: Table, at: int, classify: bool, columns: int) -> str | None:
    if table.is_numbers(at):
        measured = None if classify else _measured_column(table, at)
        return None if measured is None else f"the errors of {table.names[measured]}"
    if table.is_dates(at):
        return None if classify else "dates or times"
    levels, codes = table.labels_up_to(at, MOST_LEVELS)
    if not levels or _REMARKS.fullmatch(table.names[at]):
        return "remarks" if levels else "nothing"
    if 2 * sum(re.match(r"[-+−<>~≈]? ?\.?\d", level) is not None for level in levels) > len(levels):
        return None  # Numbers in a form that cannot be read deserve an error.
    is_prose = sum(level.count(" ") for level in levels) >= 2 * len(levels)
    if classify:
        return "remarks" if is_prose and len(levels) > 0.8 * (codes >= 0).sum() else None
    is_class = 2 <= len(levels) <= min(MOST_LEVELS, 0.8 * len(table)) and (codes >= 0).mean() > 0.9
    return "remarks" if is_prose or not is_class or _RECORD_KEEPING.fullmatch(table.names[at]) else None


def _measured_column(table: Table, at: int) -> int | None:
    """The column whose errors this one holds, going by names such as y_err and sigma(y).

    A bare `sigma`, or `dy`, may be a quantity of its own, so it must also be small beside that column.
    """
    name = split_header(table.names[at])[0]
    plain = re.fullmatch(
        rf"(.+?)[ _.-]*{_ERROR}|{_ERROR}(?: of | in |[ _.(-]*)(.+?)\)?|[eu][_(](.+?)\)?", name, re.I
    )
    measured = _column_named(table, plain[plain.lastindex or 0]) if plain else None
    is_sure = measured is not None
    if not is_sure and re.fullmatch(rf"{_ERROR}|standard (error|deviation)", name, re.IGNORECASE):
        measured = at - 1 if at else None
    elif not is_sure and (found := re.fullmatch(r"(?:delta|[dsuΔδ])_?(.+)", name)):
        measured = _column_named(table, found[1])
    if measured is None or not table.is_numbers(measured):
        return None
    errors, values = _present(table, at), np.abs(_present(table, measured))
    if not len(errors) or not len(values) or errors.min() < 0:
        return None
    return measured if is_sure or np.median(errors) < 0.25 * np.median(values) else None


def _column_named(table: Table, name: str) -> int | None:
    return next(
        (at for at, own in enumerate(table.names) if split_header(own)[0] == name),
        None,
    )


def _present(table: Table, at: int) -> Array:
    values = table.numbers(at)[0]
    return values[~np.isnan(values)]


def _is_identifier(table: Table, at: int, target: int) -> bool:
    """Whether a column of numbers is named as an identifier, and shows no sign of being a measurement."""
    name = table.names[at]
    share = 0.5 if _IDENTIFIER.fullmatch(name) else 0.95 if _COUNTER.fullmatch(name) else None
    if share is None or table.unit(at):
        return False
    values = _present(table, at)
    distinct = np.unique(values)
    if (values % 1).any() or len(distinct) <= share * len(values):
        return False
    steps = np.diff(distinct)
    if (
        name.lower() in ("id", "uuid", "guid")
        or share > 0.5
        or distinct[-1] >= 10_000
        or (steps == 1).mean() > 0.8
    ):
        return True
    return not (_BORE.search(name) or np.gcd.reduce(steps.astype(int)) > 1 or _go_together(table, at, target))


def _go_together(table: Table, first: int, second: int) -> bool:
    """Whether Spearman's rank correlation of two columns is beyond what chance gives once in a thousand."""
    if not table.is_numbers(second):
        return False
    pair = np.array([table.numbers(first)[0], table.numbers(second)[0]])
    pair = pair[:, ~np.isnan(pair).any(axis=0)]
    if pair.shape[1] < 5 or not np.ptp(pair, axis=1).all():
        return False
    ranks = [np.searchsorted(np.sort(values), values) for values in pair]
    return bool(abs(np.asarray(np.corrcoef(ranks))[0, 1]) * (pair.shape[1] - 1) ** 0.5 > 3.3)


def _reason_to_drop(table: Table, at: int, target: int) -> str | None:
    if table.is_numbers(at):
        if _is_identifier(table, at, target):
            return "identifier"
        if _measured_column(table, at) == target:
            return "measurement error"
        filled = len(_present(table, at)) + len(table.numbers(at)[1])
    elif table.is_dates(at):
        try:
            seconds = table.seconds(at, None if table.is_times(at) else table.order_of_dates(at))
        except InputError:
            return "ambiguous date"
        filled = int((~np.isnan(seconds[0])).sum())
        if len(seconds[1]):
            return "unreadable date"
    else:
        levels, codes = table.labels_up_to(at, MOST_LEVELS)
        filled = int((codes >= 0).sum())
        if _REMARKS.fullmatch(table.names[at]):
            return "remark"
        if len(levels) > MOST_LEVELS or len(levels) > max(0.8 * filled, 3):
            return "identifier"
    return "mostly empty" if 2 * filled < len(table) else None


def spelling(level: str) -> str:
    """What is left of a text without its letter case, its width, and any closing full stop or .0."""
    return re.sub(r"(?<=\d)\.0+$", "", unicodedata.normalize("NFKC", level).casefold()).rstrip(".")


def _indicators(table: Table, at: int) -> list[Feature]:
    levels, name = table.labels(at)[0][: _MOST_FEATURES + 1], table.names[at]
    first = {spelling(level): level for level in reversed(levels)}
    for level in [level for level in levels if first[spelling(level)] != level][:1]:
        pair = f"{first[spelling(level)]!r} and {level!r}"
        warn(table.file, f"{name} holds both {pair}, which count as different values")
    return [Feature(name, level) for level in levels]


def choose_features(
    table: Table, taken: Sequence[int], unwanted: Sequence[int], options: Options
) -> list[Feature]:
    """The inputs, with a warning for the columns that are left out.

    The `taken` columns, of which the first is the target, cannot be inputs. The `unwanted` ones are inputs
    only if --features names them.
    """
    forced, ignored, categorical = (
        table.select(f"--{key}", options[key] or ()) for key in ("features", "ignore", "categorical")
    )
    for at in set(forced) & set(taken):
        raise InputError(f"--features: {table.names[at]} is the target or the weight", table.file)
    features, dropped = [], dict[str, list[str]]()
    for at in forced or [at for at in range(len(table.names)) if at not in unwanted or at in categorical]:
        name = table.names[at]
        if at in taken or at in ignored:
            continue
        if not forced and at not in categorical and (reason := _reason_to_drop(table, at, taken[0])):
            dropped.setdefault(reason, []).append(name)
        elif at in categorical or not (table.is_numbers(at) or table.is_dates(at)):
            features += _indicators(table, at)
        else:
            features.append(Feature(name))
    is_enough = features or options.to_dict().get("lags")
    for name in dropped.get("ambiguous date", []) * (not is_enough):
        table.order_of_dates(table.names.index(name))  # Its error says more than that no column is left.
    for reason, names in dropped.items():
        flag = "--date-order" if reason == "ambiguous date" else "--features"
        warn(table.file, f"left out {len(names)} {reason} column(s): {listed(names)}; {flag} keeps them")
    if not is_enough:
        raise InputError(
            f"no column is left as an input; {'see --features' if dropped else 'check --delimiter'}",
            table.file,
        )
    return _within_limit(table, features)


def with_lags(table: Table, features: Sequence[Feature], columns: Sequence[str], lags: int) -> list[Feature]:
    """The features, followed by the last `lags` values of each of the columns."""
    lagged = [Feature(name, None, lag) for name in columns for lag in range(1, lags + 1)]
    for name in sorted({each.name for each in lagged} & {each.name for each in features})[:1]:
        raise InputError(
            f"--lags makes an input called {name}, and so is a column; --ignore that", table.file
        )
    if lags > len(table) - 2:
        raise InputError(f"--lags {lags} needs at least {lags + 2} rows, and it has {len(table)}", table.file)
    return _within_limit(table, [*features, *lagged])


def _within_limit(table: Table, features: list[Feature]) -> list[Feature]:
    if len(features) > _MOST_FEATURES:
        raise InputError(f"it gives more than {_MOST_FEATURES:,} inputs, which is the limit", table.file)
    return features
