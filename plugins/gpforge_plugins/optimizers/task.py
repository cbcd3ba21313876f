"""The task of evolving an evolutionary algorithm."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from gpforge.kernels import Bound, bind_score
from gpforge.plugin import Candidate, InputError, Options, Outcome, Program, Solution, Task
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.optimizers import running
from gpforge_plugins.optimizers.comparison import RIVALS, RUNS, compare, operator_counts
from gpforge_plugins.optimizers.inner import Inner, inner_problem, results_of, simulation
from gpforge_plugins.optimizers.objective import Objective
from gpforge_plugins.optimizers.spec import OptimizerSpec
from gpforge_plugins.primitives.operators import OPERATORS

_SIGMAS, _ONE_PASS_SIGMA = (0.2, 0.001), 0.03
"""As shares of the domain's width: in the first and the last generation, and where there is only one."""
_SHORT = {"ga": "GA", "ga_equal_evaluations": "GA, as many", "random": "random"}
_NEED_INPUTS = ("cgp", "mslgp")


class Optimizer(Task):
    """An algorithm's error is its mean result. `inner` holds the problems to train and to validate on."""

    def __init__(
        self, spec: OptimizerSpec, inner: Sequence[Inner], tests: Sequence[Inner], runs: int, seed: int
    ) -> None:
        super().__init__(spec, OPERATORS[:-1] if spec.inputs else OPERATORS)
        self.inner, self.tests, self.runs, self.seed = inner, tests, runs, seed
        self.recurrent = bool(spec.inputs)

    def _bound(self, which: int, capacity: int) -> Bound:
        setup = self.spec.data
        sim = simulation(
            self.inner[which], setup, setup["generations"], self.runs, capacity, [self.seed, which]
        )
        return bind_score(running.score, sim)

    def scorer(self, capacity: int) -> Bound:
        return self._bound(0, capacity)

    def validator(self, capacity: int) -> Bound | None:
        return self._bound(1, capacity)

    def observe(self, program: Program) -> Mapping[str, float]:
        return operator_counts(program)

    def fresh_error(self, program: Program) -> float:
        """The error on random numbers that the search never saw."""
        setup = self.spec.data
        results, _ = results_of(
            program, self.inner[0], setup, setup["generations"], self.runs, [self.seed, 2]
        )
        return float(results.mean())

    def _compared(self, program: Program) -> dict[str, dict[str, float]]:
        """The comparison on each test problem, by its name."""
        on_one = partial(compare, program, setup=self.spec.data, seed=self.seed)
        with ThreadPoolExecutor(self.finish_threads, "gpforge") as pool:
            each = map if self.finish_threads == 1 else pool.map
            return dict(zip((inner.name for inner in self.tests), each(on_one, self.tests)))

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        best = candidates[0]
        if best.given or best.provisional:
            return super().finish(candidates)
        program, counts = best.program.merged(), operator_counts(best.program.merged())
        error = self.fresh_error(program)
        results = self._compared(program)
        metrics: dict[str, Any] = {"train_error": best.error, **counts}
        metrics |= {f"{name}.{key}": value for name, found in results.items() for key, value in found.items()}
        facts = [("operators", ", ".join(f"{count} {name}" for name, count in counts.items() if count))]
        training = f"a mean result of {error:.4g} on fresh random numbers ({best.error:.4g} on the search's)"
        facts.append(("training", training))
        for name, found in results.items():
            ours = f"{found['evolved']:.5g} in {found['evaluations']:,} evaluations"
            others = ", ".join(f"{found[key]:.5g} ({_SHORT[key]})" for key in RIVALS if key in found)
            facts.append((f"on {name}", f"{ours}, against {others}"))
        for key, label in RIVALS.items():
            if wins := [found["evolved"] < found[key] for found in results.values() if key in found]:
                metrics[f"beats_{key}"] = sum(wins)
                facts.append(("beats", f"{label} on {sum(wins)} of {len(wins)} (means of {RUNS} runs)"))
        return Outcome(Solution(program, error, program.size(), metrics=metrics, facts=facts), None)


class OwnObjective(Optimizer):
    """Scored in plain Python."""

    objective: Objective
    scorer = Task.scorer

    def _mean(self, program: Program, purpose: str) -> float:
        seeds = [f"{self.seed}/{purpose}/{n}" for n in range(self.runs)]
        return self.objective.mean_result(program, self.spec.data, seeds)

    def validator(self, capacity: int) -> None:
        return None

    def error(self, program: Program) -> float:
        return self._mean(program, "train")

    def fresh_error(self, program: Program) -> float:
        return self._mean(program, "fresh")


def _specification(options: Options, loops: bool, thesis: bool) -> OptimizerSpec:
    fixed = options.sigma if options.sigma is not None else (0.01 if loops else 0.5) if thesis else None
    data = {
        "generations": options.inner_generations if loops else 1,
        "instructions": 2 * options.inner_population,
        "dimensions": options.dimensions,
        "sigma": [fixed] * 2 if fixed is not None else list(_SIGMAS) if loops else [_ONE_PASS_SIGMA] * 2,
        "relative": fixed is None,
        "shifted": not thesis,
        "keeps_best": not thesis,
        "greedy": options.tour_crossover == "greedy",
    }
    slots = [f"pop[{number}]" for number in range(options.inner_population * loops)]
    title = "An evolved algorithm that minimises a function within bounds"
    return OptimizerSpec("optimizer", title, "solution", slots, slots or ["result"], data)


def load(options: Options) -> Optimizer:
    """The task that the options describe."""
    thesis, representation = options.preset == "thesis", options.representation or "lgp"
    if representation in _NEED_INPUTS:
        raise InputError(
            f"{representation} needs inputs and free outputs that an algorithm does not have; use lgp or mep"
        )
    loops = representation == "lgp"
    spec = _specification(options, loops, thesis)
    train = inner_problem(options.train or ("f2" if loops or not thesis else "f4"), options, options.seed)
    similar = (options.train or "") if train.dist is not None else "f3" if loops and thesis else train.name
    inner = [train, inner_problem(options.validate or similar, options, options.seed + 1)]
    named = options.test or ([similar] if train.dist is not None else [f"f{n}" for n in range(1, 11)])
    tests = [inner_problem(name, options, options.seed + 2) for name in named]
    runs = options.inner_runs or (
        3 if options.objective else (15 if thesis else 4) if train.dist is not None else 200 if thesis else 64
    )
    task = (Optimizer if options.objective is None else OwnObjective)(spec, inner, tests, runs, options.seed)
    task.length = spec.data["instructions"] if loops else 3000 if thesis else 1000
    operator_work = 1.5 * options.dimensions if train.dist is None else 10.0 * len(train.dist)
    task.work = spec.data["generations"] * runs * operator_work
    settings = {"representation": "lgp" if loops else "mep", "genes": task.length, "crossover": "uniform"}
    settings |= {"min_genes": 100_000, "macro_rate": 0.0, "crossover_rate": 0.7, "mutations": 5}
    if isinstance(task, OwnObjective):
        task.objective = Objective(options.objective, options.lower, options.upper)
        task.work *= 1000
    if thesis:
        sizes = {"population": 500 if loops else 100, "generations": 100 if train.dist is None else 50}
        task.defaults = {**settings, **sizes, **PLAIN}
    else:
        evaluations = max(200, min(int(6e10 / (task.work * task.length)), 200_000))
        population = 20 if evaluations < 2000 else 50
        task.defaults = {**settings, "population": population, "evaluations": evaluations, "migrate": 10}
    return task
