"""MathML is read back by its structure alone, and must give the value of the line that it came from."""

import math
from xml.etree import ElementTree

import pytest

from gpforge._codegen.formula_text import equations
from gpforge._codegen.mathml import typeset
from helpers import random_program

SIGNS = {"−": "-", "·": "*", "×": "*", "ln": "log"}
SHAPES = {"mfrac": "(({})/({}))", "msup": "{}**({})"}


def as_python(element):
    """Rows add no brackets, since a reader sees none."""
    parts = [as_python(child) for child in element]
    if element.tag == "msqrt":
        return f"sqrt({''.join(parts)})"
    return (
        SHAPES[element.tag].format(*parts)
        if element.tag in SHAPES
        else "".join(parts) or SIGNS.get(element.text, element.text)
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_typeset_formula_means_what_the_line_does(seed):
    program = random_program(
        "real", seed, steps=20, names=["add", "sub", "mul", "div", "neg", "square", "sin", "tanh"]
    )
    for line in equations(program, ["a", "b", "c"], ["y"]):
        typeset_line = "".join(as_python(ElementTree.fromstring(term)) for term in typeset(line))
        values = vars(math) | {"a": 0.7, "b": 1.9, "c": -2.3}
        try:
            wanted = eval(line.partition("=")[2], values)
        except ZeroDivisionError:
            continue
        assert eval(typeset_line.partition("=")[2], values) == pytest.approx(wanted)


def test_names_numbers_and_terms():
    first, second = typeset("`<b>y` = 2.5e-07*lambda*sqrt(x1) - log(`flow rate`)")
    assert "<mtext>&lt;b&gt;y</mtext>" in first and "<mn>−7</mn>" in first and "<mi>λ</mi>" in first
    assert "<msqrt><mrow><msub><mi>x</mi><mtext>1</mtext></msub></mrow></msqrt>" in first
    assert "<mi>ln</mi>" in second and "<mtext>flow rate</mtext>" in second


@pytest.mark.parametrize(
    "line", ["kind is a if the score is above 0, else b", "y = " + "(" * 300 + "x", "y = a.b"]
)
def test_other_lines_are_left_as_text(line):
    assert typeset(line) is None
