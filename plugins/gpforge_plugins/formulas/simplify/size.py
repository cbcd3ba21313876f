"""The size of a formula as it reads: its nodes, counted much as SymPy would."""

from gpforge.plugin import Program

_SUMS, _PRODUCTS = ("add", "sub"), ("mul", "div", "neg")
_POWERS = ("square", "cube", "sqrt")


def formula_size(program: Program) -> int:
    """A run of sums or of products is one node, and a power has its exponent as a node."""
    sizes: list[int] = []
    for op, args, _ in program.nodes:
        family = _SUMS if op in _SUMS else _PRODUCTS if op in _PRODUCTS else ()
        size = 1 + sum(sizes[at] - (program.nodes[at].op in family) for at in args) + (op in _POWERS)
        if op in ("sub", "neg", "div"):
            last = program.nodes[args[-1]].op
            absorbed = last in (_POWERS if op == "div" else ("constant", *_PRODUCTS))
            size += 0 if absorbed else 1 if op == "neg" else 2
        sizes.append(min(size, 10**9))
    return sum(sizes[at] for at in program.outputs)
