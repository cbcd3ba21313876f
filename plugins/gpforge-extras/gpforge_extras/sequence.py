"""A problem whose fitness is plain Python, and which has a driver of its own."""

import math

from gpforge.plugin import (
    Ask,
    Constants,
    Driver,
    InputError,
    Options,
    Program,
    Specification,
    Task,
    Verdict,
    find_primitives,
)


class SequenceSpec(Specification):
    def driver(self, language: str) -> Driver | None:
        if language != "python":
            return None
        return Driver(
            "gpforge_extras:sequence.py.j2", "python/function_harness.py.j2", "term", ("terms", "count")
        )

    def check(self, program: Program, ask: Ask) -> Verdict:
        """The export must give the user's own terms."""
        terms = self.data["terms"]
        answers = ask([[self.data["first"] + at] for at in range(len(terms))])
        found = [int(answer[0]) for answer in answers]
        return Verdict(found == terms, f"it gives {', '.join(map(str, found))}", len(terms))


class Sequence(Task):
    goal = 0.0
    length = 12
    work = 20_000.0
    constants = Constants(rate=0.4, pool=(1, 2, 3))

    def error(self, program: Program) -> float:
        pairs = enumerate(self.spec.data["terms"], self.spec.data["first"])
        return sum(math.log1p(abs(program.evaluate([n])[0] - term)) for n, term in pairs)


def load(options: Options) -> Task:
    try:
        terms = [int(word) for word in options.terms.split(",")]
    except (AttributeError, ValueError):
        raise InputError("sequence needs its first terms, such as 1,4,9,16") from None
    data = {"terms": terms, "first": options.first}
    spec = SequenceSpec("sequence", f"The sequence {options.terms}, ...", "int", ["n"], ["term"], data)
    task = Sequence(spec, find_primitives("int", "add,sub,mul,div"))
    task.defaults = {"evaluations": 40_000, "restart": 3000}
    return task
