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
    length_of,
    next_site,
    variation,
)

ACTION, TARGET, OPERAND, WIDTH = 4, 5, 6, 9
LITERAL = -1
IF_GREATER, IF_NOT_GREATER = -1, -2
"""In place of an opcode: run the next instruction only if the first operand is, or is not, above the second."""
_BRANCH_SHARE = 0.15


class Lgp(Struct):
    """The register machine, and room for decoding."""

    space: Space
    variation: Variation
    first_output: int
    """The register of the first output. Those before it cannot be written."""
    shortest: int
    whole_genes: bool
    """Whether a micro mutation redraws a whole instruction."""
    macro_rate: float
    multi_solution: bool
    greater: int
    choose: int
    """The opcodes that branches decode to; -1 if the task lacks them."""
    holders: Array
    """While decoding, the row of the code that each register holds."""
    conditions: Array
    """While decoding, a row (the comparison's row, its action) for each branch that guards the next write."""
    origins: Array
    """The instruction behind each row of the code that was last decoded."""


@inline
def _arity(lgp: Lgp, action: int) -> int:
    return lgp.space.arities[action] if action >= 0 else 2


@kernel
def _draw(rng: Rng, genome: Array, at: int, field: int, lgp: Lgp) -> None:
    """Redraw one column of an instruction."""
    constant_rate = lgp.space.constant_rate
    if field == ACTION:
        branches = lgp.choose >= 0 and chance(rng, _BRANCH_SHARE)
        genome[at, ACTION] = -1 - below(rng, 2) if branches else below(rng, len(lgp.space.arities))
    elif field == TARGET:
        genome[at, TARGET] = lgp.first_output + below(rng, len(lgp.holders) - lgp.first_output)
    elif constant_rate > 0.0 and chance(rng, 0.5 if genome[at, field] == LITERAL else constant_rate):
        nudge_constant(rng, lgp.space, genome, at)
        genome[at, field] = LITERAL
    else:
        genome[at, field] = below(rng, len(lgp.holders))


@inline
def _draw_instruction(rng: Rng, genome: Array, at: int, lgp: Lgp) -> None:
    put_constant(genome, at, lgp.space.high)
    for field in range(ACTION, WIDTH):
        genome[at, field] = 0
        _draw(rng, genome, at, field, lgp)


@kernel
def create(rng: Rng, genome: Array, lgp: Lgp) -> None:
    """Rows past the length are drawn too, so that fixed-length crossovers can take any."""
    longest = len(genome) - 1
    for at in range(longest):
        _draw_instruction(rng, genome, at, lgp)
    genome[longest, 0] = lgp.shortest + below(rng, longest - lgp.shortest + 1)


@inline
def _with_segment(
    host: Array, start: int, size: int, donor: Array, origin: int, count: int, child: Array
) -> None:
    copy_rows(host, 0, child, 0, len(host))
    copy_rows(donor, origin, child, start, count)
    copy_rows(host, start + size, child, start + count, length_of(host) - start - size)
    child[len(child) - 1, 0] = length_of(host) - size + count


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, lgp: Lgp) -> None:
    """Exchange two segments, of equal length if a child would otherwise be too long or too short."""
    if lgp.variation.crossover != SEGMENTS:
        cross_strings(rng, mother, father, daughter, son, lgp.variation.crossover)
        return
    hers, his = below(rng, length_of(mother)), below(rng, length_of(father))
    one, other = 1 + below(rng, length_of(mother) - hers), 1 + below(rng, length_of(father) - his)
    lengths = (length_of(mother) - one + other, length_of(father) - other + one)
    if max(lengths) >= len(mother) or min(lengths) < lgp.shortest:
        one = other = min(one, other)
    _with_segment(mother, hers, one, father, his, other, daughter)
    _with_segment(father, his, other, mother, hers, one, son)


@kernel
def mutate(rng: Rng, genome: Array, lgp: Lgp) -> None:
    """Micro mutations change one part of an instruction; a macro mutation inserts or deletes one."""
    length, fields = length_of(genome), 2 + max(lgp.space.max_arity, 2 * (lgp.choose >= 0))
    fields = 1 if lgp.whole_genes else fields
    done, site = 0, next_site(rng, lgp.variation, length * fields, 0, -1)
    while site >= 0:
        if lgp.whole_genes:
            _draw_instruction(rng, genome, site, lgp)
        else:
            _draw(rng, genome, site // fields, ACTION + site % fields, lgp)
        done += 1
        site = next_site(rng, lgp.variation, length * fields, done, site)
    if not chance(rng, lgp.macro_rate):
        return
    at, inserts = below(rng, length), chance(rng, 0.5)
    if inserts and length < len(genome) - 1:
        for row in range(length, at, -1):
            copy_rows(genome, row - 1, genome, row, 1)
        _draw_instruction(rng, genome, at, lgp)
        genome[len(genome) - 1, 0] += 1
    elif not inserts and length > lgp.shortest:
        copy_rows(genome, at + 1, genome, at, length - at - 1)
        genome[len(genome) - 1, 0] -= 1


@kernel
def decode(genome: Array, code: Array, outputs: Array, lgp: Lgp) -> int:
    """A guarded write becomes a choice between the register's new value and its old one."""
    rows, guards, holders = lgp.space.inputs, 0, lgp.holders
    for row in range(rows):
        put(code, row, INPUT, row, 0, 0)
    for register in range(len(holders)):
        holders[register] = register % rows
    for at in range(length_of(genome)):
        action, first, literal = genome[at, ACTION], rows, False
        for position in range(_arity(lgp, action)):
            literal |= genome[at, OPERAND + position] == LITERAL
        put_constant(code, rows, constant_at(genome, at))
        rows += literal
        put(code, rows, action if action >= 0 else lgp.greater, 0, 0, 0)
        for position in range(_arity(lgp, action)):
            operand = genome[at, OPERAND + position]
            code[rows, A + position] = first if operand == LITERAL else holders[operand]
        rows += 1
        if action < 0:
            lgp.conditions[guards, 0], lgp.conditions[guards, 1] = rows - 1, action
            guards += 1
        else:
            old = holders[genome[at, TARGET]]
            for guard in range(guards):
                then, otherwise = (
                    (rows - 1, old) if lgp.conditions[guard, 1] == IF_GREATER else (old, rows - 1)
                )
                put(code, rows, lgp.choose, lgp.conditions[guard, 0], then, otherwise)
                rows += 1
            holders[genome[at, TARGET]], guards = rows - 1, 0
        for row in range(first, rows):
            lgp.origins[row] = at
    for k in range(len(outputs)):
        outputs[k] = FREE if lgp.multi_solution else holders[lgp.first_output + k]
    return rows


@kernel
def repair(rng: Rng, genome: Array, row: int, lgp: Lgp) -> bool:
    """An instruction that raises an exception is drawn again."""
    _draw_instruction(rng, genome, lgp.origins[row], lgp)
    return True


def build(task: Task, options: Options, multi_solution: bool = False) -> Encoding:
    """The encoding for a task."""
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
    lgp = Lgp(
        space=space,
        variation=variation(options),
        first_output=first_output,
        shortest=min(options.min_genes, longest),
        whole_genes=options.mutation_unit == "gene",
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
        lgp,
        shape=shape,
        capacity=capacity,
        create=create,
        cross=cross,
        mutate=mutate,
        decode=decode,
        repair=repair,
    )


def build_multi_solution(task: Task, options: Options) -> Encoding:
    """The encoding in which any instruction's result may be an output."""
    if task.recurrent:
        raise InputError("mslgp lets any instruction be an output, but here each register is one; use lgp")
    return build(task, options, multi_solution=True)
