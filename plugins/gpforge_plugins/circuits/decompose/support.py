"""Which inputs a function needs. A function is a pair of columns: the rows where it is on, and off."""

from collections.abc import Iterable, Sequence

import numpy as np

from gpforge_plugins.circuits.network.truth_table import Array, TruthTable, input_columns, pack, unpack

Function = tuple[int, int]


class Cube:
    """Operations on the columns of a space of so many variables."""

    def __init__(self, variables: int) -> None:
        self.columns = input_columns(variables)

    def cofactor(self, column: int, variable: int, value: int) -> int:
        """The column with the variable fixed, on all rows."""
        step, high = 1 << variable, self.columns[variable]
        half = column & high if value else (column << step) & high
        return half | half >> step

    def exists(self, column: int, variable: int) -> int:
        """The rows that are in the column for some value of the variable."""
        half = (column | column << (1 << variable)) & self.columns[variable]
        return half | half >> (1 << variable)

    def reduce(self, function: Function, variables: Iterable[int]) -> tuple[Function, list[int]]:
        """Drop, in turn, each variable that the function can do without; also list the others."""
        (on, off), needed = function, []
        for variable in variables:
            wider = self.exists(on, variable), self.exists(off, variable)
            if wider[0] & wider[1]:
                needed.append(variable)
            else:
                on, off = wider
        return (on, off), needed


def project(column: int, inputs: int, variables: Sequence[int]) -> int:
    """The column over just these variables, in this order, with the others at 0."""
    grid = unpack(column, 1 << inputs).reshape([2] * inputs).T
    others = [variable for variable in range(inputs) if variable not in variables]
    return pack(grid.transpose([*others, *reversed(variables)])[(0,) * len(others)].ravel())


def essential_inputs(table: TruthTable) -> list[int]:
    """For each output, a bit for each input that no correct circuit can do without."""
    cube = Cube(table.inputs)
    return [
        sum(1 << number for number in range(table.inputs) if cube.exists(on, number) & off)
        for on, off in zip(table.ones, table.zeros)
    ]


def least_depth(table: TruthTable, widest: int) -> int:
    """A lower bound for gates of up to `widest` inputs."""
    most = max(inputs.bit_count() for inputs in essential_inputs(table))
    return next(depth for depth in range(most + 1) if max(widest, 2) ** depth >= most)


def least_size(table: TruthTable, widest: int) -> int:
    """A lower bound: each gate joins at most `widest` signals into one."""
    most = max(inputs.bit_count() for inputs in essential_inputs(table))
    return max(0, -(-(most - 1) // max(widest - 1, 1)))


def recoded(functions: Sequence[Function], codes: Array, bits: int) -> list[Function]:
    """The same functions over new variables, whose value on each row is in `codes`. Unused codes are don't-cares."""

    def recode(column: int) -> int:
        return pack(np.bincount(codes[unpack(column, len(codes)) == 1], minlength=1 << bits))

    return [(recode(on), recode(off)) for on, off in functions]


def output_classes(functions: Sequence[Function], variables: int, most: int) -> Array | None:
    """For each row, a number that stands for all its outputs, or -1 where none matters.

    None if there are over `most` such numbers, or if only some outputs matter on a row.
    """
    cares = {on | off for on, off in functions}
    if len(cares) > 1:
        return None
    care = unpack(cares.pop(), 1 << variables) == 1
    classes = np.zeros(care.sum(), np.int64)
    for on, _ in functions:
        classes = 2 * classes + unpack(on, len(care))[care]
        classes = (np.cumsum(np.bincount(classes) > 0) - 1)[classes]
        if classes.max(initial=0) >= most:
            return None
    result = np.full(len(care), -1)
    result[care] = classes
    return result
