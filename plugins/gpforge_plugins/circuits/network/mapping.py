"""Expresses a function in a given gate set, complete or not.

By Post's theorem an incomplete set keeps some property, and can make only functions that have it. The
thesis's gates fall into three such kinds: affine, monotone, and those that lack only a constant.
"""

from collections.abc import Iterator
from functools import reduce

from gpforge_plugins.circuits.network.gate_set import GateSet, Mapper
from gpforge_plugins.circuits.network.network import AND, NOT, OR, XOR, A, B, C, Network, look_up
from gpforge_plugins.circuits.network.recipes import ONE, ZERO, find_recipes
from gpforge_plugins.circuits.network.truth_table import TruthTable, all_rows, input_columns
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.primitives.gates import monomials


def is_affine(gates: GateSet) -> bool:
    return all(product.bit_count() <= 1 for table in gates.by_table for product in monomials(table))


def is_monotone(gates: GateSet) -> bool:
    raised = ((0xFF, B, C), (A, 0xFF, C), (A, B, 0xFF))
    return all(table & ~look_up(table, *columns) == 0 for table in gates.by_table for columns in raised)


def can_follow(gates: GateSet) -> bool:
    """Whether `express` keeps the structure of the network that it is given."""
    return gates.is_complete or not (is_affine(gates) or is_monotone(gates))


def limitation(gates: GateSet) -> str:
    """What all circuits of an incomplete set have in common."""
    kept = ["is a parity of some of its inputs"] * is_affine(gates)
    kept += ["never falls when an input rises"] * is_monotone(gates)
    kept += ["is 0 when all inputs are 0"] * all(table & 1 == 0 for table in gates.by_table)
    kept += ["is 1 when all inputs are 1"] * all(table >> 7 for table in gates.by_table)
    kept += ["is 1 only where one particular input is"] * (OR not in gates.recipes and AND in gates.recipes)
    kept += ["is 0 only where one particular input is"] * (AND not in gates.recipes and OR in gates.recipes)
    return "every output that they make " + " and ".join(kept or ["is of a restricted kind"])


def express(net: Network, table: TruthTable | None, gates: GateSet) -> Network | None:
    """A correct `net` of any gates in the allowed ones; None if those cannot make the function.

    Only a set that is not complete needs the table.
    """
    if gates.holds(net):
        return net
    if gates.free_inverters:
        return lift(net, gates.has_xor)
    mapper = Mapper(net.inputs, gates.recipes)
    if gates.is_complete:
        return mapper.net(mapper.include(lift(net, gates.has_xor)))
    if table is None:
        return None
    try:
        if can_follow(gates):
            outputs = _with_stand_ins(mapper, lift(net, gates.has_xor), table, gates)
        else:
            build = _affine if is_affine(gates) else _monotone
            pairs = zip(table.ones, table.zeros)
            outputs = [2 * build(mapper, on, off) if on and off else int(on != 0) for on, off in pairs]
    except (KeyError, StopIteration):  # A recipe or an input that the construction needs does not exist.
        return None
    result = mapper.net(outputs)
    return None if table.wrong_bits(result.columns()) else result


def _with_stand_ins(mapper: Mapper, lifted: Network, table: TruthTable, gates: GateSet) -> list[int]:
    """Let signals stand in for the missing constants, where they are wrong only on rows that come out right anyway."""
    nodes, columns = range(1, table.inputs + 1), input_columns(table.inputs)
    missing = [ONE] * all(t & 1 == 0 for t in gates.by_table) + [ZERO] * all(t >> 7 for t in gates.by_table)
    joins = {ONE: OR, ZERO: AND}
    plain, richer = gates.recipes, find_recipes(list(gates.by_table), missing)
    if all(joins[constant] in plain for constant in missing):
        for constant in missing:
            mapper.constants[constant] = reduce(lambda a, b, c=constant: mapper.make(joins[c], a, b), nodes)  # type: ignore[misc]
        mapper.recipes = richer
        return mapper.include(lifted)
    # Only an implication gate is left. Each output needs an input that bounds it, which is its constant.
    outputs, constant = [], missing[0]
    for k, (on, off) in enumerate(zip(table.ones, table.zeros)):
        if not on or not off:
            outputs.append(int(on != 0))
            continue
        guard = next(n for n, x in zip(nodes, columns) if not (on & ~x if constant == ONE else off & x))
        mapper.constants[constant], mapper.recipes = guard, richer
        (inner,) = mapper.include(Network.of(table.inputs, lifted.gates.tolist(), [int(lifted.outputs[k])]))
        mapper.recipes = plain
        outputs.append(2 * mapper.make(AND if constant == ONE else OR, guard, inner >> 1))
    return outputs


def _solutions(columns: list[int], target: int) -> Iterator[int]:
    """Subsets of the columns, as bit masks, whose exclusive or is the target: one, then near ones."""
    basis: list[tuple[int, int]] = []
    spare = []
    for at, column in enumerate([*columns, target]):
        subset = 1 << at
        for vector, made_of in basis:
            if column ^ vector < column:
                column, subset = column ^ vector, subset ^ made_of
        if column:
            basis.append((column, subset))
        else:
            spare.append(subset)
    if spare and spare[-1] >> len(columns):
        first = spare.pop() ^ (1 << len(columns))
        yield from (first ^ one ^ other for one in (0, *spare) for other in (0, *spare))


def _affine(mapper: Mapper, on: int, off: int) -> int:
    inputs, recipes = mapper.inputs, mapper.recipes
    columns = [column & (on | off) for column in (*input_columns(inputs), all_rows(inputs))]
    join = XOR if XOR in recipes else XOR ^ 0xFF
    for subset in _solutions(columns, on):
        nodes = [1 + number for number in range(inputs) if subset >> number & 1]
        inverted = (subset >> inputs) ^ ((len(nodes) - 1) & 1 if join != XOR else 0)
        if (len(nodes) == 1 or join in recipes) and (not inverted or NOT in recipes):
            parity = reduce(lambda a, b: mapper.make(join, a, b), nodes)
            return mapper.make(NOT, parity) if inverted else parity
    raise StopIteration


def _monotone(mapper: Mapper, on: int, off: int) -> int:
    columns = input_columns(mapper.inputs)
    if AND not in mapper.recipes or OR not in mapper.recipes:
        join = AND if AND in mapper.recipes else OR
        nodes = [1 + at for at, x in enumerate(columns) if not (on & ~x if join == AND else off & x)]
        return reduce(lambda a, b: mapper.make(join, a, b), nodes or [1])
    for number, column in enumerate(columns):
        on |= (on & ~column) << (1 << number)
    known: dict[tuple[int, int], int] = {}
    never, always = -1, -2

    def expand(function: int, inputs: int) -> int:
        """A monotone function is low | (x & high)."""
        if function in (0, all_rows(inputs)):
            return always if function else never
        if (function, inputs) not in known:
            low = expand(function & all_rows(inputs - 1), inputs - 1)
            high = expand(function >> (1 << (inputs - 1)), inputs - 1)
            if high != low:
                high = inputs if high == always else mapper.make(AND, inputs, high)
                high = high if low == never else mapper.make(OR, low, high)
            known[function, inputs] = high
        return known[function, inputs]

    return max(expand(on, mapper.inputs), 1)
