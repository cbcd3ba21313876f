"""What is in a model's holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.knowledge.fitting import Fit
from gpforge_plugins.formulas.knowledge.model import Model
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables.forms import Form, fitted_numbers
from gpforge_plugins.formulas.tables.noise import Noise


@dataclass(frozen=True)
class Filling:
    """A formula for each hole, and values for the named constants. A `rough` part only stands in for one."""

    named: tuple[float, ...]
    parts: tuple[Form, ...]
    rough: tuple[bool, ...]

    @classmethod
    def from_json(cls, data: Any) -> "Filling":
        """The reverse of `to_json`."""
        return cls(tuple(data[0]), tuple(map(Form.from_json, data[1])), tuple(data[2]))

    def to_json(self) -> Any:
        """The filling as a checkpoint holds it."""
        return [list(self.named), [part.to_json() for part in self.parts], list(self.rough)]

    @property
    def size(self) -> int:
        """The nodes in all the parts."""
        return sum(formula_size(part.numeric()) for part in self.parts)

    def form(self, model: Model) -> Form:
        """The whole formula."""
        return model.filled(self.parts).at(
            np.concatenate([self.named, *(part.values for part in self.parts)])
        )

    def at(self, values: Array) -> "Filling":
        """The filling with these values for the whole formula's constants."""
        ends = np.cumsum([len(self.named), *(len(part.constants) for part in self.parts)])
        named, *others = np.split(values, ends[:-1])
        return Filling(tuple(named.tolist()), tuple(map(Form.at, self.parts, others)), self.rough)

    def with_part(self, hole: int, part: Form, is_rough: bool = False) -> "Filling":
        """The filling with another formula in one hole."""
        parts, rough = list(self.parts), list(self.rough)
        parts[hole], rough[hole] = part, is_rough
        return Filling(self.named, tuple(parts), tuple(rough))


@dataclass(frozen=True)
class Filled:
    """A filling that was fitted, with its description length."""

    filling: Filling
    fit: Fit
    nats: float

    @property
    def size(self) -> int:
        """The nodes in the holes."""
        return self.filling.size

    @property
    def noise(self) -> Noise:
        """That about the whole formula."""
        return self.fit.noise


def part_of(program: Program, arguments: int) -> Form:
    """A formula for a hole, in which all numbers but the simple ones are to be fitted."""
    return Form.of(program, arguments, fitted_numbers(program))


def best_of(found: Sequence[Filled | None]) -> list[Filled]:
    """Those that exist, from the shortest description up."""
    return sorted(filter(None, found), key=lambda each: each.nats)
