"""A large table's rare regimes come into the search's sample, and its wild readings and heavy noise do not."""

import numpy as np
import pytest

import gpforge
from gpforge._engine.plan import make_plan
from gpforge.plugin import parse_formula
from gpforge_plugins.formulas.search.judge import Judge
from helpers import write

ROWS = 60_000
RANDOM = np.random.default_rng(4)
A, B, C = RANDOM.uniform(1, 5, (3, ROWS))
NOISE, DRAW = RANDOM.normal(size=ROWS), RANDOM.random(ROWS)


def missed_by_the_plain_law(y):
    """The numbers of the rows."""
    task = make_plan(
        "regression", {"data": {"a": A, "b": B, "c": C, "y": y}, "test_fraction": 0, "seed": 1}
    ).task
    judge = Judge(task, task.known.take(slice(2000)), 0)
    law = judge.judge(judge.read(parse_formula("a*b", "real", "abc")), 2)
    return task.known.lines[judge.missed(law, task.known)] - 1


@pytest.mark.parametrize("regime", [C > 4.998, abs(A - B) < 0.001, (A > 4.9) & (C < 1.1)])
def test_a_regime_is_told_from_the_wild_readings_beside_it(regime):
    wild = (DRAW < 0.001) * 500 * np.roll(NOISE, 1)
    found = missed_by_the_plain_law(A * B + 0.1 * NOISE + 2 * regime + wild)
    assert regime[found].sum() > 0.9 * max(regime.sum(), len(found))


@pytest.mark.parametrize(
    "errors",
    [
        0.1 * NOISE + 100 * (DRAW < 0.002),
        0.1 * RANDOM.standard_t(2, ROWS),
        NOISE * np.where(C > 4.99, 10, 0.1),
    ],
    ids=["wild readings", "heavy tails", "a noisy stretch"],
)
def test_noise_is_no_regime(errors):
    assert len(missed_by_the_plain_law(A * B + errors)) == 0


@pytest.mark.filterwarnings("ignore:.*outside the training range")
def test_an_exact_fit_of_the_sample_does_not_end_the_search():
    fault = DRAW < 0.0002
    data = {"a": A, "b": B, "fault": 1.0 * fault, "y": A * B + 3 * fault * A}
    sample = make_plan("regression", {"data": data, "seed": 2}).task.data.train.take(slice(2048))
    assert not sample.x[2].any()
    run = gpforge.evolve("regression", data=data, seed=2, generations=100)
    assert run.predict([[10, 20, 0], [10, 20, 1]]) == pytest.approx([200, 230])


def test_a_step_in_noise_is_found_with_any_jobs_and_after_a_pause():
    rare = C > 4.997
    table = np.column_stack([A, B, C, A * B + 4 * rare + 0.1 * NOISE])
    write(
        "t.csv", "a,b,c,y\n" + "".join(f"{a:.4f},{b:.4f},{c:.6f},{y:.3f}\n" for a, b, c, y in table.tolist())
    )
    whole = gpforge.evolve("regression", file="t.csv", seed=1, generations=36, jobs=2)
    assert whole.predict([[2, 3, 4.99], [2, 3, 4.999]]) == pytest.approx([6, 10], abs=0.1)
    first = gpforge.evolve("regression", file="t.csv", seed=1, generations=20, jobs=1, out="first.json")
    resumed = gpforge.resume("first.json", generations=36)
    assert (resumed.formula, resumed.evaluations) == (whole.formula, whole.evaluations)
    assert resumed.evaluations > first.evaluations
    printed = parse_formula(whole.spec.describe(whole.program)[0].partition("=")[2], "real", "abc")
    assert [printed.evaluate([2, 3, c])[0] for c in (4.9965, 4.9975)] == pytest.approx([6, 10], abs=0.1)
