"""Formulas under edit. A tree is `code` with its root last; subtraction and division are spelled with
negative constants and INVERSE, as SymPy spells them, so that sizes here are SymPy's sizes.

To edit a tree, append rows and `redirect` an old row to a new one. Then `normalise` puts it in order.
"""

import numpy as np

from gpforge.kernels import (
    CONSTANT,
    OP,
    A,
    Array,
    B,
    C,
    Struct,
    address_of,
    apply_tile,
    constant_at,
    inline,
    kernel,
    put,
    put_constant,
)

BUILT_IN = ("add", "mul", "inverse", "pow", "square", "sqrt", "exp", "log", "sin", "cos", "tanh")
ADD, MUL, INVERSE, POW, SQUARE, SQRT, EXP, LOG, SIN, COS, TANH = range(len(BUILT_IN))
"""Any other primitive has a higher opcode, and its derivatives are taken by differences."""
SAME = -3
"""A row that only points to the row in A."""
FROZEN = 1
"""In column C of a constant that tuning leaves alone."""


class Operations(Struct):
    kernels: Array
    arities: Array
    allowed: Array
    """By opcode."""
    unary: Array
    """The allowed opcodes of one argument; and below, of more, other than ADD, MUL and POW."""
    others: Array
    scratch: Array


class Tree(Struct):
    operations: Operations
    code: Array
    length: int = 0
    root: int = 0
    sizes: Array
    parents: Array
    spare: Array
    stack: Array


@inline
def arity_of(t: Tree, row: int) -> int:
    return t.operations.arities[t.code[row, OP]] if t.code[row, OP] >= 0 else 0


@inline
def is_parameter(code: Array, row: int) -> bool:
    return code[row, OP] == CONSTANT and code[row, C] != FROZEN


@kernel
def append(t: Tree, op: int, a: int, b: int, c: int) -> int:
    put(t.code, t.length, op, a, b, c)
    t.length += 1
    return t.length - 1


@kernel
def number(t: Tree, value: float) -> int:
    put_constant(t.code, t.length, value)
    t.length += 1
    return t.length - 1


@inline
def node(t: Tree, op: int, a: int, b: int) -> int:
    return append(t, op, a, b, 0)


@inline
def duplicate(t: Tree, row: int) -> int:
    """A second name for a subtree, which survives the redirection of the first."""
    return append(t, t.code[row, OP], t.code[row, A], t.code[row, B], t.code[row, C])


@inline
def redirect(t: Tree, row: int, to: int) -> None:
    put(t.code, row, SAME, to, 0, 0)


@inline
def copy_code(source: Array, target: Array, rows: int) -> None:
    for row in range(rows):
        put(target, row, source[row, OP], source[row, A], source[row, B], source[row, C])


@kernel
def scalar(operations: Operations, op: int, a: float, b: float, c: float) -> float:
    scratch, at = operations.scratch, address_of(operations.scratch)
    scratch[1], scratch[2], scratch[3] = a, b, c
    apply_tile(operations.kernels[op], at, at + 8, at + 16, at + 24, 1)
    return scratch[0]


@kernel
def _put_in_order(t: Tree) -> bool:
    """Copy the tree out depth first, so that every subtree is a run of rows, and nothing is shared."""
    code, out, stack, count, height = t.code, t.spare, t.stack, 0, 1
    stack[0, 0], stack[0, 1] = t.root, 0
    while height:
        if max(count, height) >= len(code) // 2:
            return False
        row, done = stack[height - 1, 0], stack[height - 1, 1]
        if code[row, OP] == SAME:
            stack[height - 1, 0] = code[row, A]
        elif done < arity_of(t, row):
            stack[height, 0], stack[height, 1] = code[row, A + done], 0
            height += 1
        else:
            put(out, count, code[row, OP], code[row, A], code[row, B], code[row, C])
            for position in range(3 * (code[row, OP] >= 0)):
                out[count, A + position] = stack[height - 1, 2 + position] if position < done else 0
            height -= 1
            if height:
                stack[height - 1, 2 + stack[height - 1, 1]] = count
                stack[height - 1, 1] += 1
            count += 1
    copy_code(out, code, count)
    t.length, t.root = count, count - 1
    return True


@kernel
def measure(t: Tree) -> int:
    """Fill in each row's parent and size, and return the tree's size."""
    code = t.code
    for row in range(t.length):
        op = code[row, OP]
        size, t.parents[row] = 2 if op in (INVERSE, SQUARE, SQRT) else 1, -1
        for position in range(arity_of(t, row)):
            child = code[row, A + position]
            merges = code[child, OP] == op and op in (ADD, MUL)
            is_power = op == INVERSE and code[child, OP] in (POW, SQUARE, SQRT)
            size += t.sizes[child] - merges - 2 * is_power
            t.parents[child] = row
        t.sizes[row] = size
    return t.sizes[t.root]


@inline
def top_of_chain(t: Tree, row: int) -> int:
    """The highest of the sums, or of the products, that run on from this row."""
    while t.parents[row] >= 0 and t.code[t.parents[row], OP] == t.code[row, OP]:
        row = t.parents[row]
    return row


@inline
def _fold(t: Tree, row: int) -> bool:
    """Apply one identity at a row, if any holds."""
    code, op = t.code, t.code[row, OP]
    a, b, c = code[row, A], code[row, B], code[row, C]
    constants = 0
    for position in range(arity_of(t, row)):
        constants += code[code[row, A + position], OP] == CONSTANT
    if constants == arity_of(t, row):
        put_constant(
            code,
            row,
            scalar(t.operations, op, constant_at(code, a), constant_at(code, b), constant_at(code, c)),
        )
        return True
    inner = code[a, OP]
    if (op, inner) in ((INVERSE, INVERSE), (LOG, EXP), (EXP, LOG), (SQUARE, SQRT)):
        redirect(t, row, code[a, A])
        return True
    if op == POW and code[b, OP] == CONSTANT and inner in (POW, INVERSE, SQRT):
        power = -1.0 if inner == INVERSE else 0.5 if inner == SQRT else constant_at(code, code[a, B])
        if inner != POW or code[code[a, B], OP] == CONSTANT:
            code[row, A] = code[a, A]
            put_constant(code, b, power * constant_at(code, b))
            return True
    if constants == 0 or op not in (ADD, MUL, POW) or (op == POW and inner == CONSTANT):
        return False
    own, other = (a, b) if inner == CONSTANT else (b, a)
    value = constant_at(code, own)
    if value == (0.0 if op == ADD else 1.0):
        redirect(t, row, other)
        return True
    if value == 0.0:
        put_constant(code, row, 0.0 if op == MUL else 1.0)
        return True
    for later in range(own + 1, t.length * (op != POW)):
        parent = t.parents[later]
        if (
            code[later, OP] == CONSTANT
            and code[parent, OP] == op
            and top_of_chain(t, parent) == top_of_chain(t, row)
        ):
            put_constant(code, later, scalar(t.operations, op, value, constant_at(code, later), 0.0))
            redirect(t, row, other)
            return True
    return False


@kernel
def normalise(t: Tree) -> int:
    """Put the tree in order, fold its constants and return its size; 0 if it is too long or not finite."""
    while _put_in_order(t):
        size, folded = measure(t), False
        for row in range(t.length):
            if t.code[row, OP] == CONSTANT and not np.isfinite(constant_at(t.code, row)):
                return 0
            if t.code[row, OP] >= 0 and _fold(t, row):
                folded = True
                break
        if not folded:
            return size
    return 0
