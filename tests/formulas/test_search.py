"""The graft search's own parts: monomials, one-group laws, samples of the rows, and poles."""

import numpy as np
import pytest
import sympy

import gpforge
from gpforge._engine.plan import make_plan
from gpforge.plugin import parse_formula
from gpforge_plugins.formulas.evaluate.machine import run as run_program
from gpforge_plugins.formulas.search.expansions import inverse_trigonometry, short_sums
from gpforge_plugins.formulas.search.groups import bent_products
from gpforge_plugins.formulas.search.judge import Judge
from gpforge_plugins.formulas.simplify.rewriting import tidy

A, B, C, D = X = np.random.default_rng(3).uniform(1, 4, (4, 400))


def values_of(formula, x):
    return sympy.lambdify(sympy.symbols("a b c d"), sympy.sympify(formula))(*x)


def columns(y):
    return dict(zip("abcdy", [*X, y]))


@pytest.mark.parametrize(
    "law", ["3*a*d/(exp(0.4*a*b/c) - 1)", "-2*b/sqrt(1 + (c/d)**2)", "a**1.5*tanh(0.7*b/(c*d))"]
)
def test_the_first_guess_at_a_law_of_one_group_is_close(law):
    y = values_of(law, X)
    with np.errstate(all="ignore"):
        guess = next(bent_products(X, y, 1 / y**2))
    assert np.abs(run_program(guess, X)[0] / y - 1).max() < 0.1


@pytest.mark.parametrize("law", ["a**2*b/c - 0.3*c**3*d/a + 2*b/d**2", "d*exp(-0.2*a*b*d/c)"])
def test_laws_made_of_monomials_hold_far_outside_the_rows(law):
    run = gpforge.evolve("regression", data=columns(values_of(law, X)), seed=1, generations=100)
    assert np.allclose(values_of(run.formula, 3 * X), values_of(law, 3 * X), rtol=1e-6, atol=0)


@pytest.mark.parametrize(
    "law",
    ["-d/sqrt(2 + (a - b)**2 + c**2)", "sqrt(a**2 + 3*a*b*sin(c - d) + 4*b**2)", "1/(a/b + 2*c*cos(d)**2)"],
)
def test_a_function_of_a_short_sum_is_guessed_exactly(law):
    y, functions = values_of(law, X), ["div", "mul", "sqrt", "inverse", "sin", "cos"]
    with np.errstate(all="ignore"):
        guesses = [run_program(each, 2 * X)[0] for each in short_sums(X, y, np.ones(len(y)), functions, 0)]
    assert any(np.allclose(each, values_of(law, 2 * X), rtol=1e-6, atol=0) for each in guesses)


@pytest.mark.parametrize(
    ("law", "options", "added"),
    [
        ("asin(a*cos(b)/4)", {}, {"asin"}),
        ("acos((a - b)/3)", {}, {"acos"}),
        ("atan(a*b/c**2)", {}, {"atan"}),
        ("atan(a*b/c**2)", {"functions": "add,mul,div"}, set()),
        ("tanh(a/b)", {}, set()),
        ("a/(a + b)", {}, set()),
    ],
)
def test_an_inverse_trigonometric_function_joins_the_defaults_on_evidence(law, options, added):
    y = values_of(law, X) + 0.002 * np.random.default_rng(0).normal(size=len(A))
    task = make_plan("regression", {"data": columns(y), "seed": 1, **options}).task
    assert {each.name for each in task.primitives} & {"asin", "acos", "atan"} == added


def test_an_arcsine_is_found_though_its_argument_nears_1():
    run = gpforge.evolve("regression", data=columns(np.arcsin(A * np.sin(B) / 4)), seed=1, generations=30)
    assert np.allclose(values_of(run.formula, X / 3), values_of("asin(a*sin(b)/4)", X / 3))


def test_a_difference_that_the_rows_keep_from_zero_may_be_divided_by():
    """The ranges of a and b overlap, but a is the greater in every row."""
    x = np.array([B + 0.3 * A, B, C, D])
    data = dict(zip("abcdy", [*x, C / (x[0] - x[1])]))
    task = make_plan("regression", {"data": data}).task
    judge = Judge(task, task.known, 0)
    judged = {
        text: judge.judge(judge.read(parse_formula(text, "real", "abcd")), 0)
        for text in ("c/(a - b)", "c/(a - d)", "c/(a - 2.0001)")
    }
    assert judged["c/(a - b)"].noise.kind == "none"
    assert judged["c/(a - d)"] is None and judged["c/(a - 2.0001)"] is None


def test_tanh_keeps_its_symmetry_though_sympy_is_not_asked_about_it():
    program = parse_formula("tanh(a - b) + tanh(b - a) + tanh(2*c)", "real", "abc")
    assert [node.op for node in tidy(program, [True] * 3, lambda _: True).nodes].count("tanh") == 1


def test_short_sums_survive_any_table():
    rng, functions = (
        np.random.default_rng(0),
        ["div", "mul", "sqrt", "inverse", "exp", "log", "sin", "cos", "asin"],
    )
    for _ in range(60):
        rows = rng.choice([2, 3, 7, 40])
        kinds = [
            rng.random(rows),
            rng.normal(size=rows),
            rng.integers(2, size=rows),
            np.zeros(rows),
            np.ones(rows),
        ]
        *x, y = (kinds[rng.integers(5)] * 10.0 ** rng.choice([0, 0, 0, -99, -30, 30, 99]) for _ in range(3))
        assert set(inverse_trigonometry(np.array(x), y, functions)) <= {"asin", "acos", "atan"}
        with np.errstate(all="ignore"):
            programs = list(short_sums(np.array(x), y, rng.random(rows) ** 20, functions, 0))
        assert all(
            np.isfinite(node.value) for each in programs for node in each.nodes if node.op == "constant"
        )
