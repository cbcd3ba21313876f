"""Conformance checks for plugins. The built-ins pass the same ones. Each raises AssertionError with the cause."""

import math
import pickle
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from gpforge._engine.encoding_check import encoding_fault
from gpforge._engine.plan import make_plan
from gpforge._model.program import Node, Program
from gpforge._plugins.records import Primitive
from gpforge._plugins.registry import primitive_key, registry
from gpforge._runs.api import evolve, load, resume
from gpforge._runs.run import Run
from gpforge._tasks.checks import agreement, model_cases, varied_inputs
from gpforge._tasks.specification import Export, Specification
from gpforge.kernels import Struct, apply_tile, kernel, tile_kernels

__all__ = ["check_algorithm", "check_exporter", "check_primitive", "check_problem", "check_representation"]

_BRIEF = {"generations": 4, "seed": 1}


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise AssertionError(cause)


class _Tile(Struct):
    function: int
    out: int
    a: int
    b: int
    c: int
    count: int


@kernel
def _apply(tile: _Tile) -> None:
    apply_tile(tile.function, tile.out, tile.a, tile.b, tile.c, tile.count)


def check_primitive(value_type: str, name: str, *, run_exports: bool = True) -> None:
    """`evaluate` never raises, and the kernel and each export that has a form agree with it, at the edges too.

    Running the exports needs a C compiler, and for a gate Icarus Verilog.
    """
    primitive: Primitive = registry().find("primitive", primitive_key(value_type, name))
    inputs = [Node("input", (), number) for number in range(3)]
    program = Program(value_type, (*inputs, Node(name, tuple(range(primitive.arity)))), (3,))
    rows = varied_inputs(value_type, 3)
    if value_type == "real":
        rows = np.vstack(
            [rows, np.random.default_rng(0).choice([math.inf, -math.inf, math.nan, 0, -1.5, 1e300], (100, 3))]
        )
    try:
        expected = model_cases(program, rows).expected.astype(float)
    except (ArithmeticError, ValueError) as error:
        raise AssertionError(f"{name}: evaluate must not raise, and raised {error!r}") from error
    if value_type != "bit":
        columns = np.ascontiguousarray(np.vstack([np.zeros(len(rows)), rows.T]), float)
        addresses = dict(zip(("out", "a", "b", "c"), (column.ctypes.data for column in columns)))
        _apply(_Tile(function=tile_kernels([primitive])[0], count=len(rows), **addresses))
        wrong = rows[~agreement(columns[:1].T, expected)[:, 0]]
        _require(not len(wrong), f"{name}: the kernel differs from evaluate at {wrong[:1].tolist()}")
    export = Export(
        program, program, Specification("check", name, value_type, ["a", "b", "c"], ["y"]), header=(name,)
    )
    for language in sorted(primitive.forms.keys() & {"c", "python", "verilog"}) * run_exports:
        exporter = registry().find("exporter", language)
        with tempfile.TemporaryDirectory(prefix="gpforge-") as folder:
            file = Path(folder, f"check{exporter.suffix}")
            file.write_text(exporter.render(export), "utf-8")
            verdict = exporter.verify(export, file)
        _require(verdict, f"{name}: its {language} form is wrong: {verdict.message}")


def check_representation(name: str, problem: str = "multiplier", **options: Any) -> None:
    """Every operator gives genomes that decode to valid code, and a run with it can be repeated and resumed."""
    plan = make_plan(problem, {**_BRIEF, "representation": name, **options})
    fault = encoding_fault(
        registry().find("representation", name).build(plan.task, plan.options), plan.task, 200
    )
    _require(fault is None, f"{name}: {fault}")
    _check_run(problem, {"representation": name, **options})


def check_algorithm(name: str, problem: str = "multiplier", **options: Any) -> None:
    """Its course depends on the seed alone: not on threads, slices of work or checkpoints."""
    plan = make_plan(problem, {**_BRIEF, "algorithm": name, **options})
    whole, sliced = plan.search(0), plan.search(0)
    while whole.generation < 2 and not whole.finished:
        whole.advance(2, 1 << 30)
    for step in range(100_000):
        if sliced.generation >= 2 or sliced.finished:
            break
        sliced.advance(2, 1 + 3 * step)
        if step & (step - 1) == 0:
            state, sliced = sliced.state(), plan.search(0)
            sliced.restore({key: np.array(value) for key, value in state.items()})
    same = whole.evaluations == sliced.evaluations and whole.candidates() == sliced.candidates()
    _require(same, f"{name}: slicing its work, and saving and restoring its state, changed its course")
    _check_run(problem, {"algorithm": name, **options})


def check_problem(name: str, **options: Any) -> None:
    """A short run can be repeated, saved, shown and resumed, and its task can be sent to a cluster."""
    task = make_plan(name, {**_BRIEF, **options}).task
    copy = pickle.loads(pickle.dumps(task))
    _require(copy.spec.title == task.spec.title, f"{name}: its task does not survive pickling")
    run = _check_run(name, options)
    _require(
        run.spec.title in str(run) and "<html" in run.report(), f"{name}: its summary or report is incomplete"
    )


def check_exporter(name: str, problem: str = "multiplier", **options: Any) -> None:
    """It prints the same thing each time; and if it can verify, it passes its export and fails an empty file."""
    run, exporter = evolve(problem, **{"seed": 1, **options}), registry().find("exporter", name)
    _require(
        run.source(name) and run.source(name) == run.source(name), f"{name}: its output is empty or varies"
    )
    if exporter.verify is not None:
        verdict = run.verify(format=name)
        _require(verdict, f"{name}: its own export fails: {verdict.message}")
        with tempfile.TemporaryDirectory(prefix="gpforge-") as folder:
            empty = Path(folder, f"empty{exporter.suffix}")
            empty.write_text("x\n")
            _require(
                not run.verify(empty, format=name), f"{name}: verify passes a file that computes nothing"
            )


def _check_run(problem: str, given: dict[str, Any]) -> Run:
    options = {**_BRIEF, **given}
    with tempfile.TemporaryDirectory(prefix="gpforge-") as folder:
        whole = evolve(problem, out=Path(folder, "whole.json"), jobs=2, **options)
        _require(load(whole.path).program == whole.program, f"{problem}: the run file loses the program")
        shorter = options | {"generations": options["generations"] // 2}
        half = evolve(problem, out=Path(folder, "half.json"), jobs=1, **shorter)
        if half.to_dict()["generations"] == shorter["generations"]:
            half = resume(half.path, generations=options["generations"])
    cause = f"{problem}: a resumed run on one thread differs from a whole one on two"
    _require(half.program == whole.program, cause)
    return whole
