"""The cheapest way to make each small function from a set of gates."""

import itertools
from collections.abc import Mapping, Sequence

from gpforge_plugins.circuits.network.network import A, B, C, look_up

Step = tuple[int, int, int, int]
"""A gate's table and its three operands: UNUSED, an argument (1 to 3), ZERO, ONE, or FIRST_STEP + n."""
Recipe = tuple[Step, ...]
UNUSED, ZERO, ONE, FIRST_STEP = 0, 4, 5, 6
_MOST_GATES = {1: 5, 2: 9, 3: 2}
"""By the number of arguments. Functions of three are only wanted where a gate or two make them."""


def arity(table: int) -> int:
    """How many leading arguments a table needs."""
    flips = [
        look_up(table, *flipped) != table
        for flipped in ((~A & 255, B, C), (A, ~B & 255, C), (A, B, ~C & 255))
    ]
    return max((position + 1 for position in range(3) if flips[position]), default=0)


def find_recipes(gates: Sequence[int], constants: Sequence[int] = ()) -> dict[int, Recipe]:
    """Recipes by table. `gates` are tables; `constants` are those of ZERO and ONE that come for nothing."""
    recipes: dict[int, Recipe] = {}
    for count in (1, 2, 3):
        given = dict(zip((A, B, C)[:count], (1, 2, 3))) | {0xFF * (c == ONE): c for c in constants}
        made = _cheapest(gates, given, _MOST_GATES[count])
        for table in made:
            if table not in recipes and max(arity(table), 1) == count:
                steps: dict[Step, int] = {}
                _unfold(table, made, given, steps)
                recipes[table] = tuple(steps)
    return recipes


def _cheapest(gates: Sequence[int], given: Mapping[int, int], most_gates: int) -> dict[int, tuple[int, ...]]:
    """For each function that can be made, the last gate and its arguments' functions."""
    made: dict[int, tuple[int, ...]] = {
        gate: (gate,) for gate in gates if not arity(gate) and gate not in given
    }
    layers = [[*given, *made]]
    for cost in range(1, most_gates + 1):
        layer = []
        for gate in filter(arity, gates):
            for split in itertools.product(range(cost), repeat=arity(gate)):
                if sum(split) != cost - 1:
                    continue
                for arguments in itertools.product(*(layers[part] for part in split)):
                    table = look_up(gate, *(*arguments, 0, 0)[:3])
                    if table not in made and table not in given:
                        made[table] = (gate, *arguments)
                        layer.append(table)
        layers.append(layer)
    return made


def _unfold(
    table: int, made: Mapping[int, tuple[int, ...]], given: Mapping[int, int], steps: dict[Step, int]
) -> int:
    if table in given:
        return given[table]
    gate, *arguments = made[table]
    a, b, c = (*(_unfold(argument, made, given, steps) for argument in arguments), UNUSED, UNUSED, UNUSED)[:3]
    return steps.setdefault((gate, a, b, c), FIRST_STEP + len(steps))
