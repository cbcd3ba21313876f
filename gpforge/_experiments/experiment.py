"""Independent seeded runs, over a grid of options."""

import contextlib
import itertools
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from gpforge._basics.common_options import RUNS, take_placement
from gpforge._basics.errors import InexactError, InputError, InputWarning
from gpforge._basics.files import StrPath, exclusive
from gpforge._basics.machine import available_cores
from gpforge._basics.options import Options, flag_of
from gpforge._engine.config import read_config
from gpforge._engine.plan import make_plan
from gpforge._experiments.journal import Journal, key_of
from gpforge._experiments.results import Experiment
from gpforge._runs.supervisor import Supervisor, input_files, on_signal
from gpforge._version import VERSION

_KEPT = ("solved", "solved_at", "generations", "generation_size", "evaluations", "seconds")


class Job(NamedTuple):
    problem: str
    options: dict[str, Any]


class _Cancelled(Exception):
    pass


def run_job(job: Job, check: Callable[[Any], None] | None = None, threads: int = 1) -> dict[str, Any]:
    """What an experiment keeps of one run. Only a run that is alone in its process may have several threads."""
    clock = time.thread_time if threads == 1 else time.process_time
    started = clock()
    run = _summary_of(job, check, Options({"jobs": threads, "scheduler": None}))
    return run | {"processor_seconds": clock() - started}


def _summary_of(job: Job, check: Callable[[Any], None] | None, placement: Options) -> dict[str, Any]:
    try:
        record = Supervisor(make_plan(*job), None, check, keeps_state=False).run(placement)
    except InexactError:
        nothing = dict.fromkeys(_KEPT, 0) | {"solved": False, "solved_at": None}
        return {"seed": job.options["seed"], "error": None, "size": 0, **nothing, "metrics": {}}
    scores = {"seed": job.options["seed"], "error": record.best.error, "size": record.best.size}
    metrics = {name: value for name, value in record.best.metrics.items() if isinstance(value, int | float)}
    return scores | {name: getattr(record, name) for name in _KEPT} | {"metrics": metrics}


def _on_threads(jobs: Mapping[str, Job], count: int) -> Generator[tuple[str, dict[str, Any]], None, None]:
    cancelled = threading.Event()

    def check(_: Any) -> None:
        if cancelled.is_set():
            raise _Cancelled

    with ThreadPoolExecutor(count, "gpforge") as pool:
        threads = count if len(jobs) == 1 else 1
        futures = {pool.submit(run_job, job, check, threads): key for key, job in jobs.items()}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _interrupt() -> None:
    raise KeyboardInterrupt


def run_points(
    points: Sequence[tuple[Job, int]],
    placement: Options,
    journal_path: Path | None,
    progress: Callable[[int, int], None] | None,
) -> list[list[dict[str, Any]]]:
    """Each point's runs, from its seed upwards. Every point is checked before any run starts."""
    jobs: dict[str, Job] = {}
    keys, files = [], dict[str, Any]()
    for (problem, options), runs in points:
        plan = make_plan(problem, options)
        plan.search(0)
        files |= (own := input_files(plan))
        in_memory = any(option.type is object and option.name in options for option in plan.declared)
        if in_memory and journal_path is not None:
            raise InputError("an experiment on values in memory cannot be kept in a file; leave out `out`")
        digests = [file["sha256"] for file in own.values()]
        settings = plan.options.to_dict() | {"seed": None, "files": digests}
        seeds = range(plan.options.seed, plan.options.seed + runs)
        keys.append([key_of(VERSION, problem, settings, sorted(plan.options.given), seed) for seed in seeds])
        jobs |= {key: Job(problem, {**options, "seed": seed}) for key, seed in zip(keys[-1], seeds)}
    with contextlib.nullcontext() if journal_path is None else exclusive(journal_path), on_signal(_interrupt):
        journal = Journal(journal_path)
        waiting = {key: job for key, job in jobs.items() if key not in journal.runs}
        if len(waiting) < len(jobs):
            kept = f"{len(jobs) - len(waiting):,} of {len(jobs):,} runs are taken from {journal_path}"
            warnings.warn(f"{kept}; delete it to make them again", InputWarning, 2)
        if placement.scheduler is None:
            results = _on_threads(waiting, placement.jobs or available_cores())
        else:
            from gpforge._engine.cluster import run_on_cluster

            results = run_on_cluster(placement.scheduler, run_job, waiting, files)
        with contextlib.closing(results), warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # The checks above gave each of them once.
            for done, (key, run) in enumerate(results, len(jobs) - len(waiting) + 1):
                journal.add(key, run)
                if progress is not None:
                    progress(done, len(jobs))
    return [[journal.runs[key] for key in row] for row in keys]


def experiment(
    problem: str | None = None,
    /,
    *,
    runs: int = 10,
    vary: Mapping[str, Sequence[Any]] | None = None,
    out: StrPath | None = None,
    config: StrPath | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Experiment:
    """Make `runs` runs, with seeds from `seed` (by default 1) upwards, at each combination of the `vary` values.

    With `out`, finished runs are kept in that file, and a repeated call goes on from them.
    `progress(done, total)` is called after each run.
    """
    problem, options = read_config(config, problem, options)
    vary = {name.replace("-", "_"): values for name, values in (vary or {}).items()}
    placement = take_placement(options)
    for name, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise InputError(f"--vary needs a list of values for {flag_of(name)}, such as {name}=1,2,3")
    settings = [dict(zip(vary, values)) for values in itertools.product(*vary.values())]
    points = [(Job(problem, {"seed": 1, **options, **setting}), RUNS.parse(runs)) for setting in settings]
    results = run_points(points, placement, None if out is None else Path(out), progress)
    return Experiment(
        problem, [{name: _as_number(value) for name, value in s.items()} for s in settings], results
    )


def _as_number(value: Any) -> Any:
    for kind in (int, float) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            return kind(value)
    return value
