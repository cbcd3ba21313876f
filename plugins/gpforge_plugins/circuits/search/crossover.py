"""Crossover of correct circuits: a child takes each cone from one parent or the other."""

import numpy as np

from gpforge_plugins.circuits.network.network import Network, with_inverted


def _keys(net: Network, free_inverters: bool) -> tuple[list[int], list[int]]:
    """For each node, its column in a polarity that both parents agree on, and whether that inverts it."""
    rows, columns = next(net.blocks())
    if rows < 1 << net.inputs:
        raise MemoryError
    flips = [column & 1 if free_inverters else 0 for column in columns]
    return [column ^ ((1 << rows) - 1) * flip for column, flip in zip(columns, flips)], flips


def cross(
    mother: Network, father: Network, free_inverters: bool, random: np.random.Generator
) -> Network | None:
    """The mother, with the father's gates for some outputs and for some signals that both compute."""
    first, parents = mother.inputs + 1, (mother, father)
    try:
        keys, flips = zip(*(_keys(parent, free_inverters) for parent in parents))
    except MemoryError:
        return None
    made = {key: 2 * node for node, key in enumerate(keys[0][:first])}
    in_father = {key: node for node, key in reversed(list(enumerate(keys[1])))}
    if not free_inverters:
        del made[0]  # A gate that computes 0 must stay a gate.
    gates: list[list[int]] = []

    def literal_of(side: int, node: int) -> int:
        return 0 if node == 0 else made[keys[side][node]] ^ flips[side][node]

    def take(side: int, root: int) -> None:
        pending = [root] if root else []
        while pending:
            node = pending.pop()
            if keys[side][node] in made:
                continue
            table, *arguments = parents[side].gates[node - first].tolist()
            if missing := [at for at in arguments if at and keys[side][at] not in made]:
                pending += [node, *missing]
                continue
            literals = [literal_of(side, at) for at in arguments]
            gates.append([with_inverted(table, *(at & 1 for at in literals)), *(at >> 1 for at in literals)])
            made[keys[side][node]] = 2 * (mother.inputs + len(gates)) + flips[side][node]

    sides = random.integers(0, 2, len(mother.outputs)).tolist()
    shared = [in_father[key] for key in keys[0][first:] if key in in_father]
    for node in random.permutation(shared)[: random.integers(0, 4)].tolist():
        take(1, node)
    outputs = [0] * len(sides)
    for k in random.permutation(len(sides)).tolist():
        literal = int(parents[sides[k]].outputs[k])
        take(sides[k], literal >> 1)
        outputs[k] = literal_of(sides[k], literal >> 1) ^ (literal & 1)
    return Network.of(mother.inputs, gates, outputs)
