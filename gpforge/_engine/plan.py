"""Turns the user's options into a loaded task, a choice of plugins and a value for every option."""

import secrets
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpforge._basics.common_options import SEARCH
from gpforge._basics.errors import InputError, InputWarning, unknown
from gpforge._basics.options import Option, Options, flag_of, resolve
from gpforge._plugins.records import Algorithm, Problem, Representation
from gpforge._plugins.registry import Plugin, primitive_key, registry
from gpforge._tasks.search import Island, Search
from gpforge._tasks.task import Task

_DEFAULT_EVALUATIONS = 1_000_000


@dataclass(frozen=True)
class Plan:
    """A loaded task and a value for every option: all that decides a run's result."""

    problem: str
    options: Options
    task: Task

    @property
    def declared(self) -> tuple[Option, ...]:
        return declared_options(self.problem, self.options.representation, self.options.algorithm)

    def search(self, number: int) -> Search:
        """One island's search, with its kernels compiled."""
        representation = registry().find("representation", self.options.representation)
        algorithm: Algorithm = registry().find("algorithm", self.options.algorithm)
        if number == 0 and not registry().owners["representation", representation.name].built_in:
            from gpforge._engine.encoding_check import encoding_fault

            if fault := encoding_fault(representation.build(self.task, self.options), self.task, 20):
                raise InputError(f"the representation {representation.name} is faulty: {fault}")
        search = algorithm.build(Island(self.task, representation, self.options, number))
        search.advance(0, 0)
        return search

    def plugins(self) -> dict[tuple[str, str], Plugin]:
        """Who provides each part of this run."""
        parts = [("problem", self.problem)]
        parts += [(kind, self.options[kind]) for kind in ("representation", "algorithm")]
        parts += [("primitive", primitive_key(p.value_type, p.name)) for p in self.task.primitives]
        return {part: registry().owners[part] for part in parts if part in registry().owners}


def declared_options(problem: str, representation: str, algorithm: str) -> tuple[Option, ...]:
    found = registry().find
    return (
        *SEARCH,
        *found("representation", representation).options,
        *found("algorithm", algorithm).options,
        *found("problem", problem).options,
    )


def search_options() -> dict[str, list[tuple[str, Option]]]:
    """Each option of any representation or algorithm, with the plugins that declare it."""
    owners: dict[str, list[tuple[str, Option]]] = {}
    for owner, option in registry().options("representation", "algorithm"):
        owners.setdefault(option.name, []).append((owner, option))
    return owners


def make_plan(name: str, given: Mapping[str, Any]) -> Plan:
    """The plan for the problem `name`. The user's options win over the plugins' suggestions."""
    problem: Problem = registry().find("problem", name)
    given = {key: value for key, value in given.items() if value is not None}
    seed = {"seed": secrets.randbelow(1_000_000)}
    early = resolve((*SEARCH, *problem.options), given, seed)
    _check_before_loading(problem, early, given)
    task = problem.load(early)
    _check_task(problem, task)
    representation, layers = _representation(task, early)
    suggested = {key: value for layer in layers for key, value in layer.items()}
    named = early.representation or early.preset
    chosen = early.algorithm or (None if named else task.specialist) or suggested.get("algorithm")
    algorithm: Algorithm = registry().find("algorithm", chosen or registry().default("algorithm"))
    of_genomes = sorted(given.keys() & {"representation", *(o.name for o in representation.options)})
    if of_genomes and not algorithm.uses_genomes:
        if early.algorithm or early.representation:
            raise InputError(f"{algorithm.name} uses no genome, so {flag_of(of_genomes[0])} does not apply")
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were given just now.
            return make_plan(name, {**given, "representation": representation.name})
    declared = declared_options(name, representation.name, algorithm.name)
    for key in sorted(given.keys() - {option.name for option in declared}):
        owners = " or ".join(owner for owner, _ in search_options()[key])
        using = f"this run uses {representation.name} with {algorithm.name}"
        raise InputError(f"{flag_of(key)} is an option of {owners}, and {using}")
    choices = {"representation": representation.name, "algorithm": algorithm.name}
    options = resolve(
        declared,
        given,
        seed,
        {"evaluations": _DEFAULT_EVALUATIONS},
        *layers,
        algorithm.defaults(task),
        choices,
    )
    return Plan(name, options, task)


def restore_plan(name: str, options: Options, pinned: Mapping[str, Any]) -> Plan:
    """The plan of an earlier run, whatever the defaults have become since."""
    problem: Problem = registry().find("problem", name)
    values = options.to_dict()
    given = {key: values[key] for key in options.given if key in values} | dict(pinned)
    task = problem.load(resolve((*SEARCH, *problem.options), given, {"seed": options.seed}))
    declared = declared_options(name, options.representation, options.algorithm)
    return Plan(name, Options(resolve(declared, values).to_dict(), options.given), task)


def _representation(task: Task, early: Options) -> tuple[Representation, list[Mapping[str, Any]]]:
    """The representation, and the layers of defaults: the task's win only if they were meant for it."""
    meant = task.defaults.get("representation", registry().default("representation"))
    representation: Representation = registry().find("representation", early.representation or meant)
    if representation.name == meant:
        return representation, [representation.defaults(task), task.defaults]
    own = {option.name for option in representation.options}
    general = {key: value for key, value in task.defaults.items() if key not in own}
    return representation, [general, representation.defaults(task)]


def _check_before_loading(problem: Problem, early: Options, given: Mapping[str, Any]) -> None:
    known = [*early.to_dict(), *search_options()]
    for key in sorted(given.keys() - set(known)):
        raise InputError(f"{problem.name}: " + unknown("option", key, known))
    for kind in ("representation", "algorithm"):
        if early[kind] is not None:
            registry().find(kind, early[kind])
    if early.preset is not None and early.preset not in problem.presets:
        if not problem.presets:
            raise InputError(f"{problem.name} has no presets")
        raise InputError(unknown("preset", early.preset, problem.presets))
    if early.start is not None and not problem.starts:
        raise InputError(f"--start does not apply to {problem.name}")


def _check_task(problem: Problem, task: Task) -> None:
    if not isinstance(task, Task):
        raise InputError(f"the problem {problem.name} gave {type(task).__name__}, where a Task was expected")
    if not task.spec.outputs or not any(primitive.arity for primitive in task.primitives):
        raise InputError(f"the problem {problem.name} needs an output, and a primitive that takes arguments")
    if not task.spec.inputs and all(primitive.arity for primitive in task.primitives):
        raise InputError(f"the problem {problem.name} has no inputs")
    for primitive in task.primitives:
        if primitive.name not in registry().by_type.get(task.spec.value_type, {}):
            raise InputError(f"the primitive {primitive.name} is not declared by any gpforge_primitives hook")
