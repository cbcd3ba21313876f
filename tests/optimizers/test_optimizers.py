import math
import sys
from itertools import pairwise

import numpy as np
import pytest

import gpforge
from gpforge import InputError
from gpforge._engine.plan import make_plan
from gpforge.kernels import new_rng, to_code
from gpforge.plugin import Node, Program, Specification, parse_formula, primitives
from gpforge_plugins.formulas.evaluate.machine import machine
from gpforge_plugins.nfl import algorithms
from gpforge_plugins.optimizers import functions, inner, running, tours
from gpforge_plugins.primitives.operators import OPERATORS
from helpers import STRICT_C, import_file, shell

SMALL = {"inner_runs": 8, "inner_generations": 30, "population": 20, "generations": 6, "seed": 1}


def test_the_eight_gene_example_holds_its_eight_algorithms():
    genes = [
        ("initialize",),
        ("initialize",),
        ("mutate", 0),
        ("select", 0, 2),
        ("crossover", 1, 3),
        ("mutate", 3),
        ("mutate", 4),
        ("crossover", 1, 5),
    ]
    chromosome = Program("solution", tuple(Node(op, tuple(args)) for op, *args in genes), (7,))
    listings = [
        " ".join(
            node.op[0].upper() + "".join(str(at + 1) for at in node.args)
            for node in chromosome.with_outputs([gene]).pruned().nodes
        )
        for gene in range(8)
    ]
    assert listings == [
        "I",
        "I",
        "I M1",
        "I M1 S12",
        "I I M1 S13 C24",
        "I M1 S12 M3",
        "I I M1 S13 C24 M5",
        "I I M1 S13 M4 C25",
    ]
    assert Specification("", "", "solution", [], ["y"]).describe(chromosome.with_outputs([3])) == [
        "t1 = Initialize()",
        "y = Select(t1, Mutate(t1))",
    ]


def value(number, x):
    points, out = np.repeat(np.array(x, float)[:, None], 16, axis=1), np.zeros((2, 16))
    functions.evaluate(number, points.ctypes.data, len(x), 16, out[0].ctypes.data, out[1].ctypes.data)
    return out[0, 9]


DEFINITIONS = [
    lambda x, i: (i * x**2).sum(),
    lambda x, i: 10 * len(x) + (x**2 - 10 * np.cos(2 * np.pi * x)).sum(),
    lambda x, i: (
        -20 * np.exp(-0.2 * np.sqrt((x**2).mean())) - np.exp(np.cos(2 * np.pi * x).mean()) + 20 + np.e
    ),
    lambda x, i: (x**2).sum() / 4000 - np.cos(x / np.sqrt(i)).prod() + 1,
    lambda x, i: (-x * np.sin(np.sqrt(abs(x)))).sum(),
    lambda x, i: (x**2).sum(),
    lambda x, i: abs(x).sum() + abs(x).prod(),
    lambda x, i: (np.cumsum(x) ** 2).sum(),
    lambda x, i: abs(x).max(),
    lambda x, i: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(),
]


@pytest.mark.parametrize("number", range(10))
def test_the_functions_and_their_minima(number):
    place, least = {4: (420.9687, -5 * 418.9829), 9: (1, 0)}.get(number, (0, 0))
    assert value(number, [place] * 5) == pytest.approx(least, rel=1e-6, abs=1e-12)
    for x in np.random.default_rng(number).uniform(-1, 1, (50, 5)) * functions.FUNCTIONS[number].bound:
        assert least < value(number, x) == pytest.approx(DEFINITIONS[number](x, np.arange(1, 6)))


def edges(tour):
    return {frozenset(pair) for pair in zip(tour, np.roll(tour, 1))}


def joined_by_hand(dist, mother, father, child, greedy):
    """Whether each edge of the child is common to the parents, or else the shortest that DPX allows."""
    common, either = edges(mother) & edges(father), edges(mother) | edges(father)
    if greedy:
        common -= {frozenset((0, mother[list(mother).index(0) - 1]))}
    for at, (here, taken) in enumerate(pairwise(child), 1):
        ends = [city for city in child[at:] if sum(city in edge for edge in common) < 2]
        if frozenset((here, taken)) not in common and taken != min(
            ends, key=lambda city: (not greedy and frozenset((here, city)) in either, dist[here, city])
        ):
            return False
    return edges(child) >= common


@pytest.mark.parametrize("greedy", [False, True])
@pytest.mark.parametrize("n", [4, 5, 9, 70])
def test_tour_operators(n, greedy):
    draw, rng = np.random.default_rng(n), new_rng(n)
    dist, child = draw.random((n, n)), np.zeros(n, np.int32)
    room = tours.pieces(dist, greedy)
    for turn in range(100):
        mother = draw.permutation(n).astype(np.int32)
        father = mother.copy()
        for _ in range(turn % 7):
            tours.two_exchange(rng, before := father.copy(), father)
            assert sorted(father) == list(range(n)) and len(edges(father) - edges(before)) == 2
        tours.dpx(room, mother, father, child)
        assert sorted(child) == list(range(n)) and joined_by_hand(dist, mother, father, child, greedy)
        assert child[0] == 0 or not greedy


@pytest.mark.parametrize("generations", [1, 3, 12])
@pytest.mark.parametrize("train", ["f2", "tsp"])
def test_skipping_dead_work_changes_no_final_population(train, generations):
    """A run that keeps its best point skips nothing, so it must end with the same population."""
    sizes = {"inner_population": 6, "inner_generations": generations, "population": 2, "generations": 0}
    for seed in range(20):
        plan = make_plan(
            "optimizer", {"preset": "thesis", "train": train, "inner_runs": 1, "seed": seed, **sizes}
        )
        search, task, ends = plan.search(0), plan.task, []
        search.advance(0, 1)
        code, outputs = to_code(inner.with_population_first(search.leader().program), OPERATORS)
        for keeps_best in (False, True):
            setup = task.spec.data | {"keeps_best": keeps_best}
            sim = inner.simulation(task.inner[0], setup, generations, 2, len(code), seed)
            running.simulate(sim, code, outputs, 6, False)
            ends.append(
                [sim.evaluations, sim.solutions[sim.slots[:6]].tolist(), sim.tours[sim.slots[:6]].tolist()]
            )
        assert ends[0] == ends[1]


def test_the_comparison_does_not_depend_on_the_jobs():
    one, other = (gpforge.evolve("optimizer", **SMALL, test=["f1", "tsp"], jobs=jobs) for jobs in (1, 2))
    assert one.metrics == other.metrics and one.metrics["tsp.ga_margin"] > 0


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"representation": "mep", "genes": 200},
        {"preset": "thesis"},
        {"train": "tsp", "inner_runs": 1, "generations": 1},
    ],
)
def test_exports_perform_like_the_engine(options):
    run = gpforge.evolve("optimizer", **SMALL | options)
    for format in ("c", "python"):
        verdict = run.verify(run.export(format, main=True))
        assert verdict, verdict.message
    shell(*STRICT_C, "optimizer.c", "-lm")
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "optimizer.py")


def test_an_algorithm_that_never_mutates_exports_cleanly():
    run = gpforge.evolve("optimizer", **SMALL | {"representation": "mep", "genes": 1})
    assert run.metrics["mutate"] == 0 and run.verify(run.export("python"))
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "optimizer.py")


def test_the_export_is_of_use_on_another_function(cli):
    run = gpforge.evolve("optimizer", out="gpforge-runs/", **SMALL)
    path = run.export("python")
    x, least = import_file(path).minimize(lambda x: math.dist(x, (700, -0.3)), [0, -1], [1000, 1], seed=3)
    assert least == math.dist(x, (700, -0.3)) < 1
    assert run.metrics["beats_random"] >= 8 and set(run.history[0]) > {"select", "mutate"}
    assert cli("apply", "--input", "tsp").out.count("\n") == 4
    path.write_text(path.read_text().replace("min(s, t, key=value)", "max(s, t, key=value)"))
    assert "median result" in cli("verify", status=1).out


def test_training_on_a_python_objective():
    calls = []
    options = {
        "inner_population": 6,
        "inner_generations": 5,
        "inner_runs": 2,
        "population": 6,
        "generations": 3,
        "test": "f6",
        "seed": 1,
    }
    run = gpforge.evolve(
        "optimizer", objective=lambda x: calls.append(x) or abs(x[0] - 3), lower=[0], upper=[4], **options
    )
    assert run.error < 0.5 and all(0 <= x <= 4 for (x,) in calls) and len(calls) > 500
    with pytest.raises(InputError, match="lower and upper"):
        gpforge.evolve("optimizer", objective=abs)


@pytest.mark.parametrize("name", ["A1", "A2", "A3", "A4"])
def test_black_boxes_visit_distinct_points_and_report_the_best(name):
    table = list(primitives("real").values())[:3]
    code, outputs = to_code(parse_formula("(x - 1)*x*x", "real", ["x"]), table)
    runs, results = algorithms.runs(machine(table, len(code)), 40, 5), np.zeros(20)
    runs.machine.active[:] = 1
    assert algorithms.minimise(
        runs, algorithms.black_box(name, np.random.default_rng(0)), code, int(outputs[0]), 1, results
    )
    for archive, result in zip(runs.archives / (2**32 - 1 if name in ("A3", "A4") else 1), results):
        assert len(set(archive)) == 40 and result == ((archive - 1) * archive * archive).min()


def test_scaling_wins_nothing_outside_the_preset():
    def error(formula, **options):
        return gpforge.evolve("nfl", start=formula, generations=0, steps=20, seed=1, **options).error

    assert error("1024*(-6*x**3 - x)") == error("-6*x**3 - x") < 0
    assert error("1024*(-6*x**3 - x)", preset="thesis") == pytest.approx(
        1024 * error("-6*x**3 - x", preset="thesis")
    )


def test_a_function_is_confirmed_or_plainly_not(cli):
    found = cli(
        "evolve",
        "nfl",
        "--better",
        "A4",
        "--than",
        "A2",
        "--generations",
        1,
        "--steps",
        30,
        "--seed",
        1,
        "--json",
    ).json
    assert found["solved"] and found["metrics"]["interval"][1] < 0
    assert "PASS" in cli("verify").out
    assert (
        "no function was found"
        in cli("evolve", "nfl", "--start", "x - x + 1", "--generations", 0, status=1).out
    )
