"""Linear genetic programming (thesis, section 2.4), and its multi-solution form (chapter 8).

A row is one instruction: a constant in the first four columns, then what it does, the register that it
writes and its operands. An operand is a register, or LITERAL for the constant. The last row holds the
length. The inputs are in the first registers, and the other registers start as copies of them.
"""

import numpy as np

from gpforge.kernels import (
    FREE,
    INPUT,
    A,
    Array,
    Encoding,
    Rng,
    Space,
    Struct,
    below,
    chance,
    constant_at,
    encoding,
    inline,
    kernel,
    nudge_constant,
    put,
    put_constant,
    space_of,
)
from gpforge.plugin import InputError, Options, Task
from gpforge_plugins.representations.strings import (
    SEGMENTS,
    Variation,
    checked_shape,
    copy_rows,
    cross_strings,
    next_site,
    variation,
)

ACTION, TARGET, OPERAND, WIDTH = 4, 5, 6, 9
LITERAL = -1
IF_GREATER, IF_NOT_GREATER = -1, -2
"""In place of an opcode: run the next instruction only if the first operand is, or is not, above the second."""
_BRANCH_SHARE = 0.15


class Machine(Struct):
    space: Space
    variation: Variation
    first_writable: int
    first_output: int
    shortest: int
    macro_rate: float
    multi_solution: bool
    greater: int
    choose: int
    """The opcodes that branches decode to; -1 if the task lacks them."""
    holders: Array
    """While decoding, the row of the code that each register holds."""
    conditions: Array
    origins: Array
    """The instruction behind each row of the code that was last decoded."""


@inline
def _length(genome: Array) -> int:
    return genome[len(genome) - 1, 0]


@inline
def _arity(m: Machine, action: int) -> int:
    return m.space.arities[action] if action >= 0 else 2


@kernel
def _draw(rng: Rng, genome: Array, at: int, field: int, m: Machine) -> None:
    if field == ACTION:
        branches = m.choose >= 0 and chance(rng, _BRANCH_SHARE)
        genome[at, ACTION] = -1 - below(rng, 2) if branches else below(rng, len(m.space.arities))
    elif field == TARGET:
        genome[at, TARGET] = m.first_writable + below(rng, len(m.holders) - m.first_writable)
    elif m.space.constant_rate > 0.0 and chance(
        rng, 0.5 if genome[at, field] == LITERAL else m.space.constant_rate
    ):
        nudge_constant(rng, m.space, genome, at)
        genome[at, field] = LITERAL
    else:
        genome[at, field] = below(rng, len(m.holders))


@inline
def _draw_instruction(rng: Rng, genome: Array, at: int, m: Machine) -> None:
    put_constant(genome, at, m.space.high)
    for field in range(ACTION, WIDTH):
        genome[at, field] = 0
        _draw(rng, genome, at, field, m)


@kernel
def create(rng: Rng, genome: Array, m: Machine) -> None:
    """Rows past the length are drawn too, so that fixed-length crossovers can take any."""
    longest = len(genome) - 1
    for at in range(longest):
        _draw_instruction(rng, genome, at, m)
    genome[longest, 0] = m.shortest + below(rng, longest - m.shortest + 1)


@inline
def _with_segment(
    host: Array, start: int, size: int, donor: Array, origin: int, count: int, child: Array
) -> None:
    copy_rows(host, 0, child, 0, len(host))
    copy_rows(donor, origin, child, start, count)
    copy_rows(host, start + size, child, start + count, _length(host) - start - size)
    child[len(child) - 1, 0] = _length(host) - size + count


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, m: Machine) -> None:
    if m.variation.crossover != SEGMENTS:
        cross_strings(rng, mother, father, daughter, son, m.variation.crossover)
        return
    hers, his = below(rng, _length(mother)), below(rng, _length(father))
    one, other = 1 + below(rng, _length(mother) - hers), 1 + below(rng, _length(father) - his)
    lengths = (_length(mother) - one + other, _length(father) - other + one)
    if max(lengths) >= len(mother) or min(lengths) < m.shortest:
        one = other = min(one, other)
    _with_segment(mother, hers, one, father, his, other, daughter)
    _with_segment(father, his, other, mother, hers, one, son)


@kernel
def mutate(rng: Rng, genome: Array, m: Machine) -> None:
    """Micro mutations change one part of an instruction; a macro mutation inserts or deletes one."""
    length, fields = _length(genome), 2 + max(m.space.max_arity, 2 * (m.choose >= 0))
    done, site = 0, next_site(rng, m.variation, length * fields, 0, -1)
    while site >= 0:
        _draw(rng, genome, site // fields, ACTION + site % fields, m)
        done += 1
        site = next_site(rng, m.variation, length * fields, done, site)
    if not chance(rng, m.macro_rate):
        return
    at, inserts = below(rng, length), chance(rng, 0.5)
    if inserts and length < len(genome) - 1:
        for row in range(length, at, -1):
            copy_rows(genome, row - 1, genome, row, 1)
        _draw_instruction(rng, genome, at, m)
        genome[len(genome) - 1, 0] += 1
    elif not inserts and length > m.shortest:
        copy_rows(genome, at + 1, genome, at, length - at - 1)
        genome[len(genome) - 1, 0] -= 1


@kernel
def decode(genome: Array, code: Array, outputs: Array, m: Machine) -> int:
    """A guarded write becomes a choice between the register's new value and its old one."""
    rows, guards, holders = m.space.inputs, 0, m.holders
    for row in range(rows):
        put(code, row, INPUT, row, 0, 0)
    for register in range(len(holders)):
        holders[register] = register % rows
    for at in range(_length(genome)):
        action, first, literal = genome[at, ACTION], rows, False
        for position in range(_arity(m, action)):
            literal |= genome[at, OPERAND + position] == LITERAL
        put_constant(code, rows, constant_at(genome, at))
        rows += literal
        put(code, rows, action if action >= 0 else m.greater, 0, 0, 0)
        for position in range(_arity(m, action)):
            operand = genome[at, OPERAND + position]
            code[rows, A + position] = first if operand == LITERAL else holders[operand]
        rows += 1
        if action < 0:
            m.conditions[guards, 0], m.conditions[guards, 1] = rows - 1, action
            guards += 1
        else:
            old = holders[genome[at, TARGET]]
            for guard in range(guards):
                holds = m.conditions[guard, 1] == IF_GREATER
                put(
                    code,
                    rows,
                    m.choose,
                    m.conditions[guard, 0],
                    rows - 1 if holds else old,
                    old if holds else rows - 1,
                )
                rows += 1
            holders[genome[at, TARGET]], guards = rows - 1, 0
        for row in range(first, rows):
            m.origins[row] = at
    for k in range(len(outputs)):
        outputs[k] = FREE if m.multi_solution else holders[m.first_output + k]
    return rows


@kernel
def repair(rng: Rng, genome: Array, row: int, m: Machine) -> bool:
    """An instruction that raises an exception is drawn again."""
    _draw_instruction(rng, genome, m.origins[row], m)
    return True


def build(task: Task, options: Options, multi_solution: bool = False) -> Encoding:
    space, longest = space_of(task), options.genes
    if not space.inputs:
        raise InputError("linear genetic programming needs inputs to put in its registers")
    in_place = task.recurrent or options.writable_inputs
    registers = space.inputs + (0 if task.recurrent else options.registers)
    first_output = 0 if in_place else space.inputs
    if registers - first_output < space.outputs:
        raise InputError(
            f"--registers must be at least {first_output + space.outputs - space.inputs}, to hold the outputs"
        )
    names = [primitive.name for primitive in task.primitives]
    can_branch, capacity = {"gt", "if"} <= set(names), space.inputs + 3 * longest + 1
    machine = Machine(
        space=space,
        variation=variation(options),
        first_writable=first_output,
        first_output=first_output,
        shortest=min(options.min_genes, longest),
        macro_rate=options.macro_rate,
        multi_solution=multi_solution,
        greater=names.index("gt") if can_branch else -1,
        choose=names.index("if") if can_branch else -1,
        holders=np.zeros(registers, np.int32),
        conditions=np.zeros((longest, 2), np.int32),
        origins=np.zeros(capacity, np.int32),
    )
    shape = checked_shape(longest + 1, WIDTH)
    return encoding(
        machine,
        shape=shape,
        capacity=capacity,
        create=create,
        cross=cross,
        mutate=mutate,
        decode=decode,
        repair=repair,
    )


def build_multi_solution(task: Task, options: Options) -> Encoding:
    if task.recurrent:
        raise InputError("mslgp lets any instruction be an output, but here each register is one; use lgp")
    return build(task, options, multi_solution=True)
