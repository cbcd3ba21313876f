"""Biases the symbols that a representation draws, whichever representation it is."""

import copy
from dataclasses import replace

from gpforge.plugin import Options, Task

_ARITHMETIC = ("add", "sub", "mul", "div", "pdiv")


def biased(task: Task, options: Options) -> Task:
    """The task as a search sees it. A function that is to be drawn more often is listed more often.

    The repeats come last, so each function keeps its opcode.
    """
    if options.arithmetic_weight == 1 and not options.round_rate:
        return task
    task = copy.copy(task)
    repeated = tuple(primitive for primitive in task.primitives if primitive.name in _ARITHMETIC)
    task.primitives += repeated * (options.arithmetic_weight - 1)
    task.constants = task.constants and replace(task.constants, round_rate=options.round_rate)
    return task
