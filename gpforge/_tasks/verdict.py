"""What an export is asked, and how it did."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import NDArray

Ask = Callable[[Sequence[Sequence[float]]], list[list[float]]]
"""Runs an export: takes one list of numbers for each question, and returns one for each answer."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of a verification. It is true if the export passed."""

    passed: bool
    message: str
    cases: int = 0

    def __bool__(self) -> bool:
        return self.passed


class Cases(NamedTuple):
    """Test vectors, one per row of each array. Where `care` is false, any output is right."""

    inputs: "NDArray[Any]"
    expected: "NDArray[Any]"
    care: "NDArray[Any]"
