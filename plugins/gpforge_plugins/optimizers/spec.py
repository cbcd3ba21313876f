"""An evolved optimiser: what its exports must do, and its use on other inner problems.

Kernels and SciPy are imported where they are used, so that showing or exporting a run starts quickly.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from gpforge.charts import Series, chart
from gpforge.plugin import Ask, Driver, Figure, Options, Program, Solution, Specification, Verdict
from gpforge_plugins.exporters.drivers import built_in_driver

_WORDS = (
    "f lower upper seed n best rng box sigma value population generation initialize select crossover mutate"
)
_LONGEST_LISTING = 24
_CHECKS = (("sphere", 5), ("rastrigin", 5), ("sphere", 2))
_CHECK_RUNS = 30
_SIGNIFICANCE = 1e-5


class OptimizerSpec(Specification):
    """`data` holds the generations, the instructions, the dimensions, and how mutation and results are reckoned."""

    def driver(self, language: str) -> Driver | None:
        return built_in_driver("optimizer", language, "minimize", _WORDS)

    def describe(self, program: Program) -> list[str]:
        lines = [line for line in super().describe(program) if len(set(line.split(" = "))) > 1]
        more = f"... and {len(lines) - _LONGEST_LISTING} more lines; 'gpforge export --python --out -' has them all"
        heading = f"In each of {self.data['generations']} generations, all at once:"
        repeats = [heading] if len(self.outputs) > 1 else []
        return repeats + lines[:_LONGEST_LISTING] + [more] * (len(lines) > _LONGEST_LISTING)

    def _fault(self, program: Program, ask: Ask, name: str, dimensions: int) -> str | None:
        """How the export differs from the engine on one test function, if it does."""
        from scipy.stats import mannwhitneyu

        from gpforge_plugins.optimizers.functions import FUNCTIONS, RASTRIGIN
        from gpforge_plugins.optimizers.inner import NAMES, Inner, results_of

        inner, setup = Inner(name, NAMES[name]), {**self.data, "dimensions": dimensions, "shifted": False}
        ours, evaluations = results_of(program, inner, setup, self.data["generations"], 4 * _CHECK_RUNS, 0)
        bound = FUNCTIONS[inner.function].bound
        questions = [[inner.function == RASTRIGIN, dimensions, bound, seed] for seed in range(_CHECK_RUNS)]
        answers = np.array(ask([list(map(float, question)) for question in questions]))
        if answers.shape != (_CHECK_RUNS, 4):
            return f"it gave {len(answers)} of {_CHECK_RUNS} answers"
        claimed, actual, farthest, calls = answers.T
        if not np.array_equal(claimed, actual) or not (farthest <= bound).all():
            return "it returns a point out of bounds, or a value that is not the point's"
        if not (calls == evaluations).all():
            return f"it calls f {calls[0]:g} times, and the engine {evaluations}"
        if not mannwhitneyu(claimed, ours).pvalue > _SIGNIFICANCE:
            return f"its median result is {np.median(claimed):.4g}, and the engine's {np.median(ours):.4g}"
        return None

    def check(self, program: Program, ask: Ask) -> Verdict:
        """An export has random numbers of its own, so its results are compared with the engine's by a rank test."""
        for name, dimensions in _CHECKS:
            if fault := self._fault(program, ask, name, dimensions):
                return Verdict(False, f"on {name} {fault}")
        count = len(_CHECKS) * _CHECK_RUNS
        message = f"over {count} runs it makes the engine's number of calls"
        return Verdict(True, f"{message}, and its results cannot be told from the engine's", count)

    def apply(self, program: Program, file: str, options: Options, out: TextIO) -> str | None:
        from gpforge_plugins.optimizers.comparison import RIVALS, RUNS, compare
        from gpforge_plugins.optimizers.inner import inner_problem

        inner = inner_problem(file, options, 0)
        found = compare(program, inner, self.data, 0)
        out.write("algorithm,mean,deviation\n")
        for key, label in {"evolved": "evolved", **RIVALS}.items():
            out.write(f"{label},{found[key]:.10g},{found[f'{key}_deviation']:.10g}\n" if key in found else "")
        return f"{RUNS} runs each; the evolved algorithm makes {found['evaluations']:,} evaluations in one"

    def figures(
        self, best: Solution, front: Sequence[Solution], history: Sequence[Mapping[str, Any]]
    ) -> list[Figure]:
        if not history:
            return []
        generations = [point["generation"] for point in history]
        series = [
            Series(name.capitalize(), generations, [point[name] for point in history], "steps")
            for name in ("initialize", "select", "crossover", "mutate")
        ]
        return [Figure("Operators in the best algorithm", chart(series, "generation", "count"))]
