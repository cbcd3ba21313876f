"""Rows of numbers, and their split into training, validation and test rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpforge.plugin import InputError, Options
from gpforge_plugins.files.arrays import Array

_DEFAULT_SHARE = 0.2
_FEWEST_TO_HOLD_OUT = 25
_SMALL = 500
"""A table of no more rows than this cannot spare any for a test."""


class Rows(NamedTuple):
    """Some rows of a table, a column at a time."""

    x: Array
    """(features, rows)."""
    y: Array
    """(targets, rows); a class is its number."""
    weights: Array
    lines: Array
    """Where each row stands in the user's table."""

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.weights)

    def take(self, rows: Array | slice) -> "Rows":
        """A copy of the chosen rows."""
        if isinstance(rows, slice):
            return Rows(*(np.ascontiguousarray(part[..., rows]) for part in self))
        numbers = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Rows(*(part.take(numbers, axis=-1) for part in self))

    def join(self, other: "Rows") -> "Rows":
        """These rows, followed by the other's."""
        return Rows(*(np.concatenate(pair, axis=-1) for pair in zip(self, other))) if other.size else self


def split_series(rows: Rows, test: Rows | None, options: Options) -> list[Rows]:
    """As `split_rows`, for rows in the order of time: the test rows are the last, and stay in order."""
    tested, held = _counts(rows, test, rows.size >= _FEWEST_TO_HOLD_OUT, options)
    order = np.random.default_rng([options.seed, 1]).permutation(rows.size - held)
    validation = rows.take(slice(rows.size - held, rows.size - tested))
    return [rows.take(order), validation, test or rows.take(slice(rows.size - tested, None))]


def split_rows(
    rows: Rows, test: Rows | None, own: Sequence[int] | None, stratify: bool, options: Options
) -> list[Rows]:
    """The training, validation and test rows, shuffled. `own` is the split that the file itself gives.

    Description length needs no validation rows, so by default there are some only with `holdout`.
    """
    random = np.random.default_rng([options.seed, 1])
    if own and test is None and options.test_fraction is None and options.validation_fraction is None:
        parts = np.split(np.arange(rows.size), np.cumsum(own)[:2])
        return [rows.take(random.permutation(part)) for part in parts]
    order = random.permutation(rows.size)
    if stratify:  # Spread each class evenly along the order, so that any stretch of it is a fair sample.
        labels, place = rows.y[0, order], np.empty(rows.size)
        for label in np.unique(labels):
            count = int((labels == label).sum())
            place[labels == label] = (np.arange(count) + 0.5) / count
        order = order[np.argsort(place, kind="stable")]
    tested, held = _counts(rows, test, rows.size > _SMALL, options)
    return [rows.take(order[held:]), rows.take(order[tested:held]), test or rows.take(order[:tested])]


def _counts(rows: Rows, test: Rows | None, can_spare: bool, options: Options) -> tuple[int, int]:
    """How many rows are for the test, and how many for the test and validation together."""
    if test is not None and options.test_fraction:
        raise InputError("give --test or --test-fraction, not both")
    holds_out = options.holdout and rows.size >= _FEWEST_TO_HOLD_OUT
    defaults = _DEFAULT_SHARE * (holds_out or can_spare), _DEFAULT_SHARE * holds_out
    given = options.test_fraction, options.validation_fraction
    shares = [default if share is None else share for share, default in zip(given, defaults)]
    tested = 0 if test is not None else round(shares[0] * rows.size)
    held = tested + round(shares[1] * (rows.size - tested))
    if rows.size - held < 2:
        raise InputError(
            f"only {rows.size - held} row(s) are left for training, and at least 2 are needed", options.file
        )
    return tested, held
