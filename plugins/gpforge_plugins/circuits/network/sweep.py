"""Functional sweeping: removes dead gates, and gates that compute what another signal already does."""

from gpforge.plugin import Builder, Node, Program
from gpforge_plugins.circuits.network.network import Network


def gate_depth(program: Program, free_inverters: bool) -> int:
    table = program.primitives
    return program.depth(lambda node: table[node.op].cost > 0 and not (free_inverters and _inverts(node.op)))


def gate_count(program: Program, free_inverters: bool) -> int:
    return program.size() - free_inverters * inverter_count(program)


def inverter_count(program: Program) -> int:
    return sum(_inverts(node.op) for node in program.pruned().nodes)


def _inverts(op: str) -> bool:
    return op in ("not", "not_b")


def _classes(program: Program, inputs: int) -> list[int]:
    """A number for 0, for 1, for each input and then for each node, equal where their columns are."""
    terminals = (Node("zero"), Node("one"), *(Node("input", (), number) for number in range(inputs)))
    count = len(program.nodes)
    order = (*range(count, count + len(terminals)), *range(count))
    net = Network.from_program(Program("bit", program.nodes + terminals, order), inputs)
    nodes, classes = (net.outputs >> 1).tolist(), [0] * len(order)
    for _, values in net.blocks():
        seen: dict[tuple[int, int], int] = {}
        classes = [seen.setdefault((old, values[node]), len(seen)) for old, node in zip(classes, nodes)]
    return classes


def tidy(program: Program, inputs: int) -> Program:
    """The same function from a subset of the same gates, no deeper. Constant outputs are tied off."""
    program = program.pruned()
    zero, one, *classes = _classes(program, inputs)
    builder = Builder("bit")
    signal = {classes[number]: builder.input(number) for number in range(inputs)}
    classes, levels = classes[inputs:], [0] * len(program.nodes)
    for at, node in enumerate(program.nodes):
        levels[at] = max((levels[arg] + (1 if _inverts(node.op) else 1000) for arg in node.args), default=0)
    for at in sorted(range(len(levels)), key=levels.__getitem__):
        op, args, value = program.nodes[at]
        if classes[at] not in signal:
            op = ("zero", "one")[value] if op == "constant" else op
            op, args = ("not", args[1:]) if op == "not_b" else (op, args)
            signal[classes[at]] = builder.apply(op, *(signal[classes[arg]] for arg in args))
    signal |= {zero: builder.apply("zero"), one: builder.apply("one")}
    return builder.finish(signal[classes[at]] for at in program.outputs)
