"""The direct way to machine code, against Numba's own pipeline and against Python."""

import importlib
import logging
import math
import random
import shutil
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import gpforge
from gpforge._cli.progress import search_progress
from gpforge.kernels import Struct, inline, kernel
from gpforge.kernels._numba import jit
from gpforge.kernels._numba.direct import workers

TABLE, PAIRS = np.array([3, 1, 4], np.int32), ((1, 2), (3, 4))


class Tally(Struct):
    count: int
    total: float
    seen: bool
    grid: np.ndarray


@pytest.fixture
def refusals(caplog):
    """The messages of the functions that took Numba's pipeline."""
    caplog.set_level(logging.DEBUG, "gpforge.kernels")
    return lambda: [record.getMessage() for record in caplog.records if record.levelno == logging.DEBUG]


def fresh(function):
    """The function as a kernel that no earlier run of the tests has cached."""
    compiled = kernel(function)
    compiled._cache.disable()
    compiled._cache.holds = lambda signature: False
    return compiled


def loops(start, stop, step):
    total = count = 0
    for i in range(start, stop, step):
        if i % 5 == 0:
            continue
        for j in range(i, -2, -1):
            total += j
            if j < i - 2:
                break
        i = 99
        count += 1
    while True:
        count += 3
        if not count % 7:
            return total, count, stop


def choices(a, b, c):
    first = a or (b and c)
    if a < b <= c or not (a in (1, 2) and (b, c) not in PAIRS):
        a, (b, c) = c, (a, b)
    elif a:
        return 2**-1, first, a
    return (a if b else 0.5), first, min(a, b, c) - max((b, c)) + TABLE[-1] + PAIRS[1][0]


def elements(grid, at):
    grid[at, -1] += 2
    grid[-1][at] = grid[at, 0] * 1.5
    total = 0
    for row in grid[1:]:
        for item in row[::2]:
            total += item
    return total + len(grid) * grid.shape[1] + grid.size


@pytest.mark.parametrize("function", [loops, choices])
def test_control_flow_is_pythons(function, refusals):
    compiled, draw = fresh(function), random.Random(1).randint
    for _ in range(500):
        arguments = draw(-3, 9), draw(-3, 9), draw(-3, 4) or 2
        assert compiled(*arguments) == function(*arguments), arguments
    assert not refusals()


def test_indexing_is_numpys(refusals):
    compiled = fresh(elements)
    for at in range(-3, 3):
        for order in "CF":
            ours, theirs = (np.arange(12, dtype=np.int32).reshape(3, 4).copy(order) for _ in range(2))
            assert compiled(ours, at) == elements(theirs, at)
            assert (ours == theirs).all()
    assert not refusals()


def test_fields_of_a_struct_are_read_and_written(refusals):
    def add_up(tally):
        for row in tally.grid:
            tally.count += 1
            tally.total += row[1]
        tally.seen = tally.grid.strides == (6, 2) and tally.grid.size == 6

    tally = Tally(count=1, total=0.5, seen=False, grid=np.arange(6, dtype=np.int16).reshape(2, 3))
    fresh(add_up)(tally)
    assert (tally.count, tally.total, tally.seen, refusals()) == (3, 5.5, True, [])


def random_expression(rng, depth, whole):
    if depth == 0:
        return rng.choice(
            ["i64", "i32", "u8", "flag", "3", "-2", "small[1]", "local"]
            + ["f64", "f32", "u64", "0.5"] * (not whole)
        )
    a, b = (random_expression(rng, rng.randrange(depth), whole) for _ in range(2))
    forms = [
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "({} // (abs({}) + 1))",
        "({} % (abs({}) + 1))",
        "({} < {})",
    ]
    forms += [
        "min({}, {} + 0)",
        "max({} + 0, {})",
        "({} if flag else {})",
        "(({} < 1) and not {})",
        "(flag or {} > {})",
        "(-({} + {}))",
    ]
    forms += ["({} & {})", "({} ^ {})", "({} >> ({} & 3))"] if whole else ["({} / {})", "(({} + {}) ** 2)"]
    return rng.choice(forms).format(a, b)


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions_have_numbas_types_and_values(seed, tmp_path, monkeypatch, refusals):
    rng = random.Random(seed)
    expressions = [random_expression(rng, 3, whole=k % 2 == 0) for k in range(12)]
    source = f"def f(i64, i32, u8, u64, f64, f32, flag, small):\n    local = i32\n    return {', '.join(expressions)}\n"
    (tmp_path / f"random_{seed}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    function = importlib.import_module(f"random_{seed}").f
    ours, theirs = fresh(function), numba.njit(error_model="numpy")(function)
    for _ in range(200):
        i, j, u, x = (
            rng.randint(-9, 9),
            rng.randint(-9, 9),
            rng.randint(0, 9),
            rng.choice([math.nan, 0, -1.5, 2.25]),
        )
        numbers = (
            i,
            np.int32(j),
            np.uint8(u),
            np.uint64(u + 1),
            float(x),
            np.float32(0.1 * j),
            rng.random() < 0.5,
        )
        arguments = *numbers, np.array([0, j], np.int8)
        assert repr(ours(*arguments)) == repr(theirs(*arguments)), (source, arguments)
    assert not refusals()


@inline
def checked(n):
    if n < 0:
        raise ValueError("negative")
    return n


@kernel
def factorial(n):
    if n < 2:
        return 1
    return n * factorial(n - 1)


def test_what_cannot_be_translated_goes_through_numba(refusals):
    def two_types(n):
        total = 0
        for i in range(n):
            total += 0.5 * i
        return total

    def caller(n):
        return checked(n) + factorial(n)

    assert fresh(two_types)(4) == 3.0
    assert "total is both int64 and float64" in refusals()[0]
    assert fresh(lambda: "text")() == "text"
    compiled = fresh(caller)
    assert compiled(5) == 125
    with pytest.raises(ValueError, match="negative"):
        compiled(-1)
    with pytest.raises(ValueError, match="must not be zero"):
        fresh(loops)(0, 5, 0)
    with pytest.raises(numba.NumbaError, match="returning of array"):
        fresh(lambda array: array[1:])(TABLE)
    with pytest.raises(numba.TypingError, match="no_such_field"):
        fresh(lambda n: n.no_such_field)(1)


def test_a_file_that_changed_after_its_import_is_not_believed(tmp_path, monkeypatch):
    (tmp_path / "edited.py").write_text("def f():\n    return 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    function = importlib.import_module("edited").f
    (tmp_path / "edited.py").write_text("def f():\n    return 2\n")
    assert fresh(function)() == 1


@pytest.mark.parametrize("python", [None, "some-editor", "python-missing", "./python-failing"])
def test_kernels_compile_where_no_worker_can_run(python, monkeypatch):
    Path("python-failing").symlink_to(shutil.which("false"))
    monkeypatch.setattr(sys, "executable", python)
    monkeypatch.setattr(workers, "_workers_of", lambda process: workers._Workers())
    assert fresh(lambda n: n + 1)(1) == 2


def test_the_kernels_of_a_first_circuit_and_a_first_formula_are_all_translated(refusals):
    x = np.linspace(1, 2, 20)
    gpforge.evolve("multiplier", bits=2, generations=1)
    gpforge.evolve("regression", data={"x": x, "y": x * x + np.sin(9 * x)}, generations=1)
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("gpforge")]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, jit._Kernel)}
    ours = [
        each for each in kernels if ".circuits.search." in each.__module__ or ".formulas." in each.__module__
    ]
    loaded = [
        (each, arguments) for each in ours for arguments in {*each.overloads, *(a for a, _ in each._native)}
    ]
    assert len(loaded) > 40
    assert all(each._translate(arguments) for each, arguments in loaded), refusals()
    assert not refusals()


def test_a_terminal_shows_the_kernels_as_they_compile(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with search_progress(quiet=False):
        fresh(lambda n: n + 1)(1)
        fresh(lambda n: n + 2)(1)
    assert "compiling kernel 2" in capsys.readouterr().err
