"""The kernels, the reference evaluator, C and Python compute the same, and simplifying changes nothing."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest

from gpforge.codegen import agreement, model_cases, varied_inputs
from gpforge.kernels import tile_kernels
from gpforge.plugin import Builder, Export, Options, Primitive, Specification, parse_formula, primitives
from gpforge.testing import check_primitive
from gpforge_plugins.circuits.network.sweep import tidy
from gpforge_plugins.exporters import c, python
from gpforge_plugins.formulas.evaluate import fast_math
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.simplify.rewriting import simplify
from gpforge_plugins.formulas.simplify.size import formula_size
from helpers import STRICT_C, random_program, shell


def many_programs(value_type):
    builder = Builder(value_type)
    program = builder.finish(
        [at for seed in range(120) for at in builder.include(random_program(value_type, seed, outputs=2))]
    )
    assert {node.op for node in program.nodes} >= set(primitives(value_type))
    return program


@pytest.mark.parametrize("value_type", ["real", "int"])
def test_kernels_agree_with_the_reference(value_type):
    program, rows = many_programs(value_type), varied_inputs(value_type, 3)
    assert agreement(run(program, rows.T).T, model_cases(program, rows).expected.astype(float)).all()


@pytest.mark.parametrize("value_type", ["real", "int", "bit"])
def test_exports_agree_with_the_reference_and_are_clean(value_type):
    program = many_programs(value_type)
    program = tidy(program, 3) if value_type == "bit" else program  # As every circuit is before export.
    spec = Specification(
        "f", "f", value_type, ["a", "b", "c"], [f"y{k}" for k in range(len(program.outputs))]
    )
    export = Export(program, program, spec, header=("f",), options=Options({"main": True}))
    for exporter, file in ((c, Path("f.c").resolve()), (python, Path("f.py").resolve())):
        file.write_text(exporter.render(export))
        verdict = exporter.verify(export, file)
        assert verdict, verdict.message
    shell(*STRICT_C, "f.c", "-lm")
    lenient = ["--ignore", "SIM220"] * (value_type == "bit")  # A mux may have its selector as an input too.
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", *lenient, "f.py")
    printed = [
        shell(*command, "1", "0", "1").out.split() for command in (["./a.out"], [sys.executable, "f.py"])
    ]
    np.testing.assert_allclose(np.array(printed[0], float), program.evaluate([1, 0, 1]), rtol=1e-9)
    assert len(printed[1]) == len(program.outputs)


@pytest.mark.parametrize("value_type", ["real", "int"])
def test_every_primitive_conforms(value_type):
    for name in primitives(value_type):
        check_primitive(value_type, name, run_exports=name in ("div", "pow", "min", "mod"))


def test_edge_cases_are_those_of_ieee_754():
    program = parse_formula(
        "1/x, x/x, log(x - 1), log(x), exp(1000 + x), min(1, x/x), max(x/x, 1)", "real", ["x"]
    )
    nan, inf = math.nan, math.inf
    np.testing.assert_array_equal(program.evaluate([0]), [inf, nan, nan, -inf, inf, nan, nan])


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tanh"])
def test_fast_functions_match_the_c_library(name):
    from gpforge.testing import _apply, _Tile

    x = np.geomspace(1e-30, 1e30, 1001) if name == "log" else np.linspace(-100, 100, 1001)
    out, fast = np.empty_like(x), Primitive("fast", "real", 1, abs, kernel=lambda: fast_math.find(name))
    _apply(
        _Tile(
            function=tile_kernels([fast])[0],
            out=out.ctypes.data,
            **dict.fromkeys("abc", x.ctypes.data),
            count=len(x),
        )
    )
    np.testing.assert_allclose(out, getattr(np, name)(x), rtol=2e-14, atol=0 if name == "exp" else 2e-15)


def simplified(text):
    program = simplify(parse_formula(text, "real", ["x", "y"]), 2, lambda _: True)
    return Specification("f", "f", "real", ["x", "y"], ["f"]).formula(program)


@pytest.mark.parametrize(
    "text", ["x/x", "exp(log(x))", "sqrt(x)**2", "log(x) - log(x)", "0*(1/x)", "(x - 3.7)/(x - 3.7)"]
)
def test_simplifying_keeps_the_edge_cases(text):
    assert simplified(text) == text


@pytest.mark.parametrize(
    ("text", "result"),
    [("x + x + x - x", "2*x"), ("(x + y)*(x - y) + y*y", "x**2"), ("sin(x*y - y*x + y)", "sin(y)")],
)
def test_simplifying_gathers_polynomials(text, result):
    assert simplified(text) == result


@pytest.mark.parametrize("seed", range(60))
def test_simplified_programs_are_no_larger_and_agree(seed):
    program = random_program(
        "real", seed, names=["add", "sub", "mul", "neg", "square", "div", "sin", "log"], steps=9
    )
    simpler, rows = simplify(program, 3, lambda _: True), varied_inputs("real", 3, 100)[:50]
    assert formula_size(simpler) <= formula_size(program) and simpler.size() <= program.size()
    np.testing.assert_allclose(run(simpler, rows.T), run(program, rows.T), rtol=1e-7, atol=1e-7)
