import itertools
import random
import re

import numpy as np
import pytest

import gpforge
from gpforge import InputError
from gpforge.kernels import FREE, to_code
from gpforge.plugin import Node, Program, primitives
from gpforge.testing import check_algorithm
from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.mapping import express
from gpforge_plugins.circuits.network.network import Network, look_up
from gpforge_plugins.circuits.network.sweep import tidy
from gpforge_plugins.circuits.network.truth_table import TruthTable, all_rows, input_columns
from gpforge_plugins.circuits.problems.equations import equations
from gpforge_plugins.circuits.problems.families import family
from gpforge_plugins.circuits.problems.scoring import scorer
from gpforge_plugins.circuits.search.crossover import cross
from helpers import DATA, needs_data, random_program, write

THESIS_GATES = (
    "0 1 a b ~a ~b a&b a&~b ~a&b ~a&~b a^b a^~b a|b a|~b ~a|b ~a|~b a&~c|b&c a&~c|~b&c ~a&~c|b&c ~a&~c|~b&c"
)


def columns_by_reference(program, inputs):
    rows = [program.evaluate([row >> bit & 1 for bit in range(inputs)]) for row in range(1 << inputs)]
    return [sum(row[k] << at for at, row in enumerate(rows)) for k in range(len(program.outputs))]


def random_table(seed, inputs, outputs, with_gaps):
    draw = random.Random(seed)
    cares = [
        draw.getrandbits(1 << inputs) | draw.getrandbits(1 << inputs) if with_gaps else all_rows(inputs)
        for _ in range(outputs)
    ]
    return TruthTable(inputs, tuple(draw.getrandbits(1 << inputs) & care for care in cares), tuple(cares))


def pla_of(table):
    def marks(row):
        return "".join(
            str(one >> row & 1) if care >> row & 1 else "-" for one, care in zip(table.ones, table.cares)
        )

    rows = (f"{f'{row:0{table.inputs}b}'[::-1]} {marks(row)}\n" for row in range(table.rows))
    return write("f.pla", f".i {table.inputs}\n.o {len(table.ones)}\n" + "".join(rows))


def test_the_twenty_gates_are_the_thesis_table():
    gates = {int(gate.aliases[0]): gate for gate in primitives("bit").values()}
    for (number, formula), row in itertools.product(
        enumerate(THESIS_GATES.split()), itertools.product((0, 1), repeat=3)
    ):
        assert gates[number].evaluate(*row[: gates[number].arity]) == eval(formula, dict(zip("abc", row))) & 1


@pytest.mark.parametrize(("inputs", "ternary"), [(3, False), (6, False), (5, True), (8, False), (12, True)])
def test_scoring_gives_each_output_the_best_gene_still_free(inputs, ternary):
    gates = [gate for gate in primitives("bit").values() if ternary or gate.arity < 3]
    for seed in range(10):
        table = random_table(seed, inputs, 3, seed % 2)
        program = random_program("bit", seed, inputs, 25, [gate.name for gate in gates], outputs=20)
        genes = Network.from_program(program.with_outputs(range(len(program.nodes))), inputs).columns()
        chosen, total = [], 0
        for one, care in zip(table.ones, table.cares):
            error, gene = min(
                (((column ^ one) & care).bit_count(), at)
                for at, column in enumerate(genes)
                if at not in chosen
            )
            chosen, total = [*chosen, gene], total + error
        code, outputs, score = (
            to_code(program, gates)[0],
            np.full(3, FREE, np.int32),
            scorer(table, gates, 60, None),
        )
        assert score(code, outputs.copy(), total - 1) > total - 1
        assert (score(code, outputs, total), outputs.tolist()) == (total, chosen)
        assert score(code, outputs, np.inf) == total


@pytest.mark.parametrize("seed", range(20))
def test_tidying_leaves_no_two_gates_alike(seed):
    program = random_program("bit", seed, 4, 40, outputs=5)
    tidied = tidy(program, 4)
    assert (
        columns_by_reference(tidied, 4)
        == columns_by_reference(program, 4)
        == Network.from_program(program, 4).columns()
    )
    gates = [at for at, node in enumerate(tidied.nodes) if node.args]
    columns = [*input_columns(4), *(columns_by_reference(tidied.with_outputs(gates), 4) if gates else [])]
    assert len(set(columns)) == len(columns) and tidied == tidied.pruned()


@pytest.mark.parametrize("seed", range(12))
def test_decompositions_and_their_children_are_correct(seed):
    table = (
        family("multiplier", {"bits": 3}).table()
        if seed < 2
        else random_table(seed, 2 + seed % 6, 3, seed % 3 == 0)
    )
    if seed in (2, 3):
        table = TruthTable.complete(7, [sum((row.bit_count() in (2, 3, 6)) << row for row in range(128))])
    decomposer, draw = Decomposer(table, seed % 2), np.random.default_rng(seed)
    nets = [decomposer.plain(), *(decomposer.varied(draw, 10**5, turn % 2) for turn in range(25))]
    nets += [cross(mother, father, True, draw) for mother, father in itertools.pairwise(nets)]
    assert not any(table.wrong_bits(net.columns()) for net in nets)


@pytest.mark.parametrize("shallow", [False, True])
def test_textbook_circuits_are_correct(shallow):
    cases = [("adder", {"bits": n, "carry_in": c}) for n in (1, 3, 8) for c in (0, 1)] + [
        ("multiplier", {"bits": n}) for n in (1, 2, 5, 8)
    ]
    for name, parameters in [*cases, ("parity", {"bits": 5, "odd": 0}), ("multiplexer", {"address_bits": 4})]:
        named = family(name, parameters)
        assert tuple(named.textbook(True, shallow).columns()) == named.table().ones


def test_knapsack_follows_its_definition():
    (column,) = family("knapsack", {"items": 5, "target": 7}).table().ones
    assert column == sum(any(row & s == s for s in (0b10010, 0b01100, 0b01011)) << row for row in range(32))


@pytest.mark.parametrize(
    "gates",
    [
        "and",
        "or,1",
        "and,or",
        "xor",
        "xnor",
        "xor,not",
        "7",
        "13",
        "7,or",
        "6,7,10",
        "or,xnor",
        "mux",
        "10,16",
        "mux,1",
        "17",
        "nor",
    ],
)
def test_a_gate_set_expresses_exactly_its_closure(gates):
    """Against a search over all functions of three inputs."""
    allowed, made, count = gate_set(gates), set(input_columns(3)), 0
    while count < len(made) < 256:
        count, known = len(made), np.array(sorted(made), np.uint8)
        arguments = np.ix_(known, known, np.append(known[::9], np.uint8(input_columns(3))))
        for table, (gate, _) in allowed.by_table.items():
            columns = look_up(table, *np.broadcast_arrays(*arguments[: gate.arity], *[np.uint8(0)] * 3)[:3])
            seen = np.zeros(256, bool)
            seen[columns] = True
            made |= set(np.flatnonzero(seen).tolist())
    for column in range(1, 255):
        table = TruthTable.complete(3, [column])
        net = express(Decomposer(table, allowed.has_xor).plain(), table, allowed)
        assert (net is not None) == (column in made), f"{column:08b}"
        assert net is None or (allowed.holds(net) and net.columns() == [column])


@pytest.mark.parametrize(
    ("problem", "options", "size"),
    [
        ("multiplier", {}, 7),
        ("adder", {"bits": 3, "start": "decompose"}, 12),
        ("multiplexer", {}, 9),
        ("knapsack", {"items": 5, "target": 7}, 5),
        ("parity", {"bits": 9}, 8),
        ("parity", {"bits": 2, "odd": True, "gates": "nand"}, 4),
        ("adder", {"bits": 1, "carry_in": True, "gates": "nand"}, 9),
        ("adder", {"bits": 1, "carry_in": True, "gates": "aig"}, 7),
        ("multiplexer", {"gates": "mux"}, 3),
    ],
)
def test_known_minima(problem, options, size):
    run = gpforge.evolve(problem, seed=1, **options)
    assert (run.solved, run.size) == (True, size)


@pytest.mark.parametrize(
    "gates",
    [
        "xaig",
        "aig",
        "nand",
        "nor",
        "and,not",
        "6-15",
        "mux,0,1",
        "xaig,mux",
        "and,or,not,mux",
        "19,and",
        "5,or",
    ],
)
def test_results_keep_to_their_gates(gates):
    table = random_table(3, 5, 4, True)
    table = TruthTable(
        5, (*table.ones, 0, all_rows(5) ^ input_columns(5)[0]), (*table.cares, all_rows(5), all_rows(5))
    )
    run = gpforge.evolve("circuit", file=pla_of(table), gates=gates, generations=12, seed=1)
    assert not table.wrong_bits(columns_by_reference(run.program, 5))
    assert {node.op for node in run.program.nodes if node.args} <= {
        gate.name for gate in gate_set(gates).primitives
    } | {"not"} & ({"not"} if "5" in gates else set())


def test_gates_that_cannot_do_it_are_refused():
    with pytest.raises(InputError, match=r"cannot express this function.*never falls"):
        gpforge.evolve("parity", gates="and,or")


def test_dont_cares_are_used():
    assert (
        gpforge.evolve(
            "circuit", file=write("f.pla", ".i 3\n.o 1\n.type fr\n111 1\n100 1\n011 0\n"), seed=1
        ).size
        == 0
    )


def test_depth_is_bounded_or_put_first():
    free, bounded, first = (
        gpforge.evolve("adder", bits=4, generations=60, seed=1, **o)
        for o in ({}, {"max_depth": 5}, {"minimize": "depth"})
    )
    assert first.metrics["depth"] <= bounded.metrics["depth"] <= 5 < free.metrics["depth"]
    assert bounded.solved and free.size < bounded.size
    with pytest.raises(InputError, match="at least 3"):
        gpforge.evolve("adder", bits=4, max_depth=2)


def test_a_random_start_is_patched_into_a_correct_circuit():
    run = gpforge.evolve("multiplier", bits=3, start="random", generations=150, seed=1)
    assert run.solved and run.metrics["start"] == "random" and run.size < 40


def test_a_netlist_is_the_start_and_never_grows():
    first = gpforge.evolve("multiplier", bits=3, generations=30, seed=1)
    for format in ("verilog", "blif"):
        again = gpforge.evolve("circuit", file=first.export(format), generations=1, seed=1)
        assert again.size <= again.metrics["start_size"] == first.size
        assert "Start: the netlist in the file" in again.source("verilog")
    assert gpforge.evolve("multiplier", bits=3, start="multiplier.blif", generations=0).size == first.size
    with pytest.raises(InputError, match="it has 6 inputs"):
        gpforge.evolve("adder", start="multiplier.blif")


@pytest.mark.parametrize(
    "options", [{"bits": 3}, {"bits": 3, "start": "random"}, {"gates": "nand", "max_depth": 6}]
)
def test_shrink_conforms(options):
    check_algorithm("shrink", "multiplier", **options, generations=40)


def test_the_preset_is_pure_mep():
    run = gpforge.evolve("multiplier", preset="thesis", seed=1)
    assert (run.options["algorithm"], run.options["islands"], run.solved) == ("steady-state", 1, True)
    assert {node.op for node in run.program.nodes} <= {"input", "and", "andnot", "xor"}


def test_an_output_may_be_an_input_or_a_constant():
    run = gpforge.evolve("circuit", file=write("f.truth", "1010\n0000\n1111\n1010\n"), seed=1)
    assert run.program == Program("bit", (Node("input"), Node("zero"), Node("one")), (0, 1, 2, 0))


@pytest.mark.parametrize("seed", range(20))
def test_printed_equations_mean_the_circuit(seed):
    two_inputs = [gate.name for gate in primitives("bit").values() if 0 < gate.arity < 3]
    program = random_program("bit", seed, 7, 40, two_inputs, outputs=30)
    outputs = [f"y{number}" for number in range(30)]
    text = "\n".join(equations(program, "abcdefg", outputs))
    assert not re.search(r"~\(~\([^()]*\)\)", text)
    for row in itertools.product((0, 1), repeat=7):
        exec(text, values := dict(zip("abcdefg", row)))
        assert [values[name] & 1 for name in outputs] == program.evaluate(row)


@needs_data
@pytest.mark.parametrize("name", ["con1", "rd53", "xor5", "dekoder"])
def test_public_pla_files_evolve_and_verify(name):
    run = gpforge.evolve("circuit", file=DATA / "pla" / f"{name}.pla", generations=20, seed=1)
    assert run.solved and run.verify()
