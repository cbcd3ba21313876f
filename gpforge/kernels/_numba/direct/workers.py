"""Runs the back end in other processes, while this one translates the next kernel.

Threads would not do, because llvmlite lets only one of them into LLVM at a time.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import Future
from functools import cache
from typing import Any

from gpforge._basics.machine import available_cores
from gpforge.kernels._numba.direct import backend

_MOST_WORKERS = 4
"""More would only wait for the translation."""
_IDLE_SECONDS = 3.0


class _Workers:
    def __init__(self) -> None:
        self.jobs: queue.SimpleQueue[tuple[Future[Any], Any]] = queue.SimpleQueue()
        self.lock = threading.Lock()
        self.running = 0

    def submit(self, job: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self.lock:
            self.jobs.put((future, job))
            if self.running < min(available_cores(), _MOST_WORKERS):
                self.running += 1
                threading.Thread(target=self._work, name="gpforge-compile", daemon=True).start()
        return future

    def _work(self) -> None:
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            process = None
            with contextlib.suppress(OSError):
                process = stack.enter_context(_start())
                stack.callback(process.kill)
            while (next_job := self._next()) is not None:
                future, job = next_job
                try:
                    future.set_result(_ask(process, job) or backend.assemble(*job))
                except Exception as error:
                    future.set_exception(error)

    def _next(self) -> tuple[Future[Any], Any] | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return self.jobs.get(timeout=_IDLE_SECONDS)
            with self.lock:
                if self.jobs.empty():
                    self.running -= 1
                    return None


def _start() -> subprocess.Popen[bytes]:
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        raise OSError("Python is embedded in another program")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))}
    return subprocess.Popen(
        [sys.executable, "-P", "-S", backend.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    )


def _ask(process: Any, job: Any) -> Any:
    """The worker's answer, or None if there is no worker or it has ended."""
    if process is None:
        return None
    try:
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        return None


@cache
def _workers_of(process_id: int) -> _Workers:
    """A forked process has none of its parent's threads, and so needs workers of its own."""
    return _Workers()


def assemble_later(*arguments: Any) -> Future[tuple[bytes, bytes]]:
    """Start `backend.assemble(*arguments)`."""
    return _workers_of(os.getpid()).submit(arguments)
