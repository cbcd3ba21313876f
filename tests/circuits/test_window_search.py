import random
import tempfile
import threading

import pytest

import gpforge
from gpforge import InputError
from gpforge.testing import check_algorithm
from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.search.windowed import restructuring, rounds
from gpforge_plugins.circuits.search.windowed.tuning import Odds


def assert_adds(program, bits):
    draw = random.Random(0)
    for a, b in [(2**bits - 1, 1), *((draw.getrandbits(bits), draw.getrandbits(bits)) for _ in range(30))]:
        found = program.evaluate([(a | b << bits) >> at & 1 for at in range(2 * bits)])
        assert sum(bit << at for at, bit in enumerate(found)) == a + b


@pytest.mark.parametrize(("gates", "size"), [("xaig", 5 * 32 - 3), ("aig", 7 * 32 - 4)])
def test_a_wide_adder_reaches_the_least_known_size(gates, size):
    run = gpforge.evolve("adder", bits=32, gates=gates, generations=2, seed=1)
    assert run.solved and run.size <= size + (gates == "aig")
    assert_adds(run.program, 32)


def test_a_wide_circuit_keeps_to_a_depth():
    run = gpforge.evolve("adder", bits=16, max_depth=12, generations=3, seed=1)
    assert run.solved and run.metrics["depth"] <= 12 and run.size < run.metrics["start_size"]
    assert_adds(run.program, 16)


@pytest.mark.parametrize(
    ("problem", "options", "luts"),
    [
        ("parity", {"bits": 31, "lut": 4}, 10),
        ("adder", {"bits": 6, "lut": 3}, 12),
        ("multiplexer", {"lut": 6}, 1),
    ],
)
def test_known_counts_of_luts(problem, options, luts):
    assert gpforge.evolve(problem, generations=3, seed=1, **options).size == luts


def test_a_large_circuit_is_divided_and_gives_one_result_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(
        rounds, "SEARCH", rounds.SEARCH._replace(large=100, least_divided=100, part_sizes=(40, 60))
    )
    one, two = (gpforge.evolve("adder", bits=24, gates="nand", generations=2, seed=1, jobs=n) for n in (1, 2))
    assert one.program == two.program and one.size < one.metrics["start_size"]
    assert_adds(one.program, 24)


def test_a_mapping_that_is_stopped_gives_the_best_of_its_finished_stages(monkeypatch, tmp_path):
    class AfterTwoStages(threading.Event):
        def is_set(self):
            if any(tmp_path.glob("gpforge-*/2.blif")):
                self.set()
            return super().is_set()

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    parity = Network.from_program(gpforge.evolve("parity", bits=4, generations=1, seed=1).program, 4)
    stages, stop = ["if -K 2", "if -K 4", "if -K 2", "&get; &deepsyn -T 15; &put; if -K 2"], AfterTwoStages()
    assert len(restructuring.mapped(parity, stages, None, stop)) == 1
    assert stop.is_set()


def test_the_window_search_conforms():
    check_algorithm("shrink", "adder", bits=11, gates="aig", generations=2)


def test_without_the_annealer_abc_alone_works():
    run = gpforge.evolve("knapsack", items=22, target=12, gates="aig", anneal=False, generations=2, seed=1)
    assert run.evaluations == 5 and run.size < run.metrics["start_size"]


@pytest.mark.parametrize("windows", [False, True])
def test_a_small_netlist_gets_fresh_decompositions_unless_it_is_the_given_start(monkeypatch, windows):
    file, made, varied = (
        gpforge.evolve("multiplier", bits=3, generations=1).export("blif"),
        [],
        Decomposer.varied,
    )
    monkeypatch.setattr(Decomposer, "varied", lambda *args: made.append(varied(*args)) or made[-1])
    monkeypatch.setattr(rounds, "SEARCH", rounds.SEARCH._replace(whole_odds=Odds(1, 0, 0, 0, 99)))
    options = {"file": file, "windows": windows, "generations": 2 if windows else 20, "seed": 1}
    assert gpforge.evolve("circuit", start=file, **options).solved and not made
    assert gpforge.evolve("circuit", **options).solved and made


@pytest.mark.parametrize(
    "options",
    [
        {"representation": "cgp"},
        {"start": "random"},
        {"start": "decompose"},
        {"gates": "and,or"},
        {"windows": False},
    ],
)
def test_what_needs_a_truth_table_is_refused_for_a_wide_circuit(options):
    with pytest.raises(InputError, match=r"whole truth table.*64 inputs"):
        gpforge.evolve("adder", bits=32, **options)
