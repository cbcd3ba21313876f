"""The task of finding a function on which one algorithm beats another.

The thesis's fitness is the difference of the mean results, which grows if the function is merely scaled
up. The default divides it by the root mean square of the paired differences, so that it lies in [-1, 1].
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from gpforge.kernels import (
    FREE,
    Array,
    Bound,
    Struct,
    bind_score,
    doubles,
    fault,
    inline,
    kernel,
    mark_active,
    to_code,
)
from gpforge.plugin import (
    Candidate,
    Constants,
    InputError,
    Options,
    Outcome,
    Primitive,
    Program,
    Solution,
    Task,
    find_primitives,
)
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.formulas.evaluate.machine import TILE, execute_active, machine, note_structure, padded
from gpforge_plugins.formulas.starts import apply_start
from gpforge_plugins.nfl.algorithms import BlackBox, Runs, black_box, minimise, runs
from gpforge_plugins.nfl.spec import TestFunctionSpec

_CONFIRMING_RUNS, _CONFIDENCE = 10_000, 0.999
_PROBES = 64
_CACHE_SIZE = 1 << 14
_ROUNDING = 1e-12
"""Differences below this share of the function's size are rounding, and count as none."""


class Contest(Struct):
    """Paired runs of two algorithms on one function."""

    runs: Runs
    better: BlackBox
    worse: BlackBox
    seeds: Array
    """One for each batch of TILE runs."""
    results: Array
    """(2, runs). Both algorithms start each run from the same point."""
    normalises: bool
    grid: Array
    """(1, probes): the points at which the function's range is measured."""
    output: Array
    """One entry: the row of the function."""
    keys: Array
    """The cache's hashes of formulas; `errors` goes with them."""
    errors: Array


@kernel
def _advantage(contest: Contest, code: Array, row: int) -> float:
    """Negative if the first algorithm does better; NaN if the function is not finite."""
    m, count, low, high = contest.runs.machine, contest.results.shape[1], np.inf, -np.inf
    contest.output[0] = row
    mark_active(code, contest.output, m.arities, m.active)
    execute_active(m, code, contest.grid, 0, _PROBES)
    for at in range(_PROBES):
        low, high = min(low, doubles(m.where[row])[at]), max(high, doubles(m.where[row])[at])
    noise = _ROUNDING * max(abs(low), abs(high), 1.0 * contest.normalises)
    if high - low <= 1e4 * noise:
        contest.results[:] = 0.0
        return 0.0
    for start in range(0, count, TILE):
        for side in range(2):
            box, results = (
                contest.worse if side else contest.better,
                contest.results[side][start : start + TILE],
            )
            if not minimise(contest.runs, box, code, row, contest.seeds[start // TILE], results):
                return np.nan
    total, squares = 0.0, 0.0
    for run in range(count):
        difference = (contest.results[0, run] - contest.results[1, run]) / (high - low)
        total, squares = total + difference, squares + difference * difference
    if contest.normalises:
        return total / math.sqrt(count * squares + (count * 1e-9) ** 2)
    return total * (high - low) / count


@inline
def _is_candidate(code: Array, wanted: int, row: int) -> bool:
    return wanted == row or (wanted == FREE and (code[row, 0] >= 0 or row == 0))


@inline
def _cached_advantage(contest: Contest, code: Array, row: int) -> float:
    """All functions get the same random numbers, so a formula's error never changes."""
    key = contest.runs.machine.hashes[row]
    slot = key >> 20 & (len(contest.keys) - 1)
    if contest.keys[slot] != key:
        contest.keys[slot], contest.errors[slot] = key, _advantage(contest, code[: row + 1], row)
    return contest.errors[slot]


@kernel
def score(code: Array, outputs: Array, cutoff: float, contest: Contest) -> float:
    """The score kernel; see `bind_score`."""
    wanted, best = outputs[0], np.inf
    for row in range(len(code)):
        note_structure(contest.runs.machine, code, row)
        error = _cached_advantage(contest, code, row) if _is_candidate(code, wanted, row) else np.inf
        if np.isnan(error):
            return fault(outputs, row)
        if error < best:
            best, outputs[0] = error, row
    return best


class Nfl(Task):
    """A function's error is negative where the algorithm that is to win does."""

    length = 15

    def __init__(
        self, spec: TestFunctionSpec, primitives: Sequence[Primitive], count: int, seed: int, normalises: bool
    ) -> None:
        super().__init__(spec, primitives)
        self.count, self.seed, self.normalises = count, seed, normalises
        self.work = 15.0 * count * spec.data["steps"]

    def _contest(self, primitives: Sequence[Primitive], capacity: int, count: int, purpose: int) -> Contest:
        random, data = np.random.default_rng([self.seed, purpose]), self.spec.data
        return Contest(
            runs=runs(machine(primitives, capacity), data["steps"], data["tries"]),
            better=black_box(data["better"], random),
            worse=black_box(data["than"], random),
            seeds=random.integers(1 << 62, size=count // TILE + 1),
            results=np.zeros((2, count)),
            normalises=self.normalises,
            grid=padded(np.sqrt(np.linspace(0, 1, _PROBES))[None]),
            output=np.zeros(1, np.int32),
            keys=np.zeros(_CACHE_SIZE, np.int64),
            errors=np.zeros(_CACHE_SIZE),
        )

    def scorer(self, capacity: int) -> Bound:
        return bind_score(score, self._contest(self.primitives, capacity, self.count, 0))

    def validator(self, capacity: int) -> Bound | None:
        if not self.normalises:
            return None
        return bind_score(score, self._contest(self.primitives, capacity, 8 * self.count, 1))

    def _confirm(self, program: Program) -> tuple[float, Array]:
        """The error and the (2, runs) results, on random numbers that the search never saw."""
        code, outputs = to_code(program, self.primitives)
        contest = self._contest(self.primitives, len(code), _CONFIRMING_RUNS, 2)
        return _advantage(contest, code, int(outputs[0])), contest.results

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        if candidates[0].provisional:
            return super().finish(candidates)
        program = candidates[0].program.merged()
        better, than = self.spec.data["better"], self.spec.data["than"]
        error, results = self._confirm(program)
        if math.isnan(error):
            facts = [("verdict", "no function was found: this one is not finite everywhere on [0, 1]")]
            return Outcome(Solution(program, math.inf, program.size(), facts=facts), False)
        differences, scale = results[0] - results[1], float(np.abs(results[0] - results[1]).max()) or 1.0
        mean, deviation = differences.mean(), scale * (differences / scale).std(ddof=1)
        margin = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2) * deviation / len(differences) ** 0.5
        low, high = mean - margin, mean + margin
        verdict = ("" if high < 0 else "no function was found on which ") + f"{better} beats {than}"
        interval = f"a {_CONFIDENCE:.1%} confidence interval from {low:.4g} to {high:.4g}"
        facts = [
            ("verdict", f"{verdict}, in {_CONFIRMING_RUNS:,} fresh runs of each"),
            ("mean results", f"{better} {results[0].mean():.8g}, {than} {results[1].mean():.8g}"),
            ("difference", f"{mean:.4g}, with {interval}"),
        ]
        metrics = {"difference": mean, "interval": [low, high], "confirmed": bool(high < 0)}
        return Outcome(Solution(program, error, program.size(), metrics=metrics, facts=facts), bool(high < 0))


def load(options: Options) -> Nfl:
    """The task that the options describe."""
    thesis = options.preset == "thesis"
    if options.better == options.than:
        raise InputError(f"--better and --than must differ, and both are {options.better}")
    title = f"A function on [0, 1], evolved for {options.better} to minimise better than {options.than}"
    data = {key: options[key] for key in ("better", "than", "steps", "tries")}
    spec = TestFunctionSpec("nfl", title, "real", ["x"], ["f"], data)
    functions = find_primitives("real", options.functions or "add,sub,mul,sin,exp")
    task = Nfl(spec, functions, options.inner_runs or (500 if thesis else 128), options.seed, not thesis)
    apply_start(task, options)
    trees = {"representation": "mep" if task.start else "tree", "tree_depth": 6}
    if thesis:
        task.defaults = {
            **trees,
            "genes": 63,
            "subtree_rate": 1.0,
            "population": 50,
            "generations": 10,
            **PLAIN,
        }
    else:
        task.constants = Constants(rate=0.3, pool=(0.5, 2.0, 3.0, 10.0, 30.0, 100.0))
        is_single = (options.representation or trees["representation"]) not in ("mep", "mslgp", "ifgp")
        budget = int(5e8 / task.work) * (1 + is_single) // (1 if is_single else 5)
        task.defaults = {**trees, "genes": 25, "subtree_rate": 0.5, "population": 60}
        task.defaults |= {"evaluations": max(budget, 200), "parsimony": "always"}
    return task
