"""Three-valued simulation, for netlists in which some signals are x."""

from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import all_rows, input_columns


def possible_values(net: Network, inputs: int) -> tuple[list[int], list[int]]:
    """For each output, the rows where it may be 0 and those where it may be 1. Later inputs than these are x."""
    ones = all_rows(inputs)
    if net.inputs == inputs:
        columns = net.columns()
        return [column ^ ones for column in columns], columns
    values = [(ones, 0), *((column ^ ones, column) for column in input_columns(inputs))]
    values += [(ones, ones)] * (net.inputs - inputs)
    for table, a, b, c in net.gates.tolist():
        may = [0, 0]
        for row in range(8 if c else 4):
            may[table >> row & 1] |= values[a][row & 1] & values[b][row >> 1 & 1] & values[c][row >> 2]
        values.append((may[0], may[1]))
    outputs = [divmod(literal, 2) for literal in net.outputs.tolist()]
    return [values[at][flip] for at, flip in outputs], [values[at][1 - flip] for at, flip in outputs]
