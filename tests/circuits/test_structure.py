"""Arithmetic that is found in a truth table, and annealing on a sample of its rows."""

import numpy as np
import pytest

import gpforge
from gpforge.testing import check_algorithm
from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.decompose.logarithms import find_logarithms
from gpforge_plugins.circuits.decompose.sums import find_sums
from gpforge_plugins.circuits.decompose.thresholds import find_thresholds
from gpforge_plugins.circuits.network.truth_table import TruthTable, all_rows, pack
from gpforge_plugins.circuits.problems.families import family
from helpers import write


def table_of(function, widths, bits, seed=None, care=None):
    """With a seed, the inputs and the outputs are shuffled, and some are inverted."""
    count, random = sum(widths), np.random.default_rng(seed)
    rows, places, flips = np.arange(1 << count), range(bits), 0
    if seed is not None:
        rows = sum((rows >> old & 1) << new for new, old in enumerate(random.permutation(count)))
        rows ^= random.integers(1 << count)
        places, flips = random.permutation(bits), random.integers(1 << bits)
    operands = [rows >> sum(widths[:at]) & (1 << width) - 1 for at, width in enumerate(widths)]
    values, cares = function(*operands) ^ flips, pack(care(*operands)) if care else all_rows(count)
    return TruthTable(count, tuple(pack(values >> place & 1) & cares for place in places), (cares,) * bits)


def functions_of(table):
    return list(zip(table.ones, table.zeros)), table.inputs


def sizes_of_starts(table, count=8):
    """In AND gates, and in all gates. Each start is checked on every row."""
    sizes = []
    for xor_gates in (False, True):
        decomposer, random = Decomposer(table, xor_gates), np.random.default_rng(0)
        nets = [decomposer.plain(), *(decomposer.varied(random, 400, turn == 0) for turn in range(count))]
        assert not any(table.wrong_bits(net.columns()) for net in nets if net is not None)
        sizes.append(min(len(net) for net in nets if net is not None))
    return sizes


def truth_file(table):
    return write("f.truth", "".join(f"{column:0{table.rows}b}\n" for column in table.ones))


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("bits", [1, 2, 3, 6])
def test_multipliers_that_add_in_pairs_are_correct(bits, signed):
    named = family("multiplier", {"bits": bits, "signed": signed})
    assert tuple(named.textbook(True, False, True).columns()) == named.table().ones


@pytest.mark.parametrize(("gates", "size"), [("xaig", 298), ("aig", 64 + 48 * 7 + 8 * 3)])
def test_the_8_bit_multiplier_starts_from_the_smallest_known_adders(gates, size):
    assert gpforge.evolve("multiplier", bits=8, gates=gates, start="textbook", generations=0).size == size


@pytest.mark.parametrize("options", [{}, {"gates": "aig"}, {"max_depth": 60}])
def test_a_wide_multiplier_is_proved_against_the_design_that_it_began_from(options):
    run = gpforge.evolve("multiplier", bits=12, start="textbook", generations=0, **options)
    assert run.verify(format="blif")


@pytest.mark.parametrize("seed", [None, 1, 2])
@pytest.mark.parametrize(
    ("function", "widths", "bits", "terms"),
    [
        (lambda a, b: a * b, (5, 5), 10, 25),
        (lambda a, b, c: a * b + c, (3, 3, 4), 7, 13),
        (lambda a, b, c, d: a * b - c * d, (2, 3, 3, 2), 6, 12),
        (lambda a: a * a, (7,), 14, 28),
        (lambda a: np.bitwise_count(a).astype(int), (11,), 4, 11),
        (lambda a, b: 7 * a - b + 5, (4, 5), 8, 13),
    ],
)
def test_sums_are_found_in_any_order_and_polarity(function, widths, bits, terms, seed):
    table = table_of(function, widths, bits, seed)
    (found,) = find_sums(*functions_of(table))
    assert len(found.bits) == bits and len(found.terms()) <= terms
    assert sizes_of_starts(table, 2)[1] <= 6 * terms


def test_a_sum_is_found_beside_other_outputs():
    table = table_of(lambda a, b: a * b | (a * b % 7 == 3) << 8, (4, 4), 9)
    assert [sorted(bit >> 1 for bit in found.bits) for found in find_sums(*functions_of(table))] == [
        [*range(8)]
    ]
    sizes_of_starts(table)


def test_a_sum_with_one_wrong_row_is_not_taken_for_one():
    table = table_of(lambda a, b: a * b ^ 4 * ((a == 61) & (b == 55)), (6, 6), 12)
    assert not table.wrong_bits(Decomposer(table, True).plain().columns())


def test_a_multiplier_in_a_table_starts_as_small_as_the_named_one():
    file = truth_file(table_of(lambda a, b: a * b, (8, 8), 16, seed=3))
    assert gpforge.evolve("circuit", file=file, start="decompose", generations=0).size <= 299


@pytest.mark.parametrize(
    ("function", "bits", "even"),
    [
        (lambda a, b, c: np.clip((19 * a - 11 * b + 5 * c) // 24, 0, 3), 2, True),
        (lambda a, b, c: (13 * a + 7 * b > 9 * c + 30).astype(int), 1, False),
        (lambda a, b, c: np.digitize(5 * a + 3 * b + c, [8, 13, 40]), 2, False),
    ],
)
@pytest.mark.parametrize("care", [None, lambda a, b, c: a < 6])
def test_thresholds_are_found(function, bits, even, care):
    table = table_of(function, (3, 3, 3), bits, 1, care)
    assert find_thresholds(*functions_of(table)).even == even
    sizes_of_starts(table, 2)


def test_a_monotone_function_that_no_weights_fit_has_no_thresholds():
    table = table_of(lambda a, b: ((a == 15) | (b == 15)).astype(int), (4, 4), 1)
    assert find_thresholds(*functions_of(table)) is None


@pytest.mark.parametrize(
    ("function", "widths", "order", "care"),
    [
        (lambda a, b: a * b % 13, (4, 4), 12, None),
        (lambda a, b: a * b % 13, (4, 4), 12, lambda a, b: (a < 13) & (b < 13)),
        (lambda a, b: a * b**5 % 7, (3, 4), 6, None),
        (lambda a, b: (a - 3 * b) % 10, (4, 4), 10, None),
    ],
)
def test_cyclic_groups_are_found(function, widths, order, care):
    table = table_of(function, widths, 4, 1, care)
    assert find_logarithms(*functions_of(table)).order == order
    assert sizes_of_starts(table, 3)[0] < len(Decomposer(table, False).plain())


def test_a_table_that_is_nearly_a_group_has_no_logarithms():
    table = table_of(lambda a, b: (a * b + ((a == 9) & (b == 6))) % 13, (4, 4), 4)
    assert find_logarithms(*functions_of(table)) is None


def test_annealing_on_a_sample_keeps_every_row_right_and_can_be_resumed():
    """Equality holds on one row in 64, so a random sample lacks most of the rows that matter."""
    table = table_of(lambda a, b: (a == b) + 2 * (a * b == 720) + 4 * (a > b), (6, 6), 3)
    run = gpforge.evolve("circuit", file=(file := truth_file(table)), generations=20, seed=1)
    assert run.solved and run.size < run.metrics["start_size"] and run.verify(format="blif")
    check_algorithm("shrink", "circuit", file=file, generations=6)
