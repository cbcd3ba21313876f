"""Multi Expression Programming (thesis, chapter 3). A chromosome is its own code, one gene a row."""

from functools import partial

from gpforge.kernels import (
    CONSTANT,
    FREE,
    INPUT,
    OP,
    Array,
    Encoding,
    Rng,
    Space,
    Struct,
    below,
    chance,
    encoding,
    inline,
    kernel,
    nudge_constant,
    prefer_wide_vectors,
    put,
    put_constant,
    put_random_terminal,
    random_function,
    space_of,
    to_code,
)
from gpforge.plugin import Builder, InputError, Node, Options, Program, Task
from gpforge_plugins.representations.strings import (
    Variation,
    arity_at,
    copy_rows,
    cross_strings,
    next_site,
    refuse_recurrence,
    variation,
)

_FREE_CONSTANTS = 4
"""With the terminals first, this many genes hold constants, unless the task lists its own."""


class Mep(Struct):
    """The settings of MEP. A genome is (genes, 4), with the columns of `code`."""

    space: Space
    variation: Variation
    whole_genes: bool
    function_rate: float
    frozen: int
    """The leading genes that always hold the inputs."""
    terminals: int
    """With the terminals first, the genes that hold them; otherwise 0."""


@inline
def _draw_gene(rng: Rng, genome: Array, at: int, mep: Mep) -> None:
    space = mep.space
    if at < mep.frozen:
        put(genome, at, INPUT, at, 0, 0)
    elif at < mep.terminals and len(space.pool):
        put_constant(genome, at, space.pool[below(rng, len(space.pool))])
    elif at < mep.terminals:
        put_constant(genome, at, space.high)
        nudge_constant(rng, space, genome, at)
    elif at > 0 and (mep.terminals > 0 or chance(rng, mep.function_rate)):
        put(genome, at, _draw_operation(rng, mep), below(rng, at), below(rng, at), below(rng, at))
    else:
        put_random_terminal(rng, space, genome, at)


@inline
def _draw_operation(rng: Rng, mep: Mep) -> int:
    """With the terminals first, constant gates have no other place than among the functions."""
    return below(rng, len(mep.space.arities)) if mep.terminals else random_function(rng, mep.space)


@kernel
def create(rng: Rng, genome: Array, mep: Mep) -> None:
    """Fill a genome at random."""
    for at in range(len(genome)):
        _draw_gene(rng, genome, at, mep)


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, mep: Mep) -> None:
    """Exchange whole genes."""
    prefer_wide_vectors()
    cross_strings(rng, mother, father, daughter, son, mep.variation.crossover)


@inline
def _mutate_symbol(rng: Rng, genome: Array, at: int, symbol: int, mep: Mep) -> None:
    """Symbol 0 is the gene's function or terminal, and the rest are its pointers."""
    op = genome[at, OP]
    if symbol > 0:
        genome[at, symbol] = below(rng, at)
    elif op == CONSTANT and chance(rng, 0.5):
        nudge_constant(rng, mep.space, genome, at)
    elif op < 0 or at == 0 or mep.whole_genes:
        _draw_gene(rng, genome, at, mep)
    elif mep.terminals > 0 or chance(rng, mep.function_rate):
        genome[at, OP] = _draw_operation(rng, mep)
    else:
        put_random_terminal(rng, mep.space, genome, at)


@kernel
def mutate(rng: Rng, genome: Array, mep: Mep) -> None:
    """Redraw symbols. By rate, each gene has four sites, of which those past its arity do nothing."""
    by_rate = mep.variation.rate >= 0.0 and not mep.whole_genes
    sites = (len(genome) - mep.frozen) << (2 * by_rate)
    done, site = 0, next_site(rng, mep.variation, sites, 0, -1)
    while site >= 0:
        at = mep.frozen + (site >> (2 * by_rate))
        pointers = 0 if mep.whole_genes else arity_at(mep.space, genome, at)
        symbol = site & 3 if by_rate else below(rng, 1 + pointers)
        if symbol <= pointers:
            _mutate_symbol(rng, genome, at, symbol, mep)
        done += 1
        site = next_site(rng, mep.variation, sites, done, site)


@kernel
def decode(genome: Array, code: Array, outputs: Array, mep: Mep) -> int:
    """Copy the genome, and leave it to the problem to choose the outputs."""
    prefer_wide_vectors()
    copy_rows(genome, 0, code, 0, len(genome))
    for k in range(len(outputs)):
        outputs[k] = FREE
    return len(genome)


@kernel
def repair(rng: Rng, genome: Array, at: int, mep: Mep) -> bool:
    """A gene that raises an exception becomes a terminal."""
    if genome[at, OP] < 0:
        return False
    put_random_terminal(rng, mep.space, genome, at)
    return True


def _laid_out(program: Program, frozen: int, terminals: int) -> Program:
    """The program after the genes that are kept for terminals, with a distinct gene for each output."""
    builder = Builder(program.value_type)
    for number in range(frozen):
        builder.input(number)
    builder.nodes += [Node("constant", (), 1.0)] * (terminals - frozen)
    outputs: list[int] = []
    for at in builder.include(program.pruned()):
        if at in outputs:
            builder.nodes.append(builder.nodes[at])
        outputs.append(len(builder.nodes) - 1 if at in outputs else at)
    return Program(program.value_type, tuple(builder.nodes), tuple(outputs))


def _encode(task: Task, mep: Mep, program: Program, genome: Array) -> None:
    code, _ = to_code(_laid_out(program, mep.frozen, mep.terminals), task.primitives)
    genome[: len(code)] = code


def build(task: Task, options: Options) -> Encoding:
    """The encoding for a task."""
    space, genes = space_of(task), options.genes
    refuse_recurrence("mep", task)
    frozen = space.inputs if options.terminals_first else 0
    constants = (min(len(space.pool), 16) or _FREE_CONSTANTS) if frozen and task.constants else 0
    needed = max(frozen + constants + 1, space.outputs)
    if task.start is not None:
        needed = max(needed, len(_laid_out(task.start, frozen, frozen + constants).nodes))
    if genes < needed and "genes" in options.given:
        raise InputError(f"--genes must be at least {needed} for this problem's inputs, outputs and start")
    genes = genes if genes >= needed else needed + genes // 2
    mep = Mep(
        space=space,
        variation=variation(options),
        whole_genes=options.mutation_unit == "gene",
        function_rate=options.function_rate,
        frozen=frozen,
        terminals=frozen + constants,
    )
    return encoding(
        mep,
        shape=(genes, 4),
        capacity=genes,
        create=create,
        cross=cross,
        mutate=mutate,
        decode=decode,
        repair=repair,
        encode=partial(_encode, task, mep),
    )
