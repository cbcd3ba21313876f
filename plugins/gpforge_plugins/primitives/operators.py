"""The operators that evolved evolutionary algorithms are made of (thesis, chapter 9).

What they do depends on the inner problem and on chance, so the reference evaluator only spells a
solution's ancestry.
"""

from functools import partial

from gpforge.plugin import Primitive


def _ancestry(name: str, *parents: object) -> str:
    return f"{name}({', '.join(map(str, parents))})"


def _operator(name: str, arity: int) -> Primitive:
    call = _ancestry(name, *(f"{{{at}}}" for at in range(arity)))
    forms = {"python": call, "c": call, "text": call.capitalize()}
    return Primitive(name, "solution", arity, partial(_ancestry, name), forms=forms, pure=name == "select")


OPERATORS = (
    _operator("select", 2),
    _operator("crossover", 2),
    _operator("mutate", 1),
    _operator("initialize", 0),
)
"""Initialize is last, so that leaving it out moves no opcode."""
