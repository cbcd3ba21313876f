import numpy as np
import pytest

from gpforge.kernels import FREE, INPUT
from gpforge_plugins.circuits.network.truth_table import TruthTable, all_rows, input_columns
from gpforge_plugins.circuits.problems.scoring import scorer
from gpforge_plugins.primitives.gates import GATES


@pytest.mark.parametrize("inputs", [3, 7], ids=["one word", "tiles"])
def test_outputs_that_want_one_gene_take_the_next_best_in_turn(inputs):
    table = TruthTable(inputs, (input_columns(inputs)[1],) * 4, (all_rows(inputs),) * 4)
    code = np.array([[INPUT, number, 0, 0] for number in (0, 1, 2, 1)], np.int32)
    score, half = scorer(table, [GATES[6]], 4, None), 1 << (inputs - 1)
    for genes, error, chosen in [(4, 2 * half, [1, 3, 0, 2]), (2, half, [1, 0, 1, 1])] * 2:
        outputs = np.full(4, FREE, np.int32)
        assert (score(code[:genes], outputs, np.inf), outputs.tolist()) == (error, chosen)
        assert score(code, np.full(4, FREE, np.int32), 0.0) > 0
