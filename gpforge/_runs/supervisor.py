"""Runs the engine from a start or a checkpoint, with signals, checkpoints and progress around it."""

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InexactError, InputError, InputWarning
from gpforge._basics.files import digest, has_read_standard_input, write_atomically
from gpforge._basics.machine import available_cores
from gpforge._basics.options import Options
from gpforge._engine.islands import Engine, Progress, Workers
from gpforge._engine.plan import Plan
from gpforge._engine.threads import Threads
from gpforge._runs import runfile
from gpforge._runs.run_record import RunRecord
from gpforge._tasks.search import Candidate
from gpforge._tasks.task import Outcome
from gpforge._version import VERSION

_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.03
"""Large populations are saved less often, so that saving takes at most this share of the time."""


class Supervisor:
    """Takes a plan to a RunRecord, which it also keeps up to date in `path` if there is one."""

    def __init__(
        self,
        plan: Plan,
        path: Path | None,
        progress: Callable[[Progress], None] | None,
        keeps_state: bool = True,
    ) -> None:
        self.plan, self.path, self.report, self.keeps_state = plan, path, progress, keeps_state
        self.files = input_files(plan)
        self.stopping = False
        self.next_report = self.next_checkpoint = 0.0
        self.warned = False

    def run(self, placement: Options, earlier: RunRecord | None = None) -> RunRecord:
        options, task = self.plan.options, self.plan.task
        task.finish_threads = placement.jobs or available_cores()
        if earlier is not None:
            task.spec = task.spec.resuming(earlier.spec)
        if task.start is not None and options.generations == 0:
            error = task.error(task.start)
            given = Candidate(task.start, error, task.start.size(), notes={"given": True}, given=True)
            return self._save(self._record(None, task.finish([given]), "finished"))
        with on_signal(self._stop), contextlib.closing(self._workers(placement)) as workers:
            engine = self._engine(earlier)
            self.next_checkpoint = time.perf_counter() + _CHECKPOINT_SECONDS / 2
            complete = engine.run(workers, lambda: self._pause(engine))
            outcome = task.finish(_at_least_one(engine.candidates()))
            return self._save(self._record(engine, outcome, "finished" if complete else "interrupted"))

    def _workers(self, placement: Options) -> Workers:
        if placement.scheduler is not None:
            from gpforge._engine.cluster import Cluster

            return Cluster(placement.scheduler, self.plan)
        return Threads(placement.jobs or available_cores())

    def _engine(self, earlier: RunRecord | None) -> Engine:
        if earlier is None or earlier.checkpoint is None:
            return Engine(self.plan)
        try:
            engine = Engine(self.plan, runfile.unpack_checkpoint(earlier.checkpoint))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the run file is damaged ({error})", self.path) from None
        engine.seconds, engine.history = earlier.seconds, list(earlier.history)
        return engine

    def _stop(self) -> None:
        if self.stopping:
            raise KeyboardInterrupt
        self.stopping = True

    def _pause(self, engine: Engine) -> bool:
        now = time.perf_counter()
        if self.report is not None and now >= self.next_report:
            self.report(engine.progress())
            self.next_report = now + 0.1
        if self.path is not None and now >= self.next_checkpoint and (leader := engine.leader()):
            try:
                so_far = replace(leader, notes={**leader.notes, "provisional": True}, provisional=True)
                self._save(self._record(engine, self.plan.task.finish([so_far]), "running"))
            except InputError as error:
                if not self.warned:
                    warnings.warn(f"{error}; the search goes on, and will try again", InputWarning, 2)
                self.warned = True
            took = time.perf_counter() - now
            self.next_checkpoint = now + max(_CHECKPOINT_SECONDS, took / _CHECKPOINT_SHARE)
        return not self.stopping

    def _save(self, record: RunRecord) -> RunRecord:
        if self.path is not None:
            write_atomically(self.path, runfile.dumps(record.to_json()), locked=True)
        return record

    def _record(self, engine: Engine | None, outcome: Outcome, status: str) -> RunRecord:
        plan = self.plan
        in_memory = {option.name for option in plan.declared if option.type is object}
        owners = plan.plugins().items()
        return RunRecord(
            gpforge=VERSION,
            problem=plan.problem,
            status=status,
            solved=outcome.solved,
            solved_at=engine.solved_at if engine else None,
            generations=engine.generation if engine else 0,
            generation_size=sum(search.generation_size for search in engine.searches) if engine else 1,
            evaluations=engine.evaluations if engine else 1,
            seconds=engine.seconds if engine else 0.0,
            options={k: None if k in in_memory else v for k, v in plan.options.to_dict().items()},
            given=sorted(plan.options.given),
            files=self.files,
            plugins={" ".join(part): {"package": by.package, "version": by.version} for part, by in owners},
            best=outcome.best,
            front=list(outcome.front),
            history=list(engine.history) if engine else [],
            spec=plan.task.spec,
            checkpoint=runfile.pack_checkpoint(engine.checkpoint()) if engine and self.keeps_state else None,
        )


def _at_least_one(candidates: Sequence[Candidate]) -> Sequence[Candidate]:
    if not candidates:
        raise InexactError("the search found no valid program; give it more time or a larger population")
    return candidates


def input_files(plan: Plan) -> dict[str, dict[str, str]]:
    names: list[str] = []
    for option in plan.declared:
        value = plan.options[option.name]
        if option.file and value is not None:
            names += value if option.multiple else [value]
    paths = {name: os.path.abspath(name) for name in names if name != "-" and os.path.isfile(name)}
    paths |= {"-": "-"} if "-" in names and has_read_standard_input() else {}
    return {name: {"path": path, "sha256": digest(name)} for name, path in paths.items()}


@contextlib.contextmanager
def on_signal(stop: Callable[[], None]) -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into a request that the search honours at its next pause."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = (signal.SIGINT, signal.SIGTERM)
    before: list[Any] = [signal.signal(number, lambda *_: stop()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
