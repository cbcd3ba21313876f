"""Approximate circuits. Errors are measured again here, by running the exports against plain arithmetic."""

import ctypes
import itertools
import random
from pathlib import Path

import numpy as np
import pytest

import gpforge
from gpforge.plugin import InputError, InputWarning
from gpforge_plugins.circuits.approximation.bounds import Bounds, Number
from gpforge_plugins.circuits.approximation.proof import error_miter
from gpforge_plugins.circuits.network.adders import add_in_pairs, term_columns
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import Xaig
from gpforge_plugins.circuits.problems.families import family
from gpforge_plugins.circuits.search.approximate.polynomials import find_polynomials
from gpforge_plugins.circuits.search.approximate.truncation import Truncator
from helpers import ROOT, STRICT_C, import_file, needs, shell, write

LIBRARY = ROOT / "examples" / "data" / "pebble.lib"


def evolve(problem, **options):
    return gpforge.evolve(problem, **{"generations": 25, "islands": 1, "seed": 1, **options})


def function_of(run, **options):
    return getattr(import_file(run.export("python", "exported.py", **options)), run.spec.name)


def figures(function, exact, rows):
    found, wanted = (np.array([each(*row) for row in rows]) for each in (function, exact))
    errors = found - wanted
    return {
        "max_error": np.abs(errors).max(),
        "mean_error": np.abs(errors).mean(),
        "mean_squared_error": (errors**2).mean(),
        "mean_relative_error": (np.abs(errors) / np.maximum(np.abs(wanted), 1)).mean(),
        "bias": errors.mean(),
        "error_rate": (errors != 0).mean(),
    }


def operands(bits, signed=False):
    return list(itertools.product(range(-(signed << bits - 1), (1 << bits) - (signed << bits - 1)), repeat=2))


def product(a, b):
    return a * b


@pytest.fixture(scope="module")
def signed_multiplier():
    return evolve("multiplier", bits=5, signed=True, max_error=20, mean_error=5, generations=60)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("multiplier", {"bits": 6, "max_error": 50}),
        ("multiplier", {"bits": 4, "error_rate": 0.3, "gates": "nand"}),
        ("multiplier", {"bits": 4, "mean_error": 3, "liberty": [LIBRARY], "generations": 120}),
        ("adder", {"bits": 5, "signed": True, "max_error": 3, "max_depth": 7}),
        ("adder", {"bits": 6, "max_error": 6, "error_rate": 0.8, "lut": 4, "generations": 80}),
    ],
)
def test_the_figures_are_those_of_the_export(problem, options):
    run, rows = evolve(problem, **options), operands(options["bits"], options.get("signed", False))
    measured = figures(function_of(run), product if problem == "multiplier" else int.__add__, rows)
    assert run.solved and {name: run.metrics[name] for name in measured} == pytest.approx(measured)
    assert all(0 < measured[name] <= options[name] for name in Bounds._fields if name in options)
    assert run.metrics["depth"] <= options.get("max_depth", 100) and run.size < run.front[-1].size


def test_each_pick_is_larger_and_more_accurate_than_the_last(signed_multiplier):
    front = signed_multiplier.front
    for pick, solution in enumerate(front, 1):
        measured = figures(function_of(signed_multiplier, pick=pick), product, operands(5, True))
        assert measured["max_error"] == solution.error <= 20 and measured["mean_error"] <= 5
    assert all(one.size < other.size and one.error > other.error for one, other in itertools.pairwise(front))
    assert len(front) > 3 and front[0].program == signed_multiplier.program and front[-1].error == 0
    assert "pick  gates  depth  worst error" in str(signed_multiplier)
    page = signed_multiplier.report()
    assert "The front: gates against error" in page and "The error of product" in page


@needs("cc")
def test_c_takes_and_returns_signed_numbers(signed_multiplier):
    shell(*STRICT_C, "-shared", "-fPIC", signed_multiplier.export("c", main=True), "-o", "m.so")
    compiled, interpreted = ctypes.CDLL("./m.so").multiplier, function_of(signed_multiplier)
    compiled.restype = ctypes.c_int64
    assert all(compiled(a, b) == interpreted(a, b) for a, b in operands(5, True))
    assert signed_multiplier.verify("multiplier.c")


def test_tables_are_indexed_by_the_operands(signed_multiplier):
    run, function = signed_multiplier, function_of(signed_multiplier)
    table, raw = np.load(run.export("table")), np.fromfile(run.export("table", "m.bin"), "<i2")
    assert table.shape == (32, 32) and len(raw) == 65536
    assert all(
        table[a, b] == raw[(a & 255) * 256 + (b & 255)] == function(a, b) for a, b in operands(5, True)
    )
    assert run.verify("multiplier.npy") and run.verify("m.bin")
    table[-3, 2] = 15
    np.save("wrong.npy", table)
    assert "the worst error is 21, at a=-3, b=2" in run.verify("wrong.npy").message
    with pytest.raises(InputError, match="two operands of up to 8 bits"):
        gpforge.evolve("parity", generations=1).export("table", "parity.bin")


def test_a_resumed_run_ends_as_an_unbroken_one():
    options = {"bits": 9, "mean_error": 300, "islands": 2}
    evolve("multiplier", **options, generations=60, out="run.json")
    resumed, unbroken = (
        gpforge.resume("run.json", generations=80),
        evolve("multiplier", **options, generations=80),
    )
    assert resumed.front == unbroken.front and resumed.evaluations == unbroken.evaluations


def test_bounds_at_either_end():
    exact = evolve("multiplier", bits=3, generations=5)
    none = evolve("multiplier", bits=3, max_error=0, generations=5)
    assert none.program == exact.program and none.solved and none.metrics["error_rate"] == 0
    for bound in ({"max_error": 10**30}, {"mean_error": 1e300}, {"error_rate": 1}):
        huge = evolve("adder", bits=3, **bound, generations=10)
        assert huge.solved and huge.size == 0


def test_each_output_port_is_a_number_and_dont_cares_are_free():
    def wanted(x):
        return x * x >> 4, x // 3

    names = ".ilb x[0] x[1] x[2] x[3] x[4]\n.ob " + " ".join(
        f"{bus}[{at}]" for bus in "sq" for at in range(6)
    )
    lines = [
        f"{x:05b}"[::-1]
        + " "
        + ("-" * 12 if x > 27 else "".join(f"{value:06b}"[::-1] for value in wanted(x)))
        for x in range(32)
    ]
    run = evolve(
        "circuit", file=write("two.pla", "\n".join([".i 5\n.o 12", names, *lines, ".e\n"])), max_error=2
    )
    errors = np.abs(np.load(run.export("table"))[:28] - np.array([wanted(x) for x in range(28)]))
    assert [port["max_error"] for port in run.metrics["ports"].values()] == errors.max(axis=0).tolist()
    assert 0 < run.error == errors.max() <= 2 and run.metrics["error_rate"] == errors.any(axis=1).sum() / 32


def test_a_wide_adder_has_a_proved_worst_error_and_estimated_means():
    run = evolve("adder", bits=16, max_error=12)
    add, draw = function_of(run), random.Random(0)
    rows = [(draw.getrandbits(11) << 5 | a, draw.getrandbits(11) << 5 | b) for a, b in operands(5) * 4]
    measured, metrics = figures(add, int.__add__, rows), run.metrics
    assert metrics["max_error_proof"] == "SAT" and measured["max_error"] == metrics["max_error"] <= 12
    low, high = metrics["mean_error_interval"]
    assert metrics["estimated"] and low < metrics["mean_error"] < high < 1.01 * low
    assert metrics["mean_error"] == pytest.approx(measured["mean_error"], rel=0.05)
    assert "(an estimate; 99% interval" in run.source("verilog") and run.verify(run.export("blif"))


def test_a_fault_on_one_row_in_four_billion_is_found():
    run = evolve("adder", bits=16, max_error=12, generations=1)
    inputs = [f"{bus}[{at}]" for bus in "ab" for at in range(16)]
    text = run.source("blif").replace("sum[9]\n", "right\n").replace(".end", "")
    text += (
        f".names {' '.join(inputs)} rare\n{0x5A3C9E71:032b} 1\n.names right rare sum[9]\n10 1\n01 1\n.end\n"
    )
    verdict = run.verify(write("rare.blif", text))
    assert not verdict and "at a=15450, b=36473, which breaks --max-error 12" in verdict.message


@pytest.mark.parametrize("signed", [False, True])
def test_the_miter_is_one_where_the_bound_is_broken(signed):
    one, other = (Network.of(6, [], [2 + 2 * at for at in places]) for places in (range(3), range(3, 6)))
    result = Number("y", (0, 1, 2), signed)
    values = [x - 8 * (signed and x > 3) for x in range(8)]
    for bound in range(8):
        (column,) = error_miter(one, other, [result], bound).columns()
        assert column == sum((abs(values[row & 7] - values[row >> 3]) > bound) << row for row in range(64))


@pytest.mark.parametrize("signed", [False, True])
def test_the_worst_error_of_a_truncation_holds_by_construction(signed):
    analysis = evolve("multiplier", bits=5, signed=signed, max_error=1, generations=0).spec.analysis
    ((result, whole),) = find_polynomials(analysis).items()
    draw, rows = np.random.default_rng(0), np.arange(1024)
    truncator = Truncator(result, whole, (rows >> np.arange(10)[:, None] & 1).astype(np.uint8))

    def values(columns):
        return np.array([result.value([column >> row & 1 for column in columns]) for row in range(1024)])

    exact = values(family("multiplier", {"bits": 5, "signed": signed}).table().ones)
    for bounds in (
        Bounds(3),
        Bounds(40),
        Bounds(300),
        Bounds(None, 9.0),
        Bounds(90, 20.0),
        Bounds(None, 70.0),
    ):
        for cut in truncator.draw(draw, bounds, 1_000_000)[:3]:
            xaig = Xaig(10)
            net = xaig.net(add_in_pairs(xaig, term_columns(xaig, cut.terms, cut.constant, 10)))
            assert 0 < np.abs(values(net.columns()) - exact).max() <= cut.worst <= (bounds.max_error or 1023)


SAMPLE = [(3, 12), (3, 12), (0, 1), (15, 9), (7, 7), (3, 12), (2, 14)]


def test_a_distribution_weights_the_means():
    file = write("sample.csv", "".join(f"{a},{b}\n" for a, b in SAMPLE))
    run = evolve("multiplier", bits=4, mean_error=1, max_error=60, distribution=file)
    function = function_of(run)
    worst = figures(function, product, operands(4))["max_error"]
    measured = figures(function, product, SAMPLE) | {"max_error": worst}
    assert {name: run.metrics[name] for name in measured} == pytest.approx(measured)
    assert measured["mean_error"] <= 1 < figures(function, product, operands(4))["mean_error"] and worst <= 60


def saved_sample(kind):
    counts = {row: SAMPLE.count(row) for row in SAMPLE}
    if kind in ("array", "histogram"):
        histogram = np.histogram2d(*np.array(SAMPLE).T, range(17))[0]
        np.save("sample.npy", np.array(SAMPLE, np.uint8) if kind == "array" else histogram)
        return "sample.npy"
    texts = {
        "swapped": "B;A\r\n" + "".join(f"{b};{a},0\r\n" for a, b in SAMPLE),
        "pandas": ",a,b\n" + "".join(f"{at},{a}.0,{b}\n" for at, (a, b) in enumerate(SAMPLE)),
        "hex": "".join(f"{a:#04x} {b:#04x}\n" for a, b in SAMPLE),
        "counts": "a\tb\tcount\n" + "".join(f"{a}\t{b}\t{n}\n" for (a, b), n in counts.items()) + "1\t1\t0\n",
    }
    return write("sample.txt", texts[kind], "utf-16" if kind == "swapped" else "utf-8")


@pytest.mark.parametrize("kind", ["swapped", "pandas", "hex", "counts", "array", "histogram"])
def test_a_distribution_reads_alike_however_it_was_saved(kind):
    run = evolve("multiplier", bits=4, max_error=9, distribution=saved_sample(kind), generations=0)
    bits, weights = run.spec.approximation.distribution.rows(8)
    rows = [divmod(row, 16)[::-1] for row in ((1 << np.arange(8)) @ bits).tolist()]
    assert dict(zip(rows, weights)) == {row: SAMPLE.count(row) for row in SAMPLE}


def test_an_operand_with_no_column_is_uniform():
    with pytest.warns(InputWarning, match="no column for a"):
        run = evolve("multiplier", bits=4, max_error=30, distribution=write("b.csv", "b\n5\n9\n9\n"))
    rows = list(itertools.product(range(16), (5, 9, 9)))
    assert run.metrics["bias"] == pytest.approx(figures(function_of(run), product, rows)["bias"])


@pytest.mark.parametrize(
    ("words", "sample", "message"),
    [
        ("--max-error 3", "a,b\n1,2\n-1,3\n", "line 3: a is -1, and its bits hold 0 to 3; --signed"),
        ("--max-error 3 --signed", "a,b\n1,2\n", "line 2: b is 2, and its bits hold -2 to 1"),
        ("--max-error 3", "a,b\n1,2\n0.5,3\n", "line 3: a is '0.5', where a whole number is needed"),
        ("--max-error 3", "1,2,3\n1,2,3\n", "the operands are a, b; give one column for each"),
        ("--max-error 3", "a,b,count\n1,2,-1\n", "line 2: count is '-1', where a weight"),
        ("", "1,2\n", "give --max-error, --mean-error or --error-rate too"),
        ("--max-error 3 --preset thesis", "1,2\n", "--max-error 3 does not go with --preset"),
        ("--max-error 3 --gates and,or", "1,2\n", "cannot express every function"),
        ("--error-rate 5", "1,2\n", "--error-rate must be at most 1"),
    ],
)
def test_bad_input_is_refused(cli, words, sample, message):
    assert (
        message
        in cli("evolve", "multiplier", "--distribution", write("s.csv", sample), *words.split(), status=2).err
    )


def test_a_clocked_design_is_refused(cli):
    file = write("toggle.bench", "INPUT(d)\nOUTPUT(q)\nn = XOR(d, q)\nq = DFF(n)\n")
    said = cli("evolve", "circuit", file, "--max-error", 1, status=2).err
    assert (
        "only in a combinational circuit, and this one has 1 flip-flop" in said
        and not Path("gpforge-runs").exists()
    )
