"""Formulas in fixed point, judged by Icarus Verilog, a C compiler, Verilator and Yosys."""

import os
import re

import pytest

from fixed_point_rig import check, formula, in_icarus, lint, ports, random_case, source
from gpforge import InputError
from gpforge.plugin import Builder, primitives
from helpers import needs, shell

SEEDS = int(os.environ.get("GPFORGE_FORMULAS", "8"))
POSITIVE = {"a": (0.25, 0.9), "b": (0.4, 3.0), "c": (-1.0, 1.0)}


def prose(text):
    return " ".join(text.replace("//", " ").split())


def test_random_formulas_keep_their_promise_in_both_languages():
    poles = []
    for seed in range(SEEDS):
        try:
            check(*random_case(seed), stages=seed % 3)
        except InputError as refusal:
            poles.append(str(refusal))
    assert len(poles) <= SEEDS / 2
    assert SEEDS > 10 or all("which is in range" in message for message in poles)


def test_every_real_primitive_is_built():
    builder = Builder("real")
    inputs, total = [builder.input(at) for at in range(3)], builder.constant(0)
    for name, primitive in primitives("real").items():
        args = inputs[::-1] if name == "if" else inputs[: primitive.arity]
        total = builder.apply("add", total, builder.apply(name, *args))
    assert "proved by analysis" in prose(check(builder.finish([total]), POSITIVE, 0.2))


@needs("verilator")
@pytest.mark.parametrize(
    ("text", "ranges", "tolerance", "sign"),
    [
        ("log(a)", {"a": (1e-3, 1e4)}, 1e-4, "_zeros"),
        ("sqrt(a)", {"a": (0.0, 1e6)}, 0.01, "_zeros"),
        ("exp(a)", {"a": (-20.0, 6.0)}, 1e-3, "octaves down"),
        ("b*sin(300*a)", {"a": (-4.0, 9.0), "b": (-1.0, 2.0)}, 0.01, "less whole periods"),
        ("6.674e-11*a*b", {"a": (1e-20, 3e-20), "b": (5e24, 6e24)}, 1e-8, "FRACTION_b = -"),
        ("3e-6*(a - 1.7e9) + b", {"a": (1.7e9, 1.701e9), "b": (0.0, 0.0)}, 1e-3, "FRACTION_a = -"),
        ("1/(1 + exp(-2000*a))", {"a": (-1.0, 1.0)}, 0.01, "casez"),
        ("a**b", {"a": (0.0, 2.0), "b": (1.0, 2.5)}, 0.02, "log"),
        ("a*b, min(a, b) - abs(a)", {"a": (-3.0, 2.0), "b": (-2.0, -1.0)}, 0.01, "FRACTION_z"),
        ("log(a)*b", {"a": (0.3, 0.3), "b": (0.0, 1.0)}, 1e-3, "proved"),
        ("a - a + 2.7", {"a": (0.0, 1.0)}, 1e-3, "assign y = "),
        ("if(0.1*a - 0.3, sqrt(a), 7)", {"a": (-2.0, 5.0)}, 0.01, "proved"),
        ("gt(sin(a), 0.3*b)", {"a": (0.1, 3.0), "b": (0.1, 3.0)}, 0.01, "This bound is only sampled"),
    ],
)
def test_hard_cases_are_right_and_pass_the_linter(text, ranges, tolerance, sign):
    verilog = check(
        formula(text, ranges), ranges, tolerance, stages=len(text) % 2 * 3, count=80, dsp=len(text) % 3 == 0
    )
    assert sign in prose(verilog)
    lint(verilog)


def test_a_converter_keeps_its_format_and_every_code_is_within_the_tolerance():
    ranges = {"adc": (142, 3977)}
    program = formula("1/(1/298.15 + log(adc/(4096 - adc))/3950) - 273.15", ranges)
    options = {"tolerance": 0.1, "range": "adc=142:3977", "port": ["adc=UQ12.0", "y=Q9.7"]}
    text = source(program, ["adc"], "fixed-verilog", **options)
    assert ports(text, "input") + ports(text, "output") == [("adc", 12, False, 0), ("y", 16, True, 7)]
    answers = in_icarus(text, [[code] for code in range(4096)])
    errors = [
        abs(word / 128 - program.evaluate([min(max(code, 142), 3977)])[0])
        for code, (word,) in enumerate(answers)
    ]
    stated = re.search(
        r"proved over every input word in range \(3,836\), with a worst error of ([\d.]+)\.", prose(text)
    )
    assert max(errors) <= float(stated[1]) <= min(0.1, 1.01 * max(errors))


@needs("yosys")
def test_yosys_finds_no_latch_and_keeps_the_pipeline():
    ranges = {"a": (1.0, 2.0), "b": (-1.0, 1.0)}
    check(formula("b/a + 0.3*b", ranges), ranges, 0.02, stages=2, count=10)
    script = "read_verilog design.v; synth; check -assert; select -assert-none t:*LATCH*; select -assert-any t:*DFF*"
    assert shell("yosys", "-q", "-p", script).err == ""


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1/(a - 0.3)", {}, r"has a pole where a is 0\.3, which is in range"),
        ("b/(a*b - 0.77)", {}, r"has a pole where a\*b is 0\.77, which is in range"),
        ("tan(3*a)", {}, r"has a pole where a is 0\.523599"),
        ("plog(a - 0.3)", {}, "has a pole .* which is in range"),
        ("log(a)", {}, r"log\(a\) has a pole at a = 0,"),
        ("sqrt(a - b)", {}, r"sqrt\(a - b\) is undefined at a = 0, b = 1,"),
        ("exp(900*a)", {}, "overflows at a = 1,"),
        ("a*b", {"tolerance": 1e-14}, "1e-14 is out of reach: it needs more"),
        ("a/b", {"range": ["a=1e200:2e200", "b=1e200:5e200"]}, "out of reach"),  # The slope underflows.
        ("a*b", {"port": "y=Q8.1"}, "Q8.1 has too few bits of fraction"),
        ("a*b", {"port": "y=Q1.12"}, "Q1.12 cannot hold y.* give it Q3.12"),
        ("a*b", {"port": "b=Q2.4"}, "Q2.4 cannot hold b.* give it Q3.4"),
        ("a*b", {"port": "b=wide"}, "a format is Qm.n"),
        ("a*b", {"tolerance": 0}, "must be above 0"),
        ("a*b", {"range": "a=0:1"}, "give --range b=LOW:HIGH"),
        ("a*b", {"range": "a=1:0"}, "two rising numbers"),
        ("a*b", {"range": "aa=0:1"}, "did you mean 'a'"),
        ("a*b", {"range": "y=0:1"}, "y is the result"),
    ],
)
def test_refusals_give_the_cause(text, options, message):
    options = {"tolerance": 0.01, "range": ["a=0:1", "b=1:2"]} | options
    with pytest.raises(InputError, match=message):
        source(formula(text, "ab"), ["a", "b"], "fixed-verilog", **options)
