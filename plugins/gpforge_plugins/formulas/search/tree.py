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
    """The primitives that trees may use. `kernels` holds the address of each one's tile kernel."""

    kernels: Array
    arities: Array
    allowed: Array
    """By opcode."""
    unary: Array
    """The allowed opcodes of one argument; and below, of more, other than ADD, MUL and POW."""
    others: Array
    prices: Array
    """Nats, by opcode."""
    scratch: Array


class Tree(Struct):
    """A formula as rows of code, with room to edit it."""

    operations: Operations
    code: Array
    """(capacity, 4): an opcode and up to three arguments in each row."""
    length: int = 0
    root: int = 0
    sizes: Array
    """The nodes in the subtree at each row, and below, its parent's row; `measure` fills both in."""
    parents: Array
    prices: Array
    contents: Array
    """The nats of each subtree, and bits for what it holds; see `description_length.py`."""
    spare: Array
    """Scratch in the shape of `code`."""
    stack: Array
    """(capacity, 5) for a walk: a row, how many of its arguments are done, and their new rows."""


@inline
def arity_of(tree: Tree, row: int) -> int:
    """The number of arguments that a row has."""
    return tree.operations.arities[tree.code[row, OP]] if tree.code[row, OP] >= 0 else 0


@inline
def is_parameter(code: Array, row: int) -> bool:
    """Whether a row is a constant that tuning may change."""
    return code[row, OP] == CONSTANT and code[row, C] != FROZEN


@inline
def is_exponent(tree: Tree, row: int) -> bool:
    """Whether a row is the exponent of a power. The tree must have been measured."""
    parent = tree.parents[row]
    return parent >= 0 and tree.code[parent, OP] == POW and tree.code[parent, B] == row


@inline
def first_row(code: Array, row: int) -> int:
    """Where the subtree that ends at this row begins, in code that is in order."""
    while code[row, OP] >= 0:
        row = code[row, A]
    return row


@kernel
def append(tree: Tree, op: int, a: int, b: int, c: int) -> int:
    """Add a row, and return its number."""
    put(tree.code, tree.length, op, a, b, c)
    tree.length += 1
    return tree.length - 1


@kernel
def number(tree: Tree, value: float) -> int:
    """Add a constant, and return its row."""
    put_constant(tree.code, tree.length, value)
    tree.length += 1
    return tree.length - 1


@inline
def exact_number(tree: Tree, value: float) -> int:
    """Add a constant that tuning leaves alone, and return its row."""
    row = number(tree, value)
    tree.code[row, C] = FROZEN
    return row


@inline
def node(tree: Tree, op: int, a: int, b: int) -> int:
    """Add an operation on one or two rows, and return its row."""
    return append(tree, op, a, b, 0)


@inline
def duplicate(tree: Tree, row: int) -> int:
    """A second name for a subtree, which survives the redirection of the first."""
    return append(tree, tree.code[row, OP], tree.code[row, A], tree.code[row, B], tree.code[row, C])


@inline
def redirect(tree: Tree, row: int, to: int) -> None:
    """Make all that reads `row` read `to`."""
    put(tree.code, row, SAME, to, 0, 0)


@inline
def copy_code(source: Array, target: Array, rows: int) -> None:
    """Copy the first rows of one (rows, 4) array of code to another."""
    for row in range(rows):
        put(target, row, source[row, OP], source[row, A], source[row, B], source[row, C])


@kernel
def scalar(operations: Operations, op: int, a: float, b: float, c: float) -> float:
    """An operation's value on single numbers."""
    scratch, at = operations.scratch, address_of(operations.scratch)
    scratch[1], scratch[2], scratch[3] = a, b, c
    apply_tile(operations.kernels[op], at, at + 8, at + 16, at + 24, 1)
    return scratch[0]


@kernel
def _put_in_order(tree: Tree) -> bool:
    """Copy the tree out depth first, so that every subtree is a run of rows, and nothing is shared."""
    code, out, stack, count, height = tree.code, tree.spare, tree.stack, 0, 1
    stack[0, 0], stack[0, 1] = tree.root, 0
    while height:
        if max(count, height) >= len(code) // 2:
            return False
        row, done = stack[height - 1, 0], stack[height - 1, 1]
        if code[row, OP] == SAME:
            stack[height - 1, 0] = code[row, A]
        elif done < arity_of(tree, row):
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
    tree.length, tree.root = count, count - 1
    return True


@kernel
def measure(tree: Tree) -> int:
    """Fill in each row's parent and size, and return the tree's size."""
    code = tree.code
    for row in range(tree.length):
        op = code[row, OP]
        size, tree.parents[row] = 2 if op in (INVERSE, SQUARE, SQRT) else 1, -1
        for position in range(arity_of(tree, row)):
            child = code[row, A + position]
            merges = code[child, OP] == op and op in (ADD, MUL)
            is_power = op == INVERSE and code[child, OP] in (POW, SQUARE, SQRT)
            size += tree.sizes[child] - merges - 2 * is_power
            tree.parents[child] = row
        tree.sizes[row] = size
    return tree.sizes[tree.root]


@inline
def top_of_chain(tree: Tree, row: int) -> int:
    """The highest of the sums, or of the products, that run on from this row."""
    while tree.parents[row] >= 0 and tree.code[tree.parents[row], OP] == tree.code[row, OP]:
        row = tree.parents[row]
    return row


@inline
def _fold(tree: Tree, row: int) -> bool:
    """Apply one identity at a row, if any holds."""
    code, op = tree.code, tree.code[row, OP]
    a, b, c = code[row, A], code[row, B], code[row, C]
    constants = 0
    for position in range(arity_of(tree, row)):
        constants += code[code[row, A + position], OP] == CONSTANT
    if constants == arity_of(tree, row):
        value = scalar(tree.operations, op, constant_at(code, a), constant_at(code, b), constant_at(code, c))
        put_constant(code, row, value)
        return True
    inner = code[a, OP]
    if (op, inner) in ((INVERSE, INVERSE), (LOG, EXP), (EXP, LOG), (SQUARE, SQRT)):
        redirect(tree, row, code[a, A])
        return True
    if op == POW and code[b, OP] == CONSTANT and inner in (POW, INVERSE, SQRT):
        power = -1.0 if inner == INVERSE else 0.5 if inner == SQRT else constant_at(code, code[a, B])
        if inner != POW or code[code[a, B], OP] == CONSTANT:
            code[row, A] = code[a, A]
            is_exact = code[b, C] == FROZEN and (inner != POW or code[code[a, B], C] == FROZEN)
            put_constant(code, b, power * constant_at(code, b))
            code[b, C] = FROZEN * is_exact
            return True
    if constants == 0 or op not in (ADD, MUL, POW) or (op == POW and inner == CONSTANT):
        return False
    own, other = (a, b) if inner == CONSTANT else (b, a)
    value = constant_at(code, own)
    if value == (0.0 if op == ADD else 1.0):
        redirect(tree, row, other)
        return True
    if value == 0.0:
        put_constant(code, row, 0.0 if op == MUL else 1.0)
        return True
    for later in range(own + 1, tree.length * (op != POW)):
        parent = tree.parents[later]
        is_alike = code[later, OP] == CONSTANT and code[parent, OP] == op
        if is_alike and top_of_chain(tree, parent) == top_of_chain(tree, row):
            put_constant(code, later, scalar(tree.operations, op, value, constant_at(code, later), 0.0))
            redirect(tree, row, other)
            return True
    return False


@kernel
def normalise(tree: Tree) -> int:
    """Put the tree in order, fold its constants and return its size; 0 if it is too long or not finite."""
    while _put_in_order(tree):
        size, folded = measure(tree), False
        for row in range(tree.length):
            if tree.code[row, OP] == CONSTANT and not np.isfinite(constant_at(tree.code, row)):
                return 0
            if tree.code[row, OP] >= 0 and _fold(tree, row):
                folded = True
                break
        if not folded:
            return size
    return 0
