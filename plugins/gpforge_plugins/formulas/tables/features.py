"""Which columns become inputs, and how."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpforge.plugin import InputError, Options
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import warn

MOST_LEVELS = 50
_MOST_FEATURES = 4000
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(id|uuid|guid)|id[ _.-].*)|.*[a-z](Id|ID)")
_COUNTER = re.compile(
    r"index|idx|row|row ?(number|num|no)|no\.?|nr\.?|#|unnamed.*|column 1|serial.*|key", re.IGNORECASE
)


class Feature(NamedTuple):
    """A column of numbers; or with `level`, the indicator that a column of text holds that text."""

    column: str
    level: str | None = None

    @property
    def name(self) -> str:
        """The input's name in formulas, such as `mass` or `liquid=water`."""
        return self.column if self.level is None else f"{self.column}={self.level}"


def strict_numbers(table: Table, at: int, advice: str) -> Array:
    """A column's values. A cell that is neither a number nor a gap is an error, which ends with `advice`."""
    values, unreadable = table.numbers(at)
    if len(unreadable):
        cell = table.grid.columns[at][unreadable[0]]
        count = f" (and {len(unreadable) - 1:,} more)" * (len(unreadable) > 1)
        cause = f"{table.names[at]} needs numbers, and holds {cell[:40]!r}{count}"
        raise InputError(f"{cause}; {advice}", *table.place(unreadable[0]))
    return values


def _reason_to_drop(table: Table, at: int, is_text: bool) -> str | None:
    name = table.names[at]
    if table.is_dates(at):
        return "date"
    if is_text:
        levels, codes = table.labels(at)
        filled = int((codes >= 0).sum())
        if len(levels) > MOST_LEVELS or len(levels) > max(0.8 * filled, 3):
            return "identifier"
    else:
        values = table.numbers(at)[0]
        values = values[~np.isnan(values)]
        filled, whole = len(values), bool((values % 1 == 0).all())
        distinct = (
            whole and (_IDENTIFIER.fullmatch(name) or _COUNTER.fullmatch(name)) and len(np.unique(values))
        )
        if distinct and distinct > (0.5 if _IDENTIFIER.fullmatch(name) else 0.95) * filled:
            return "identifier"
    return "mostly empty" if 2 * filled < len(table) else None


def choose_features(table: Table, taken: Sequence[int], options: Options) -> list[Feature]:
    """The inputs that the table offers, apart from the `taken` columns. It warns of the columns left out."""
    forced, ignored, categorical = (
        table.select(f"--{key}", options[key] or ()) for key in ("features", "ignore", "categorical")
    )
    for at in set(forced) & set(taken):
        raise InputError(f"--features: {table.names[at]} is the target or the weight", table.file)
    features, dropped = [], dict[str, list[str]]()
    for at in forced or range(len(table.names)):
        if at in taken or at in ignored:
            continue
        name, is_text = table.names[at], at in categorical or not table.is_numbers(at)
        if not forced and at not in categorical and (reason := _reason_to_drop(table, at, is_text)):
            dropped.setdefault(reason, []).append(name)
        elif is_text:
            features += [Feature(name, level) for level in table.labels(at)[0][: _MOST_FEATURES + 1]]
        else:
            strict_numbers(
                table, at, "mend it, mark it a gap with --missing, or use --categorical or --ignore"
            )
            features.append(Feature(name))
    for reason, names in dropped.items():
        listed = ", ".join(names[:10])
        warn(table.file, f"left out {len(names)} {reason} column(s): {listed}; --features keeps them")
    if not 0 < len(features) <= _MOST_FEATURES:
        cause = f"it gives more than {_MOST_FEATURES:,} inputs, which is the limit"
        raise InputError(
            cause if features else "no column is left as an input; check --delimiter", table.file
        )
    return features


def locate(
    table: Table, name: str, original: Sequence[str], had_header: bool, targets: Sequence[str]
) -> int | None:
    """A training column in another table: by name, or by position if either table has no header."""
    if table.grid.header is not None and (had_header or table.find(original[0]) is not None):
        return table.find(name)
    for layout in (original, [column for column in original if column not in targets]):
        if len(layout) == len(table.names):
            return layout.index(name) if name in layout else None
    cause = f"with no names to match, it needs the training table's {len(original)} columns, or all but the target"
    raise InputError(f"{cause}; it has {len(table.names)}", table.file)


def feature_matrix(table: Table, features: Sequence[Feature], columns: dict[str, int | None]) -> Array:
    """(features, rows), with NaN for gaps, and zeros for a column that is absent."""
    matrix, labels = np.zeros((len(features), len(table))), {}
    for row, (column, level) in zip(matrix, features):
        if (at := columns[column]) is None:
            continue
        if level is None:
            row[:] = table.numbers(at)[0]
            continue
        if at not in labels:
            levels, _ = labels[at] = table.labels(at)
            if new := sorted(set(levels) - {other.level for other in features if other.column == column}):
                unseen = f"{len(new)} value(s) not seen in training, such as {new[0]!r}"
                warn(table.file, f"{column} has {unseen}; no indicator is set")
        levels, codes = labels[at]
        row[:] = np.where(codes < 0, np.nan, codes == levels.index(level) if level in levels else 0.0)
    return matrix
