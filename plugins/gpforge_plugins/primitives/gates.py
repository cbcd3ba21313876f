"""The twenty gates of the thesis, in its order; each has its number as an alias."""

from collections.abc import Callable
from dataclasses import dataclass

from gpforge.plugin import Primitive

_C = str.maketrans({"&": "&&", "|": "||", "~": "!"})
_WORDS = str.maketrans({"&": "and", "|": "or", "^": "xor", "~": "not "})


@dataclass(frozen=True)
class _Lookup:
    """Bit `a + 2b + 4c` of `table` is the gate's output."""

    table: int

    def __call__(self, a: int = 0, b: int = 0, c: int = 0) -> int:
        return self.table >> (a + 2 * b + 4 * c) & 1


def _gate(
    number: int, name: str, arity: int, meaning: Callable[..., int], form: str, *aliases: str
) -> Primitive:
    """`meaning` works on words, and `form` is in Verilog's operators."""
    form = form.replace("a", "{0}").replace("b", "{1}").replace("c", "{2}")
    software = vhdl = verilog = form
    if arity == 0:
        verilog, vhdl = f"1'b{form}", f"'{form}'"
    elif arity == 3:
        otherwise, then = form.split()
        software = verilog = f"{{2}} ? {then} : {otherwise}"
        vhdl = f"({otherwise} & ~{{2}}) | ({then} & {{2}})"
    python = (vhdl if arity == 3 else form).translate(_WORDS)
    forms = {
        "verilog": verilog,
        "c": software.translate(_C),
        "python": python,
        "vhdl": vhdl.translate(_WORDS),
    }
    table = meaning(0xAA, 0xCC, 0xF0) & 0xFF
    return Primitive(
        name,
        "bit",
        arity,
        _Lookup(table),
        forms=forms | _SPECIAL.get(name, {}),
        aliases=(str(number), *aliases),
        cost=int(number > 3),
        commutative=arity == 2 and table == meaning(0xCC, 0xAA, 0xF0) & 0xFF,
    )


_SPECIAL = {
    "xor": {"c": "{0} != {1}", "python": "{0} != {1}"},
    "xnor": {"c": "{0} == {1}", "python": "{0} == {1}", "vhdl": "{0} xnor {1}"},
    "nor": {"vhdl": "{0} nor {1}"},
    "nand": {"vhdl": "{0} nand {1}"},
    "zero": {"python": "False"},
    "one": {"python": "True"},
}

GATES = (
    _gate(0, "zero", 0, lambda a, b, c: 0, "0"),
    _gate(1, "one", 0, lambda a, b, c: -1, "1"),
    _gate(2, "buf", 1, lambda a, b, c: a, "a"),
    _gate(3, "buf_b", 2, lambda a, b, c: b, "b"),
    _gate(4, "not", 1, lambda a, b, c: ~a, "~a", "inv"),
    _gate(5, "not_b", 2, lambda a, b, c: ~b, "~b"),
    _gate(6, "and", 2, lambda a, b, c: a & b, "a & b"),
    _gate(7, "andnot", 2, lambda a, b, c: a & ~b, "a & ~b"),
    _gate(8, "notand", 2, lambda a, b, c: ~a & b, "~a & b"),
    _gate(9, "nor", 2, lambda a, b, c: ~(a | b), "~(a | b)"),
    _gate(10, "xor", 2, lambda a, b, c: a ^ b, "a ^ b"),
    _gate(11, "xnor", 2, lambda a, b, c: ~(a ^ b), "~(a ^ b)"),
    _gate(12, "or", 2, lambda a, b, c: a | b, "a | b"),
    _gate(13, "ornot", 2, lambda a, b, c: a | ~b, "a | ~b"),
    _gate(14, "notor", 2, lambda a, b, c: ~a | b, "~a | b"),
    _gate(15, "nand", 2, lambda a, b, c: ~(a & b), "~(a & b)"),
    _gate(16, "mux", 3, lambda a, b, c: a & ~c | b & c, "a b", "if"),
    _gate(17, "mux_not_b", 3, lambda a, b, c: a & ~c | ~b & c, "a ~b"),
    _gate(18, "mux_not_a", 3, lambda a, b, c: ~a & ~c | b & c, "~a b"),
    _gate(19, "mux_not_ab", 3, lambda a, b, c: ~a & ~c | ~b & c, "~a ~b"),
)


def table_of(gate: Primitive) -> int:
    """Any bit primitive's outputs as eight bits, in the order of `_Lookup`."""
    rows = [(row & 1, row >> 1 & 1, row >> 2)[: gate.arity] for row in range(8)]
    return sum(int(bool(gate.evaluate(*row))) << at for at, row in enumerate(rows))


def monomials(table: int) -> list[int]:
    """The gate as an exclusive or of products: each item has a bit set for each factor."""
    for shift, mask in ((1, 0x55), (2, 0x33), (4, 0x0F)):
        table ^= (table & mask) << shift
    return [product for product in range(8) if table >> product & 1]
