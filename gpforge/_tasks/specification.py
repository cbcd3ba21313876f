"""What a run keeps of its problem: enough to show, export, verify and apply a program."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TextIO

import numpy as np
from numpy.typing import NDArray

from gpforge._basics.errors import InputError
from gpforge._basics.options import Options
from gpforge._codegen.formula_text import equations, sympy_text
from gpforge._model.program import Program
from gpforge._tasks.checks import Ask, Cases, Verdict, compare, model_cases, varied_inputs

if TYPE_CHECKING:
    from gpforge._tasks.task import Solution


@dataclass(frozen=True)
class Driver:
    """Templates that turn a bare function into a complete program in one language.

    `template` is the export. `harness` reads questions from standard input and prints the export's
    answers, for `Specification.check`. Each is "package:path", or a path among the built-in templates.
    """

    template: str
    harness: str
    function: str
    """The default name of the function that callers use."""
    words: tuple[str, ...] = ()
    """Identifiers that the template uses, and that inputs and temporaries must not take."""


@dataclass(frozen=True)
class Figure:
    """A picture for the report, as an SVG element."""

    title: str
    svg: str


@dataclass
class Specification:
    """Usable as it is for a bare function. Subclasses add behaviour only, and keep their facts in `data`.

    `name` is the default name of exported files, and `title` says in a line what is computed. `data`
    is stored in the run file, so it holds only what JSON can.
    """

    name: str
    title: str
    value_type: str
    inputs: Sequence[str]
    outputs: Sequence[str]
    data: dict[str, Any] = field(default_factory=dict)

    needs_exact: ClassVar[bool] = False
    """Whether an unsolved run is exported only with --allow-inexact."""

    def default_format(self) -> str:
        """What `verify` exports when it is given no file and no format."""
        return "verilog" if self.value_type == "bit" else "c"

    def resuming(self, earlier: Specification) -> Specification:
        """What a resumed run keeps: by default this one, which was loaded afresh, and not the run file's."""
        return self

    def driver(self, language: str) -> Driver | None:
        """The templates of a complete program in a language such as C or Python; None for a bare function."""
        return None

    def simplify(self, program: Program) -> Program:
        """The form to export, which must behave as `program` does."""
        return program.merged()

    def formula(self, program: Program) -> str | None:
        """The program as text that SymPy parses; None for a circuit, or if a primitive has no such form."""
        return sympy_text(program, self.inputs)

    def describe(self, program: Program) -> list[str]:
        """The program as lines for a person."""
        return equations(program, self.inputs, self.outputs, self.digits(program))

    def digits(self, program: Program) -> int:
        """The significant digits with which to print the program's constants for a person."""
        return 6

    def constants(self, program: Program) -> dict[str, dict[str, float | None]]:
        """The "value" and the "standard_error" of each constant that was fitted to data, by its name."""
        return {}

    def predict(self, program: Program, rows: Any) -> NDArray[Any]:
        """For `Run.predict`: a result for each row of inputs, or a row of results if there are several outputs."""
        results = np.array([program.evaluate(row) for row in rows])
        return results[:, 0] if results.shape[1:] == (1,) else results

    def forecast(self, program: Program, rows: Any, steps: int) -> NDArray[Any]:
        """For `Run.forecast`: the next values of the series in `rows`."""
        raise InputError(f"there is no series to forecast in this problem ({self.title})")

    def front_columns(self, solution: Solution) -> dict[str, str]:
        """What the table of the front shows of a solution, by heading; by default its size, error and formula."""
        return {}

    def cases(self, program: Program) -> Cases:
        """What an export must compute. By default, what the reference evaluator does on varied inputs."""
        return model_cases(program, varied_inputs(self.value_type, len(self.inputs)))

    def check(self, program: Program, ask: Ask) -> Verdict:
        """Question a running C or Python export. With a driver, the questions are its harness's."""
        cases = self.cases(program)
        return compare(self, cases, ask(cases.inputs.tolist()))

    def apply(self, program: Program, file: str, options: Options, out: TextIO) -> str | None:
        """For `gpforge apply`: write the result for the user's file to `out`, and return any remark."""
        raise InputError(f"apply does not work on this problem ({self.title})")

    def pinned_options(self) -> dict[str, Any]:
        """For `resume`: options that make the problem load with these inputs again, whatever it would guess now."""
        return {}

    def play(self, program: Program, ask: Callable[[str], str], say: Callable[[str], None]) -> None:
        """For `gpforge play`: play one game against a person."""
        raise InputError(f"there is no game to play in this problem ({self.title})")

    def figures(
        self, best: Solution, front: Sequence[Solution], history: Sequence[Mapping[str, Any]]
    ) -> list[Figure]:
        """The pictures that suit the problem, for the report."""
        return []


@dataclass(frozen=True)
class Export:
    """All that an exporter gets. It prints `program`, the simplified form of `model`, which was scored."""

    program: Program
    model: Program
    spec: Specification
    _: KW_ONLY
    name: str | None = None
    """The user's --name, which may not be an identifier."""
    header: tuple[str, ...] = ()
    """Lines for the comment at the top. They may hold users' text, so escape them."""
    options: Options = field(default_factory=lambda: Options({}))
    data: Mapping[str, Any] = field(default_factory=dict)
    """The `data` of the solution that is exported."""
    front: Sequence[Solution] = ()
    """The run's best program at each size, if it kept those."""
    metrics: Mapping[str, Any] = field(default_factory=dict)
    """The `metrics` of the solution that is exported."""
    file: Path | None = None
    """Where the export is being written, if that is a file."""
    content: str | bytes | None = None
    """For an exporter's `companions`: what its `render` gave, if that has been called."""
