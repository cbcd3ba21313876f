"""What a run consists of, and its way to and from the JSON of a run file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InputError
from gpforge._model.program import Program
from gpforge._plugins.registry import primitive_key, registry
from gpforge._tasks.specification import Specification
from gpforge._tasks.task import Solution


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    gpforge: str
    problem: str
    status: str
    """"finished", "interrupted", or "running" in a checkpoint."""
    solved: bool | None
    solved_at: int | None
    generations: int
    generation_size: int
    """Candidates in a generation, over all islands."""
    evaluations: int
    seconds: float
    options: dict[str, Any]
    given: list[str]
    files: dict[str, dict[str, str]]
    """For each input file as the user named it, its absolute "path" and its "sha256"."""
    plugins: dict[str, dict[str, str]]
    """For each part, such as "problem adder", the "package" that provided it and its "version"."""
    best: Solution
    front: list[Solution]
    history: list[dict[str, Any]]
    spec: Specification
    checkpoint: dict[str, Any] | None

    def to_json(self) -> dict[str, Any]:
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        record["best"] = _solution_to_json(self.best)
        record["front"] = [_solution_to_json(solution) for solution in self.front]
        record["spec"] = {field.name: getattr(self.spec, field.name) for field in fields(Specification)}
        return record

    def require(self, kind: str, key: str, path: Path | None) -> Any:
        return _require(self.plugins, kind, key, path)


def record_from_json(data: Mapping[str, Any], path: Path) -> RunRecord:
    try:
        for name, kind in _SHAPES.items():
            if not isinstance(data[name], kind):
                raise ValueError(f"{name} is {data[name]!r:.40}")
        problem = _require(data["plugins"], "problem", data["problem"], path)
        spec = (problem.specification or Specification)(**data["spec"])
        best, *front = (_solution_from_json(item) for item in (data["best"], *data["front"]))
        for solution in (best, *front):
            _check_program(solution.program, spec, data["plugins"], path)
        if not isinstance(data["options"]["seed"], int):
            raise ValueError("the seed is not a number")
        return RunRecord(**{**data, "spec": spec, "best": best, "front": front})
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the run file is damaged ({cause})", path) from None


_SHAPES: dict[str, Any] = {
    "status": str,
    "solved": bool | None,
    "generations": int,
    "evaluations": int,
    "seconds": int | float,
    "options": dict,
    "given": list,
    "files": dict,
    "plugins": dict,
    "history": list,
}


def _require(plugins: Mapping[str, Any], kind: str, key: str, path: Path | None) -> Any:
    if key in registry().records[kind]:
        return registry().records[kind][key]
    if f"{kind} {key}" not in plugins:
        raise ValueError(f"there is no {kind} {key!r}")
    package = plugins[f"{kind} {key}"]["package"]
    fault = next((p.fault for p in registry().plugins if p.package == package and p.fault), None)
    remedy = f"which is set aside: {fault}" if fault else "which is not installed"
    raise InputError(f"this run needs the {kind} {key} from the package {package}, {remedy}", path)


def _check_program(program: Program, spec: Specification, plugins: Mapping[str, Any], path: Path) -> None:
    if program.value_type != spec.value_type or len(program.outputs) != len(spec.outputs):
        raise ValueError("the program does not fit the problem")
    for at, node in enumerate(program.nodes):
        if node.op == "input" and not 0 <= node.value < len(spec.inputs):
            raise ValueError(f"node {at} reads input {node.value}, and there are {len(spec.inputs)}")
        if not node.is_terminal:
            primitive = _require(plugins, "primitive", primitive_key(spec.value_type, node.op), path)
            if len(node.args) != primitive.arity:
                raise ValueError(f"node {at} gives {node.op} {len(node.args)} arguments")


def _solution_to_json(solution: Solution) -> dict[str, Any]:
    return {**vars(solution), "program": solution.program.to_json()}


def _solution_from_json(data: Mapping[str, Any]) -> Solution:
    return Solution(
        Program.from_json(data["program"]),
        math.inf if data["error"] is None else float(data["error"]),
        int(data["size"]),
        metrics=dict(data["metrics"]),
        facts=[(str(label), str(text)) for label, text in data["facts"]],
        data=dict(data["data"]),
    )
