"""The thesis's worked examples, and properties of every representation."""

import numpy as np
import pytest
import sympy

import gpforge
from gpforge import InputError
from gpforge._engine.plan import make_plan
from gpforge._plugins.registry import registry
from gpforge.kernels import INPUT, from_code, kernel, new_rng
from gpforge.plugin import Specification
from gpforge.testing import check_algorithm, check_representation
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.representations import lgp
from gpforge_plugins.representations.strings import blend, exchange
from helpers import REPRESENTATIONS, table_text, write

ALGORITHMS = ["steady-state", "generational", "mu+lambda"]


def encoding_for(representation, inputs="ab", problem="regression", **options):
    if problem == "regression":
        options = {
            "data": {name: [1.0, 2.0, 3.0] for name in [*inputs, "y"]},
            "functions": "add,sub,mul,div",
            "constants": "none",
            **options,
        }
    plan = make_plan(problem, {"representation": representation, "seed": 1, **options})
    return plan.task, registry().find("representation", representation).build(plan.task, plan.options)


def decoded(task, encoding, genome):
    code, outputs = np.zeros((encoding.capacity, 4), np.int32), np.zeros(len(task.spec.outputs), np.int32)
    length = encoding.decode(np.array(genome, np.int32), code, outputs)
    return length and from_code(code[:length], np.where(outputs < 0, length - 1, outputs), task.primitives)


def text_of(task, program):
    return Specification("", "", "real", task.spec.inputs, ["y"]).formula(program)


def terminal(number):
    return [INPUT, number, 0, 0]


def test_mep_example():
    task, encoding = encoding_for("mep", "abcd", genes=7)
    genome = [terminal(0), terminal(1), [0, 0, 1, 0], terminal(2), terminal(3), [0, 3, 4, 0], [2, 2, 5, 0]]
    assert text_of(task, decoded(task, encoding, genome)) == "(a + b)*(c + d)"


@kernel
def cross_as_told(mother, father, daughter, son, start, stop, choices):
    if choices:
        blend(mother, father, daughter, son, 0, choices)
    else:
        exchange(mother, father, daughter, son, start, stop)


@pytest.mark.parametrize(
    ("how", "parents"), [((3, 7, 0), "1112222"), ((2, 5, 0), "1122211"), ((0, 0, 0b0101001), "2112121")]
)
def test_the_crossover_tables(how, parents):
    mother, father, daughter, son = (np.full((7, 4), number, np.int32) for number in (1, 2, 0, 0))
    cross_as_told(mother, father, daughter, son, *how)
    assert "".join(map(str, daughter[:, 3])) == parents
    assert (daughter + son == 3).all()


@pytest.mark.parametrize(("kind", "switches"), [("one-point", {1}), ("two-point", {0, 1, 2})])
def test_point_crossovers_cut_as_often_as_they_say(kind, switches):
    _, encoding = encoding_for("mep", genes=20, crossover=kind)
    rng, seen = new_rng(1), set()
    for _ in range(300):
        genomes = [np.full((20, 4), number, np.int32) for number in (1, 2, 0, 0)]
        encoding.cross(rng, *genomes)
        seen.add(np.count_nonzero(np.diff(genomes[2][:, 0])))
    assert seen == switches


def test_mutation_by_count_and_by_rate():
    def changes(**options):
        _, encoding = encoding_for("mep", genes=200, terminals_first=True, **options)
        rng, genome, counts = new_rng(1), np.zeros((200, 4), np.int32), []
        encoding.create(rng, genome)
        for _ in range(200):
            before = genome.copy()
            encoding.mutate(rng, genome)
            counts.append((genome != before).sum())
        return counts

    assert max(changes(mutations=3)) == 3
    # 198 genes of an operator, which a quarter of draws leave alone, and two pointers.
    assert np.mean(changes(mutation_rate=0.1)) == pytest.approx(0.1 * 198 * 2.7, rel=0.05)
    assert max(changes(mutation_rate=0)) == 0


def test_a_gene_that_raises_becomes_a_terminal():
    task, encoding = encoding_for("mep", genes=4)
    genome, outputs = (
        np.array([terminal(0), [1, 0, 0, 0], [3, 0, 1, 0], [0, 2, 0, 0]], np.int32),
        np.full(1, -1, np.int32),
    )
    assert np.isnan(task.scorer(4)(genome, outputs, np.inf)) and outputs[0] == 2
    assert encoding.repair(new_rng(1), genome, 2) and genome[2, 0] == INPUT


def test_gep_example():
    task, encoding = encoding_for("gep", genes=1, head=10)
    genome = [
        terminal("ab".index(s)) if s in "ab" else ["+-*/".index(s), 0, 0, 0] for s in "+*ab/+aab+ababbbababb"
    ]
    program = decoded(task, encoding, genome)
    assert (text_of(task, program), len(program.nodes)) == ("b*((a + b)/a) + a", 9)


GRAMMAR = """
<expr> ::= <expr> <op> <expr> | (<expr> <op> <expr>)
         | <pre_op> (<expr>) | <var>   # a comment
<op> ::= + | - | * | /
<pre_op> ::= sin | exp
<var> ::= x
"""


def ge_encoding(grammar):
    return encoding_for(
        "ge", "x", genes=6, grammar=write("g.bnf", grammar), functions="add,sub,mul,div,sin,exp"
    )


def test_ge_example():
    task, encoding = ge_encoding(GRAMMAR)
    assert text_of(task, decoded(task, encoding, [[0, 2, 1, 3, 2, 3, 6]])) == "exp(x)*x"
    assert not decoded(task, encoding, [[0, 0, 0, 0, 0, 0, 5]])
    assert text_of(task, decoded(task, encoding, [[0, 3, 0, 3, 0, 0, 4]])) == "x + x"


def test_ge_wraps_and_spells_numbers():
    task, encoding = ge_encoding('<e> ::= "-" <d>.<d><d> + x * x\n<d> ::= 1 | 5')
    assert decoded(task, encoding, [[1, 0, 0, 0, 0, 0, 2]]).evaluate([3]) == [pytest.approx(9 - 5.15)]


@pytest.mark.parametrize(
    ("grammar", "cause"),
    [
        ("<e> ::= x\n<f> ::= <g>", "line 2: <g> has no rule"),
        ("<e> ::= tan(x)", "line 1: unknown symbol 'tan'"),
        ("<e> ::= <e> + x", "never be finished"),
    ],
)
def test_bad_grammars(grammar, cause):
    with pytest.raises(InputError, match=cause):
        ge_encoding(grammar)


def test_ifgp_example():
    task, encoding = encoding_for("ifgp", genes=6)
    program = decoded(task, encoding, [[7], [3], [2], [0], [5], [2]])
    assert text_of(task, program) == "b/(a + a)"
    assert len(program.merged().nodes) == 4


def test_cgp_example():
    task, encoding = encoding_for("cgp", problem="adder", bits=1, carry_in=True, gates="6,10,16", columns=4)
    nodes = [
        [[6, 10, 16].index(gate), a, b, c]
        for a, b, c, gate in ((0, 1, 0, 10), (0, 0, 2, 6), (3, 2, 1, 10), (0, 2, 3, 16))
    ]
    program = decoded(task, encoding, [*map(terminal, range(3)), *nodes, [0, 5, 0, 0], [0, 6, 0, 0]])
    assert tuple(Network.from_program(program, 3).columns()) == task.table.ones


def test_cgp_keeps_to_its_levels_back():
    _, encoding = encoding_for("cgp", rows=3, columns=6, levels_back=2)
    genome, rng = np.zeros(encoding.shape, np.int32), new_rng(1)
    for _ in range(50):
        encoding.create(rng, genome)
        encoding.mutate(rng, genome)
        assert all(
            source < 2 or 1 <= node // 3 - (source - 2) // 3 <= 2
            for node in range(18)
            for source in genome[2 + node, 1:]
        )


def test_trees_keep_to_their_depth():
    task, encoding = encoding_for("tree", tree_depth=5, subtree_rate=1)
    genomes, rng, depths = [np.zeros(encoding.shape, np.int32) for _ in range(4)], new_rng(1), set()
    for turn in range(300):
        for parent in genomes[:2] * (turn % 20 == 0):
            encoding.create(rng, parent)
        encoding.cross(rng, *genomes)
        encoding.mutate(rng, genomes[2])
        depths.add(1 + decoded(task, encoding, genomes[2]).depth())
        genomes = genomes[2:] + genomes[:2]
    assert max(depths) == 5


def test_lgp_runs_an_instruction_only_if_its_conditions_hold():
    task, encoding = encoding_for("lgp", "abc", genes=4, registers=1, functions="add,mul,gt,if")
    steps = [(lgp.IF_GREATER, 3, 0, 1), (lgp.IF_NOT_GREATER, 3, 0, 2), (1, 3, 1, 2), (0, 3, 3, 3)]
    program = decoded(task, encoding, [*([0, 0, 0, 0, *step, 0] for step in steps), [4] + [0] * 8])
    for a, b, c in [(3, 2, 5), (3, 2, 1), (1, 2, 5)]:
        assert program.evaluate([a, b, c]) == [2 * (b * c if b < a <= c else a)]


@pytest.mark.parametrize("name", REPRESENTATIONS)
def test_conformance(name):
    check_representation(name, population=20)
    functions = "add,sub,div,log,gt" + ",if" * (name != "ifgp")
    check_representation(
        name,
        "regression",
        file=write("t.csv", table_text()),
        target="c,y",
        functions=functions,
        population=20,
    )


@pytest.mark.parametrize("name", ALGORITHMS)
def test_algorithms_conform_and_work_with_every_representation(name):
    check_algorithm(name, "multiplier", bits=3, population=10, migrate=1, restart=15)
    for representation in REPRESENTATIONS:
        run = gpforge.evolve(
            "regression",
            file="quartic",
            representation=representation,
            algorithm=name,
            population=30,
            generations=30,
            seed=2,
        )
        assert run.history[-1]["error"] <= run.history[0]["error"] < np.inf
        assert run.options["algorithm"] == name


@pytest.mark.parametrize("name", REPRESENTATIONS)
def test_each_solves_the_quartic_and_the_multiplier(name):
    quartic = gpforge.evolve("regression", file="quartic", representation=name, seed=1)
    assert quartic.formula == "x**4 + x**3 + x**2 + x"
    multiplier = gpforge.evolve("multiplier", representation=name, seed=1, polish=0)
    assert multiplier.solved and multiplier.metrics["start"] == "random"
    assert multiplier.verify(format="python")


def test_an_option_of_another_representation_is_refused():
    with pytest.raises(InputError, match="--rows is an option of cgp"):
        gpforge.evolve("multiplier", representation="gep", rows=2)


@pytest.mark.parametrize("name", REPRESENTATIONS)
def test_each_recovers_a_small_formula_from_a_table(name):
    u, v = np.random.default_rng(1).uniform(0.5, 3, (2, 48))
    run = gpforge.evolve(
        "regression", data={"u": u, "v": v, "y": u * u * v + 2 * v}, representation=name, seed=1
    )
    assert sympy.expand(run.formula) == sympy.expand("u*u*v + 2*v")


def test_the_size_penalty_keeps_programs_small_and_errors_true():
    u, v, noise = np.random.default_rng(1).uniform(0.5, 3, (3, 48))
    options = {"data": {"u": u, "v": v, "y": u * v + noise}, "representation": "tree", "seed": 1}
    leaders = []
    for penalty in (0, 0.1):
        plan = make_plan("regression", options | {"size_penalty": penalty, "validation_fraction": 0})
        (search := plan.search(0)).advance(100, 10**6)
        leaders.append(search.leader())
        assert leaders[-1].error == pytest.approx(plan.task.error(leaders[-1].program))
    assert 2 * leaders[1].size < leaders[0].size
