import math
import sys

import networkx as nx
import numpy as np
import pytest

import gpforge
from gpforge import InputError
from gpforge._engine.plan import make_plan
from gpforge.kernels import to_code
from gpforge.plugin import Options, parse_formula
from gpforge.testing import check_algorithm
from gpforge_plugins.tsp import terminals
from gpforge_plugins.tsp.graphs import matrix_of, random_instance, spanning_tree
from gpforge_plugins.tsp.touring import best_tour
from gpforge_plugins.tsp.tsplib import Instance, read_instance
from helpers import DATA, STRICT_C, needs_data, shell, write

THESIS = "sum_g(y2) * (d_y1_y2 - max(d_y1_y2, max_g(y1)) + d_y1_y2)"
READING = Options(dict.fromkeys(("encoding", "delimiter", "header", "sheet", "decimal", "columns")))
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
HEAD = "NAME: t\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: "


def by_definition(program, dist, start):
    tour, length = [start], 0.0
    while len(left := [city for city in range(len(dist)) if city not in tour]) > 1:

        def score(city, here=tour[-1], left=left, length=length):
            one, two = (dist[origin, [other for other in left if other != origin]] for origin in (here, city))
            known = [
                dist[here, city],
                *(f(row) for f in (min, max, sum, math.prod) for row in (one, two)),
                length,
            ]
            return program.evaluate(
                [*known, dist[here, start], dist[city, start], one.mean(), two.mean(), len(left)]
            )

        tour.append(min(left, key=score))
        length += dist[tour[-2], tour[-1]]
    return tour + left


@pytest.mark.parametrize("terminal", terminals.ALL)
def test_incremental_terminals_follow_their_definitions(terminal):
    program = parse_formula(f"d_y1_y2 + sin(7*d_y1_y2*log(1 + {terminal}))", "real", terminals.ALL)
    dist = np.random.default_rng(0).uniform(0.5, 2, (18, 18)) * (1 - np.eye(18))
    for matrix in (dist, dist + dist.T):
        assert best_tour(program, Instance("", "EXPLICIT", matrix), [3])[1] == by_definition(
            program, matrix, 3
        )


def test_products_do_not_overflow():
    program = parse_formula("d_y1_y2 * prod_g_y1 / prod_g_y2", "real", terminals.ALL)
    instance = random_instance(np.random.default_rng(0), 300, False)
    nearest = parse_formula("d_y1_y2", "real", terminals.ALL)
    assert best_tour(program, instance, [0])[1][:100] == best_tour(nearest, instance, [0])[1][:100]


def test_the_spanning_tree_is_minimal():
    instance = random_instance(np.random.default_rng(0), 40, True)
    weight, tour = spanning_tree(instance)
    assert weight == pytest.approx(
        nx.minimum_spanning_tree(nx.from_numpy_array(matrix_of(instance))).size("weight")
    )
    assert sorted(tour) == list(range(40))


def test_remembered_scores_are_the_real_ones():
    task = make_plan("tsp", {"graphs": 20, "cities": 20, "seed": 1}).task
    program, score = parse_formula("d_y1_y2 - 0.5*mean_g_y2", "real", terminals.ALL), task.scorer(10)
    code, outputs = to_code(program, task.primitives)
    assert score(code, outputs, 0.5) == math.inf
    assert (
        score(code, outputs, math.inf) == score(code, outputs, math.inf) == pytest.approx(task.error(program))
    )
    assert (
        score(
            *to_code(parse_formula("d_y1_y2 * mean_g_y2 + length", "real", terminals.ALL), task.primitives),
            math.inf,
        )
        == math.inf
    )


@pytest.mark.parametrize(
    "formula",
    [THESIS, "d", "left", " + ".join(f"sin({n + 1}*d*log(1 + {t}))" for n, t in enumerate(terminals.ALL))],
    ids=["thesis", "nearest", "blind", "all"],
)
def test_exports_build_the_engines_tours(formula):
    run = gpforge.evolve("tsp", start=formula, generations=0, graphs=2, seed=1)
    for format in ("c", "python"):
        verdict = run.verify(run.export(format, main=True))
        assert verdict, verdict.message
    shell(*STRICT_C, "tsp.c", "-lm")
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "tsp.py")
    assert shell("./a.out", input="0 0\n3,0\n3 4\n").out.split()[0] == "12"


def test_an_evolved_heuristic_beats_nearest_neighbour():
    run = gpforge.evolve("tsp", graphs=30, cities=40, generations=10, seed=1)
    assert run.metrics["over_nearest_neighbour"] < 0.98 and run.metrics["over_spanning_tree"] < 0.95


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5\n2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_matrix_layout(layout, numbers):
    file = write(
        "t.tsp", f"{HEAD}EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"
    )
    np.testing.assert_array_equal(read_instance(file, READING).numbers, MATRIX)


@pytest.mark.parametrize(("rule", "distance"), [("EUC_2D", 14), ("CEIL_2D", 15), ("ATT", 5), ("MAN_2D", 20)])
def test_distance_rules(rule, distance):
    file = write(
        "t.tsp",
        f"{HEAD}{rule}\nNODE_COORD_SECTION\n1 0 0\n3 1 1\n2 10 10\n4 5 5\n".replace("\n", "\r\n"),
        "utf-16",
    )
    assert matrix_of(read_instance(file, READING))[0, 1] == distance


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n", "line 7: DIMENSION is 4, and 2 cities are missing"),
        ("EUC_2D\nNODE_COORD_SECTION\n1 0 0\n1 1 1\n", "line 7: the city 1 is repeated"),
        ("EUC_2D\nNODE_COORD_SECTION\n1 0 zero\n", "line 6: expected numbers"),
        ("XRAY1\n", "line 4: unknown EDGE_WEIGHT_TYPE"),
        (
            "EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\n",
            "line 7: UPPER_ROW needs 6 weights",
        ),
    ],
)
def test_bad_instances(text, message):
    with pytest.raises(InputError, match=message):
        read_instance(write("t.tsp", HEAD + text), READING)


def test_training_on_and_routing_a_table(cli):
    file = write("square.csv", "city;x;y\nA;0;0\nB;1,5;2\nC;1,5;0\nD;0;2\n")
    cli("evolve", "tsp", file, "--generations", 1, "--population", 20, "--seed", 1)
    assert cli("apply", "--input", file, "--out", "s.tour", "--all-starts").out.startswith("length 7,")
    assert "length 7" in cli("apply", "--input", file, "--tour", "s.tour").err


@needs_data
def test_the_thesis_lengths_and_the_published_optima(cli):
    cli("evolve", "tsp", "--start", THESIS, "--generations", 0, "--graphs", 2)
    for name, length in {
        "berlin52": 7672.1,
        "att48": 37188.2,
        "eil51": 441.969,
        "ch130": 6558.03,
        "a280": 2858.86,
    }.items():
        printed = cli(
            "apply",
            "--input",
            DATA / "tsplib" / f"{name}.tsp",
            "--unrounded",
            "--all-starts",
            "--out",
            "t.tour",
        ).out
        assert f"{float(printed.split()[1].strip(',')):.6g}" == str(length)
    for name, length in {
        "att48": 10628,
        "gr96": 55209,
        "gr24": 1272,
        "bays29": 2020,
        "bayg29": 1610,
        "pcb442": 50778,
    }.items():
        files = [DATA / "tsplib" / f"{name}.{ending}" for ending in ("tsp", "opt.tour")]
        assert cli("apply", "--input", files[0], "--tour", files[1]).err == f"length {length}\n"
    assert len([read_instance(str(path), READING) for path in (DATA / "tsplib").glob("*tsp")]) > 40


def test_weighing_conforms_across_its_handover_to_mep():
    check_algorithm("weigh", "tsp", graphs=4, cities=12, population=10, generations=122)


def test_a_few_rounds_of_weighing_beat_nearest_neighbour():
    run = gpforge.evolve("tsp", graphs=24, cities=50, generations=10, seed=1)
    assert run.options["algorithm"] == "weigh" and run.metrics["over_nearest_neighbour"] < 0.96
