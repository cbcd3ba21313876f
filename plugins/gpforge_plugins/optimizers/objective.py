"""Runs an algorithm on a user's own Python function, with the operators that exports have."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gpforge.plugin import InputError, Program
from gpforge_plugins.optimizers.inner import population_of

Point = tuple[float, ...]


class Objective:
    """A function to minimise within a box."""

    def __init__(self, function: Callable[[list[float]], float], lower: Any, upper: Any) -> None:
        try:
            self.box = [(float(low), float(high)) for low, high in zip(lower, upper, strict=True)]
        except (TypeError, ValueError):
            self.box = []
        is_finite = all(-math.inf < low <= high < math.inf for low, high in self.box)
        if not (callable(function) and self.box and is_finite):
            raise InputError(
                "objective must be a function, with lower and upper as lists of finite bounds of equal length"
            )
        self.function = function

    def mean_result(self, program: Program, setup: Mapping[str, Any], seeds: Sequence[str]) -> float:
        """The mean result of one run from each seed."""
        return sum(self._run(program.pruned(), setup, random.Random(seed)) for seed in seeds) / len(seeds)

    def _run(self, program: Program, setup: Mapping[str, Any], draw: random.Random) -> float:
        values: dict[Point, float] = {}

        def value(x: Point) -> float:
            if x not in values:
                found = float(self.function(list(x)))
                values[x] = math.inf if math.isnan(found) else found
            return values[x]

        def mutate(x: Point) -> Point:
            widths = (high - low if setup["relative"] else 1 for low, high in self.box)
            steps = (draw.gauss(0, sigma * width) for width in widths)
            return tuple(min(max(a + step, low), high) for a, step, (low, high) in zip(x, steps, self.box))

        operators: dict[str, Callable[..., Point]] = {
            "initialize": lambda: tuple(draw.uniform(low, high) for low, high in self.box),
            "select": lambda x, y: min(x, y, key=value),
            "crossover": lambda x, y: tuple((a + b) / 2 for a, b in zip(x, y)),
            "mutate": mutate,
        }
        population = [operators["initialize"]() for _ in range(population_of(program))]
        first, last = setup["sigma"]
        for generation in range(setup["generations"]):
            sigma = first and first * (last / first) ** (generation / max(setup["generations"] - 1, 1))
            list(map(value, population))
            made: list[Point] = []
            for op, args, number in program.nodes:
                made.append(
                    population[number] if op == "input" else operators[op](*(made[at] for at in args))
                )
            population = [made[at] for at in program.outputs]
        final = min(map(value, population))
        return min(values.values()) if setup["keeps_best"] and population_of(program) else final
