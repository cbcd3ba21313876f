"""`evolve`, `load` and `resume`."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpforge._basics.common_options import BUDGETS, SEARCH, take_placement
from gpforge._basics.errors import InputError, InputWarning, Interrupted
from gpforge._basics.files import StrPath, digest, exclusive, unused_name
from gpforge._basics.options import Options, flag_of, resolve
from gpforge._engine.config import read_config
from gpforge._engine.islands import Progress
from gpforge._engine.plan import declared_options, make_plan, restore_plan
from gpforge._runs import runfile
from gpforge._runs.run import Run
from gpforge._runs.run_record import RunRecord, record_from_json
from gpforge._runs.supervisor import Supervisor


def evolve(
    problem: str | None = None,
    /,
    *,
    out: StrPath | None = None,
    config: StrPath | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Run:
    """Search for a program. The options are the command line's: `address_bits=3` is `--address-bits 3`.

    With `out`, a file or a folder, the run is saved there, and checkpointed as it goes. `progress` is
    called a few times a second. Ctrl-C saves the run and raises `Interrupted`.
    """
    problem, options = read_config(config, problem, options)
    placement = take_placement(options)
    plan = make_plan(problem, options)
    path = None if out is None else _destination(out, plan.problem)
    with contextlib.nullcontext() if path is None else _replacing(path):
        return _result(Supervisor(plan, path, progress).run(placement), path)


def load(path: StrPath | None = None) -> Run:
    """Open a run file; by default the newest one in gpforge-runs/."""
    found = runfile.newest() if path is None else Path(path)
    return Run(record_from_json(runfile.read(found), found), found)


def resume(
    path: StrPath | None = None, /, *, progress: Callable[[Progress], None] | None = None, **options: Any
) -> Run:
    """Go on with a saved run, to the result that an unbroken run gives.

    To extend it, pass `generations` or `evaluations` as the new total, or `time` as seconds from now.
    `jobs` and `scheduler` may differ from before. Values that were passed in memory must be passed again.
    """
    found = runfile.newest() if path is None else Path(path)
    load(found)
    options = {name: value for name, value in options.items() if value is not None}
    placement = take_placement(options)
    with exclusive(found):
        earlier = record_from_json(runfile.read(found), found)
        if earlier.status == "finished" and not options.keys() & set(BUDGETS):
            hint = "to extend it, give --time, --generations or --evaluations"
            warnings.warn(f"{found} has finished; {hint}", InputWarning, 2)
            return Run(earlier, found)
        plan = restore_plan(
            earlier.problem, _resumed_options(earlier, options, found), earlier.spec.pinned_options()
        )
        if len(plan.task.spec.inputs) != len(earlier.spec.inputs):
            raise InputError("cannot resume, because the input now gives the program other inputs", found)
        return _result(Supervisor(plan, found, progress).run(placement, earlier), found)


def _result(record: RunRecord, path: Path | None) -> Run:
    run = Run(record, path)
    if record.status == "interrupted":
        raise Interrupted(run)
    return run


def _destination(out: StrPath, problem: str) -> Path:
    is_folder = os.path.isdir(out) or os.fspath(out).endswith(("/", os.sep))
    path = runfile.new_path(problem, Path(out)) if is_folder else Path(out)
    if os.path.exists(path) and os.path.getsize(path) and not runfile.is_run_file(path):
        raise InputError("this file exists and is not a run file; choose another --out", path)
    return path


@contextlib.contextmanager
def _replacing(path: Path) -> Any:
    """Hold `path` for a new run. An earlier run there is moved aside, and back if the new one fails."""
    with exclusive(path):
        kept = unused_name(path) if runfile.is_run_file(path) else None
        if kept is not None:
            path.rename(kept)
        try:
            yield
        finally:
            if kept is not None and not path.exists():
                kept.rename(path)
            elif kept is not None:
                warnings.warn(f"the run that was in {path} is now in {kept}", InputWarning, 2)


def _resumed_options(earlier: RunRecord, new: dict[str, Any], path: Path) -> Options:
    values = dict(earlier.options)
    try:
        for kind in ("representation", "algorithm"):
            earlier.require(kind, values[kind], path)
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        raise InputError(f"the run file is damaged ({error})", path) from None
    budget = {name: new.pop(name) for name in BUDGETS if name in new}
    for option in declared_options(earlier.problem, values["representation"], values["algorithm"]):
        if option.type is object and option.name in earlier.given:
            if option.name not in new:
                raise InputError(f"this run was given {option.name} in Python; pass it to resume too", path)
            values[option.name] = new.pop(option.name)
        elif option.file and values.get(option.name) is not None:
            names = values[option.name] if option.multiple else [values[option.name]]
            found = [_unchanged_file(name, earlier, path) for name in names]
            values[option.name] = found if option.multiple else found[0]
    for name in new:
        raise InputError(f"{flag_of(name)} cannot change when a run resumes")
    given = set(earlier.given)
    if budget:
        values |= _extended(earlier, resolve(SEARCH, budget))
        given = given - set(BUDGETS) | budget.keys()
    return Options(values, given)


def _extended(earlier: RunRecord, budget: Options) -> dict[str, Any]:
    for name in ("generations", "evaluations"):
        done = getattr(earlier, name)
        if budget[name] is not None and budget[name] < done + (earlier.status == "finished"):
            raise InputError(f"{flag_of(name)} is the new total, and the run has already made {done:,}")
    seconds = None if budget.time is None else earlier.seconds + budget.time
    return {"generations": budget.generations, "evaluations": budget.evaluations, "time": seconds}


def _unchanged_file(name: str, earlier: RunRecord, path: Path) -> str:
    """Where an input file is now: as it was named, or else where it was then."""
    if name not in earlier.files:
        return name
    if name == "-":
        if sys.stdin is not None and not sys.stdin.isatty() and digest(name) == earlier.files[name]["sha256"]:
            return name
        raise InputError(
            "cannot resume, because the run read standard input; pipe the same data to resume", path
        )
    places = [place for place in (name, earlier.files[name]["path"]) if os.path.isfile(place)]
    for place in places:
        if digest(place) == earlier.files[name]["sha256"]:
            return place
    state = "has changed since the run began" if places else "is missing"
    raise InputError(f"cannot resume, because the input file {name} {state}", path)
