"""A finished or saved run, and all that can be done with it."""

import io
import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InputError
from gpforge._basics.files import StrPath, exclusive, write_atomically
from gpforge._basics.options import flag_of, resolve_strictly
from gpforge._model.program import Program
from gpforge._plugins.registry import registry
from gpforge._runs import exporting, runfile
from gpforge._runs.run_record import RunRecord
from gpforge._runs.summary import summary
from gpforge._tasks.checks import Verdict
from gpforge._tasks.specification import Specification
from gpforge._tasks.task import Solution


class Run:
    """The result of `evolve`, `resume` or `load`."""

    def __init__(self, record: RunRecord, path: Path | None) -> None:
        self._record = record
        self.path = path
        """The run file; None until the run is saved."""

    def __repr__(self) -> str:
        return f"<Run {self.problem}: error {self.error:.6g}, size {self.size}>"

    def __str__(self) -> str:
        """What `gpforge show` prints."""
        return "\n".join(summary(self._record, self.path))

    @property
    def problem(self) -> str:
        """The problem's name, as `evolve` takes it."""
        return self._record.problem

    @property
    def options(self) -> Mapping[str, Any]:
        """The value of every option, defaults and the seed included."""
        return dict(self._record.options)

    @property
    def solved(self) -> bool | None:
        """Whether the program is exact; None where there is no exact answer."""
        return self._record.solved

    @property
    def error(self) -> float:
        """The result's error, in the problem's own measure; lower is better."""
        return self._record.best.error

    @property
    def size(self) -> int:
        """Gates, for a circuit; otherwise operations."""
        return self._record.best.size

    @property
    def metrics(self) -> Mapping[str, Any]:
        """The problem's own measurements, such as a circuit's depth or a formula's test score."""
        return self._record.best.metrics

    @property
    def program(self) -> Program:
        """The result, as straight-line code."""
        return self._record.best.program

    @property
    def formula(self) -> str | None:
        """A string that SymPy parses; None for a circuit."""
        return self.spec.formula(self.program)

    @property
    def front(self) -> Sequence[Solution]:
        """The best program at each size, smallest first, where the search keeps them."""
        return tuple(self._record.front)

    @property
    def history(self) -> Sequence[Mapping[str, Any]]:
        """A point each time that the best changed: generation, evaluations, seconds, error and size."""
        return tuple(self._record.history)

    @property
    def evaluations(self) -> int:
        """How many candidates were scored, over all islands."""
        return self._record.evaluations

    @property
    def seconds(self) -> float:
        """Time spent searching, without reading the input or compiling."""
        return self._record.seconds

    @property
    def spec(self) -> Specification:
        """What the run keeps of its problem, such as the names of the inputs and outputs."""
        return self._record.spec

    @property
    def command(self) -> str:
        """The command line that repeats the run."""
        values, words = self._record.options, ["gpforge", "evolve", self.problem]
        positional = {o.name for o in registry().find("problem", self.problem).options if o.positional}
        for name in sorted({*self._record.given, "seed"}, key=lambda name: (name not in positional, name)):
            for value in values[name] if isinstance(values[name], list | tuple) else [values[name]]:
                if isinstance(value, bool):
                    words.append(flag_of(name if value else f"no_{name}"))
                elif value is not None:
                    words += [str(value)] if name in positional else [flag_of(name), str(value)]
        return shlex.join(words)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        record = self._record
        names = ("problem", "solved", "error", "size", "evaluations", "seconds", "formula", "metrics")
        result = {"run": self.path and str(self.path), "seed": record.options["seed"]}
        result |= {name: getattr(self, name) for name in names}
        result |= {"status": record.status, "generations": record.generations, "solved_at": record.solved_at}
        if result["formula"] is not None:
            result["constants"] = self.spec.constants(self.program)
        result["front"] = [
            {
                "pick": n,
                "size": s.size,
                "error": s.error,
                "formula": self.spec.formula(s.program),
                **s.metrics,
            }
            for n, s in enumerate(record.front, 1)
        ]
        return runfile.plain(result)

    def save(self, path: StrPath | None = None) -> Path:
        """Write the run file; by default under a new name in gpforge-runs/."""
        target = runfile.new_path(self.problem) if path is None else Path(path)
        if target.exists() and not runfile.is_run_file(target):
            raise InputError("this file exists and is not a run file", target)
        with exclusive(target):
            write_atomically(target, runfile.dumps(self._record.to_json()), locked=True)
        self.path = target
        return target

    def source(self, format: str, **options: Any) -> str | bytes:
        """The export, as text unless the format is binary. The options are those of `gpforge export`."""
        exporter, export = exporting.prepare(self._record, format, options)
        return exporter.render(export)

    def export(self, format: str, out: StrPath | None = None, **options: Any) -> Path:
        """Write the export to `out`, or under its own name in the current folder, and return its path."""
        return exporting.write(self._record, format, out, options)[0]

    def verify(self, file: StrPath | None = None, *, format: str | None = None, **options: Any) -> Verdict:
        """Compile or simulate an exported file, or else a fresh export, and check it."""
        return exporting.verify(self._record, None if file is None else Path(file), format, options)

    def report(self) -> str:
        """What `gpforge report` writes: a self-contained HTML page."""
        from gpforge._runs.report import report

        return report(self._record, self.command)

    def predict(self, rows: Any, *, pick: int | None = None) -> Any:
        """An array of the program's results, for rows of inputs in the order of `spec.inputs`."""
        return self.spec.predict(exporting.picked(self._record, pick).program, rows)

    def forecast(self, rows: Any, steps: int, *, pick: int | None = None) -> Any:
        """For a run with `lags`: an array of the `steps` values that follow the series in `rows`."""
        return self.spec.forecast(exporting.picked(self._record, pick).program, rows, steps)

    def apply(self, file: StrPath, *, pick: int | None = None, **options: Any) -> str:
        """What `gpforge apply` writes for an input file."""
        return self._apply(file, pick, options)[0]

    def _apply(self, file: StrPath, pick: int | None, given: Mapping[str, Any]) -> tuple[str, str | None]:
        declared = registry().find("problem", self.problem).apply_options
        options, out = resolve_strictly(declared, given, self.problem), io.StringIO()
        remark = self.spec.apply(exporting.picked(self._record, pick).program, os.fspath(file), options, out)
        return out.getvalue(), remark
