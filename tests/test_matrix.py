"""Every representation with every problem and exporter, briefly."""

import pytest

import gpforge
from gpforge import InputError
from gpforge._plugins.registry import registry
from gpforge._runs.exporting import exporters_for
from gpforge.testing import check_problem
from helpers import REPRESENTATIONS, table_text, write

PROBLEMS = {
    "multiplier": {},
    "adder": {"carry_in": True},
    "parity": {},
    "multiplexer": {"address_bits": 3},
    "knapsack": {},
    "circuit": {"file": "f.pla"},
    "regression": {"file": "t.csv"},
    "classification": {"file": "c.csv"},
    "tictactoe": {},
    "nim": {"heaps": "3,3"},
    "tsp": {"graphs": 4, "cities": 12},
    "optimizer": {"inner_runs": 2, "inner_generations": 3, "inner_population": 6, "test": "f6"},
    "nfl": {"inner_runs": 4, "steps": 4},
}
REFUSED = {("optimizer", "cgp"), ("optimizer", "mslgp")}


@pytest.fixture(autouse=True)
def inputs(in_an_empty_folder):
    write("f.pla", ".i 3\n.o 2\n11- 10\n-01 01\n000 --\n.e\n")
    write("t.csv", table_text())
    write("c.csv", "u,v,kind\n" + "".join(f"{n % 7},{n % 5},{'abc'[n % 7 % 3]}\n" for n in range(60)))


def test_the_matrix_is_whole():
    assert set(PROBLEMS) == set(registry().records["problem"])
    assert set(REPRESENTATIONS) == set(registry().records["representation"])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_pairing_runs_and_exports(problem):
    for representation in REPRESENTATIONS:
        options = {
            "representation": representation,
            "population": 30,
            "generations": 2,
            "islands": 1,
            "seed": 1,
            **PROBLEMS[problem],
        }
        if (problem, representation) in REFUSED:
            with pytest.raises(InputError, match="use lgp or mep"):
                gpforge.evolve(problem, **options)
            continue
        run = gpforge.evolve(problem, **options)
        assert run.options["representation"] == representation and run.options["algorithm"] not in (
            "shrink",
            "graft",
        )
        for exporter in exporters_for(run._record):
            if exporter.variant_of:
                continue  # A random formula may have a pole. hdl_tests/ has random ones for these.
            source = run.source(exporter.name, allow_inexact=True)
            assert run.program.fingerprint() in str(source)


@pytest.mark.parametrize("problem", ["adder", *list(PROBLEMS)[5:]])
def test_problems_conform(problem):
    check_problem(problem, population=6, **PROBLEMS[problem])
