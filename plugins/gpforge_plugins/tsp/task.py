"""The task of evolving a tour heuristic."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpforge.kernels import Array, Bound
from gpforge.plugin import (
    Candidate,
    Constants,
    Options,
    Outcome,
    Primitive,
    Program,
    Solution,
    Task,
    find_primitives,
)
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.formulas.starts import apply_start
from gpforge_plugins.tsp import scoring, terminals
from gpforge_plugins.tsp.graphs import Graphs, graphs_of, length_of, matrix_of, random_instance, spanning_tree
from gpforge_plugins.tsp.spec import NEAREST_NEIGHBOUR, TspSpec, comparison, lengths_text, load_instance
from gpforge_plugins.tsp.touring import best_tour
from gpforge_plugins.tsp.tsplib import Instance

_MATRIX_CELLS = 20_000_000
_STARTS_ON_FILES = 48


class TourSet:
    """Instances, and the tours to build on them. Lengths count relative to a spanning tree, or as they are."""

    def __init__(
        self, instances: Sequence[Instance], starts: Sequence[tuple[int, int]], relative: bool
    ) -> None:
        small = sum(len(instance) ** 2 for instance in instances) <= _MATRIX_CELLS
        self.instances = [Instance(i.name, "EXPLICIT", matrix_of(i)) if small else i for i in instances]
        self.trees = [spanning_tree(instance) for instance in self.instances]
        self.starts = starts
        self.scales = [(self.trees[graph][0] or 1.0) if relative else 1.0 for graph, _ in starts]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "graphs"}

    @cached_property
    def graphs(self) -> Graphs:
        return graphs_of(self.instances)

    def scorer(
        self,
        primitives: Sequence[Primitive],
        capacity: int,
        races: bool = False,
        units: bool = False,
        sample: Any = ...,
    ) -> Bound:
        """A score kernel for these tours, or for those whose numbers are in `sample`."""
        trials = np.column_stack([self.starts, self.scales])[sample]
        return scoring.scorer(self.graphs, trials, primitives, capacity, races, units)

    def lengths(self, program: Program) -> Array:
        """The length of each tour that the formula builds."""
        return np.array(
            [best_tour(program, self.instances[graph], [start])[0] for graph, start in self.starts]
        )

    def tree_tours(self) -> Array:
        """For each tour, the length of the one that walks the graph's spanning tree."""
        lengths = [length_of(instance, tour) for instance, (_, tour) in zip(self.instances, self.trees)]
        return np.array([lengths[graph] for graph, _ in self.starts])


class Tsp(Task):
    """A formula's error is the mean scaled length of its tours on the training set."""

    length = 15
    races = checks_units = can_weigh = False
    all_starts = False

    def __init__(
        self,
        spec: TspSpec,
        primitives: Sequence[Primitive],
        train: TourSet,
        validation: TourSet,
        tests: list[Instance],
    ) -> None:
        super().__init__(spec, primitives)
        self.train, self.validation, self.tests = train, validation, tests
        self.work = 0.1 * sum(len(train.instances[graph]) ** 2 + 2000 for graph, _ in train.starts)

    def scorer(self, capacity: int) -> Bound:
        return self.train.scorer(self.primitives, capacity, self.races, self.checks_units)

    def validator(self, capacity: int) -> Bound:
        return self.validation.scorer(self.primitives, capacity)

    def error(self, program: Program) -> float:
        return float(np.mean(self.train.lengths(program) / self.train.scales))

    def _tidied(self, program: Program) -> Program:
        """Rounding decides ties, so the formula is simplified here, and then scored and exported as it is."""
        from gpforge_plugins.formulas.simplify.rewriting import tidy

        lengths, positive = self.validation.lengths(program), [True] * len(self.spec.inputs)
        return tidy(program, positive, lambda other: np.array_equal(self.validation.lengths(other), lengths))

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        best = candidates[0]
        if best.provisional:
            return super().finish(candidates)
        program = best.program.merged() if best.given else self._tidied(best.program)
        lengths, metrics, facts = self.validation.lengths(program), dict[str, float](), []
        metrics["validation_error"] = float(np.mean(lengths / self.validation.scales))
        baselines = {
            "nearest_neighbour": self.validation.lengths(NEAREST_NEIGHBOUR),
            "spanning_tree": self.validation.tree_tours(),
        }
        for name, others in baselines.items():
            ratio = metrics[f"over_{name}"] = float(np.mean((lengths + 1e-300) / (others + 1e-300)))
            metrics[f"beats_{name}"] = float(np.mean(lengths < others))
            change = f"{abs(ratio - 1):.1%} {'shorter' if ratio <= 1 else 'longer'}"
            summary = f"tours are {change}, over {len(lengths)} validation trials"
            facts.append((f"against {name.replace('_', ' ')}", summary))
        for instance in self.tests:
            _, found = comparison(program, instance, range(len(instance)) if self.all_starts else [0])
            metrics |= {f"{instance.name}.{name}": value for name, value in found.items()}
            facts.append((f"on {instance.name}", lengths_text(found, 6)))
        solution = Solution(program, self.error(program), program.size(), metrics=metrics, facts=facts)
        return Outcome(solution, None)


def _random_set(random: np.random.Generator, count: int, most: int, thesis: bool) -> TourSet:
    sizes = random.integers(3 if thesis else max(most // 3, 4), most + 1, count).tolist()
    instances = [random_instance(random, size, not thesis) for size in sizes]
    return TourSet(instances, [(graph, 0) for graph in range(count)], not thesis)


def _file_set(random: np.random.Generator, instances: list[Instance], thesis: bool) -> TourSet:
    """One tour says little, so each instance is toured from several cities; fewer if they are large."""
    affordable = int(5e6 / sum(len(instance) ** 2 for instance in instances))
    rounds = max(1, min(_STARTS_ON_FILES // len(instances), affordable))
    orders = [random.permutation(len(instance)) for instance in instances]
    starts = [
        (graph, int(order[turn % len(order)])) for turn in range(rounds) for graph, order in enumerate(orders)
    ]
    return TourSet(instances, starts[:4096], not thesis)


def load(options: Options) -> Tsp:
    """The task that the options describe."""
    thesis, random = options.preset == "thesis", np.random.default_rng([options.seed, 1])
    files, checks, tests = (
        [load_instance(file, options) for file in options[key] or ()] for key in ("files", "validate", "test")
    )
    brief = options.generations == 0
    count = options.graphs or (30 if thesis or brief else 384)
    most = options.cities or (50 if thesis else 120)
    train = _file_set(random, files, thesis) if files else _random_set(random, count, most, thesis)
    if checks or files:
        validation = _file_set(random, checks or files, thesis)
    else:
        validation = _random_set(random, 20 if thesis else max(count, 2), min(2 * most, 1000), thesis)
    drawable = (each for each in (*files, *tests) if each.rule != "EXPLICIT" and len(each) <= 1000)
    shown = next(drawable, random_instance(random, 100, False))
    title = (
        "A travelling salesman's heuristic: from the city y1, go to the unvisited y2 with the lowest score"
    )
    inputs = terminals.THESIS if thesis else terminals.ALL
    spec = TspSpec("tsp", title, "real", inputs, ["score"], {"points": shown.numbers.tolist()})
    functions = "add,sub,div,mul,cos,sin,min,max" if thesis else "add,sub,mul,div,min,max"
    task = Tsp(spec, find_primitives("real", options.functions or functions), train, validation, tests)
    apply_start(task, options, terminals.ALIASES)
    task.all_starts = options.all_starts
    if thesis:
        sizes = {"population": 300, "genes": 40, "generations": 100}
        task.defaults = {**sizes, "mutation_rate": 0.1, "crossover": "one-point", **PLAIN}
        return task
    task.races, task.checks_units = True, task.start is None
    task.constants = Constants(rate=0.3, low=0.0, high=1.0)
    task.can_weigh = task.start is None and {"add", "mul"} <= {p.name for p in task.primitives}
    task.specialist = "weigh" if task.can_weigh else None
    task.defaults = {"population": 100, "genes": 40, "function_rate": 0.6, "mutations": 3, "migrate": 20}
    task.defaults |= {"evaluations": int(np.clip(5e9 / task.work, 400, 200_000))}
    return task
