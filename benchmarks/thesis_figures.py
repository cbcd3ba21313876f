"""Compares a figure that the thesis states with ours."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

Row = Mapping[str, Any]
_TOLERANCE = 0.05
"""An effort, or the figure of a single run, also counts as the same if it is within this share of the thesis's."""
_MOST, _SOME = 0.8, 0.5


def stated(row: Row) -> tuple[float, float]:
    """The least and the most that the thesis's words allow."""
    match str(row["thesis"]).split():
        case ["not", "found"]:
            return 0, 0
        case ["found"]:
            return 100 / row["runs"], 100
        case ["over", least]:
            return float(least), 100
        case ["up", "to", most]:
            return 0, float(most)
        case [least, "to", most]:
            return float(least), float(most)
    return row["thesis"], row["thesis"]


def stated_rate(row: Row) -> bool:
    """Whether the row has a success rate in numbers that ours could fall short of."""
    return row["measure"] == "success" and row["thesis"] not in (None, "found") and stated(row)[0] > 0


def standing(row: Row) -> str:
    """Whether ours is the "same" as the thesis's figure, "better" or "worse"."""
    if row["ours"] is None:
        return "worse"
    (least, most), (low, high) = stated(row), row["interval"] or [row["ours"]] * 2
    is_rate = row["measure"] == "success"
    is_near = (row["runs"] == 1 or row["measure"] == "effort") and any(
        math.isclose(row["ours"], end, rel_tol=_TOLERANCE) for end in (least, most)
    )
    if is_near or (low <= most + 1e-9 and least <= high + 1e-9):
        return "same"
    return "better" if (low > most) == row.get("higher", is_rate) else "worse"


def verdict(counts: Counter[str]) -> str:
    """A word for an experiment, from the standings of its figures."""
    same, reached = counts["same"] / counts.total(), 1 - counts["worse"] / counts.total()
    if same >= _MOST:
        return "Yes"
    return "Yes, or better" if reached >= _MOST else "Partly" if reached >= _SOME else "No"
