import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from gpforge import InputError
from gpforge.codegen import Names, closed_form, comment
from gpforge.kernels import from_code, to_code
from gpforge.plugin import Builder, Node, Program, Specification, parse_formula, primitives
from helpers import random_program

quick = settings(max_examples=150, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize("seed", range(30))
def test_programs_survive_json_code_and_merging(seed):
    program = random_program("real", seed, outputs=2)
    table = list(primitives("real").values())
    assert Program.from_json(program.to_json()) == program
    assert from_code(*to_code(program, table), table) == program
    np.testing.assert_array_equal(program.merged().evaluate([0.5, 2, -1]), program.evaluate([0.5, 2, -1]))


def test_a_node_cannot_read_a_later_one():
    with pytest.raises(ValueError, match="earlier nodes only"):
        Program("real", (Node("neg", (1,)), Node("input")), (0,))


def test_the_builder_shares_pure_nodes_only():
    real, chance = Builder("real"), Builder("solution")
    a, b = real.input(0), real.input(1)
    assert real.apply("add", a, b) == real.apply("add", b, a) != real.apply("sub", b, a)
    assert real.constant(0.0) != real.constant(-0.0)
    assert chance.apply("initialize") != chance.apply("initialize")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2 + x", -1),
        ("2^3^2", 512),
        ("x - 1 - 1", 1),
        ("x / 2 * 4", 6),
        ("2**-1", 0.5),
        ("y = max(1, x, 2) * pi", 3 * math.pi),
        ("if(x < 2, 10, 20)", 20),
        ("flow rate + `x`", 8),
        ("X × 1e-1", 0.3),
        ("(" * 3000 + "x" + ")" * 3000, 3),
    ],
    ids=lambda value: str(value)[:20],
)
def test_formulas_read_as_in_python(text, value):
    assert parse_formula(text, "real", ["x", "flow rate"]).evaluate([3, 5]) == [pytest.approx(value)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x +", "character 4: expected a value"),
        ("(x", "never closed"),
        ("x)", "closes nothing"),
        ("sinn(x)", "did you mean 'sin'"),
        ("sin(x, x)", "takes 1 argument"),
        ("__import__('os')", "unknown function"),
        ("2 x", "expected an operator"),
        ("1e999", "not a finite number"),
    ],
)
def test_bad_formulas_name_the_place(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(text, "real", ["x"])


def test_integer_division_rounds_down_and_never_raises():
    program = parse_formula("a // b, a % b", "int", ["a", "b"])
    assert [program.evaluate(row) for row in ([-7, 2], [7, -2], [5, 0])] == [[-4, 1], [-4, -1], [0, 5]]


@pytest.mark.parametrize("seed", range(40))
def test_printed_formulas_read_back(seed):
    names = ["E", "lambda", "a b"]
    program = random_program(
        "real",
        seed,
        names=["add", "sub", "mul", "div", "neg", "square", "cube", "pow", "exp", "sin", "abs"],
        steps=7,
    )
    text, row = Specification("f", "f", "real", names, ["y"]).formula(program), [0.7, 1.3, 2.1]
    (expected,) = program.evaluate(row)
    assert parse_formula(text, "real", names).evaluate(row) == [pytest.approx(expected, nan_ok=True)]
    if math.isfinite(expected):
        values = dict(zip(sympy.symbols(Names("sympy").add_all(names)), row))
        assert complex(sympy.sympify(text).subs(values)) == pytest.approx(expected)


@quick
@given(st.lists(st.text(max_size=6) | st.sampled_from(["int", "a b", "a_b", "input", "None", "sin", "M_PI"])))
def test_any_names_become_distinct_identifiers(texts):
    for language in ("c", "python", "verilog", "vhdl"):
        names = Names(language).add_all(texts)
        assert len(set(names)) == len(texts)
        assert all(name.isidentifier() and name.isascii() for name in names)
        assert "int" not in names or language == "vhdl"


def test_a_valid_name_keeps_its_spelling():
    assert Names("c").add_all(["a b", "a_b", "température", "5xp1", "α"]) == [
        "a_b_2",
        "a_b",
        "temperature",
        "x5xp1",
        "alpha",
    ]


@quick
@given(st.text(alphabet='*/?\\\n\r "x\u202e', max_size=12))
def test_text_cannot_leave_a_comment(text):
    safe = comment(text)
    assert safe.isprintable() and not safe.endswith("\\")
    assert not any(mark in safe for mark in ("*/", "/*", "??"))


def test_closed_forms():
    assert closed_form(1 / (4 * math.pi), 1e-12)[1] == "1/(4*pi)"
    assert closed_form(-0.33333334, 1e-6) == (-1 / 3, "-1/3")
    assert closed_form(0.7312345, 1e-9) is None
