"""An evolved test function, which exports as any formula does."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpforge.charts import Series, chart
from gpforge.codegen import model_cases, varied_inputs
from gpforge.plugin import Cases, Figure, Program, Solution, Specification

_DOMAIN = np.linspace(0, 1, 401)[:, None]


class TestFunctionSpec(Specification):
    """`data` holds the two algorithms' names, their steps and their tries."""

    def cases(self, program: Program) -> Cases:
        return model_cases(program, np.vstack([_DOMAIN, varied_inputs("real", 1, 100)]))

    def simplify(self, program: Program) -> Program:
        from gpforge_plugins.formulas.simplify.rewriting import behaves_like, simplify

        return simplify(program, 1, behaves_like(program, self.cases(program).inputs))

    def figures(
        self, best: Solution, front: Sequence[Solution], history: Sequence[Mapping[str, Any]]
    ) -> list[Figure]:
        curve = Series("", _DOMAIN[:, 0].tolist(), self.predict(best.program, _DOMAIN).tolist(), "line")
        return [Figure("The function", chart([curve], "x", "f(x)"))]
