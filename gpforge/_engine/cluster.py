"""Islands and runs on a Dask cluster.

Data goes to the cluster once, as the result of a task, which Dask can make again if a worker dies. A
task takes an island's state and returns the next, so a lost one is simply repeated.
"""

import contextlib
import logging
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InputError, InputWarning
from gpforge._basics.files import standard_input
from gpforge._engine.islands import Runner
from gpforge._engine.plan import Plan
from gpforge._version import VERSION

_CONNECT_SECONDS = 10
_CACHED_ISLANDS = 64
_idle: dict[tuple[str, int], Runner] = {}
"""On a worker: islands that it has built, which are only restored when they come round again."""
_lock = threading.Lock()


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client of the scheduler. Dask is quiet while it lasts, since its failures are reported as errors."""
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install gpforge's dask extra") from None
    place = {"scheduler_file": address} if address.endswith(".json") else {"address": address}
    if "scheduler_file" in place and not Path(address).is_file():
        raise InputError("there is no such scheduler file", address)
    with contextlib.ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        try:
            client = Client(**place, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
        stack.callback(client.close)
        if not client.nthreads():
            warnings.warn(f"the cluster at {address} has no workers yet; waiting for one", InputWarning, 2)
        yield client


@contextlib.contextmanager
def _failures_as_input_errors() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except (KilledWorker, CancelledError, OSError, ImportError) as error:
        advice = "every worker needs this gpforge and its plugins; a saved run can be resumed"
        raise InputError(f"the cluster failed ({type(error).__name__}: {error}); {advice}") from None


def _if_same_version(version: str, data: Any) -> Any:
    if version != VERSION:
        raise InputError(f"a worker has gpforge {VERSION}, and this is {version}")
    return data


def _advance(
    plan: Plan, token: str, number: int, state: Mapping[str, Any], until: int, seconds: float
) -> dict[str, Any]:
    with _lock:
        runner = _idle.pop((token, number), None)
    runner = runner or Runner(plan.search(number))
    runner.search.restore(state)
    runner.work(until, seconds)
    state = runner.search.state()
    with _lock:
        _idle[token, number] = runner
        while len(_idle) > _CACHED_ISLANDS:
            del _idle[next(iter(_idle))]
    return state


class _Opaque:
    """Keeps Dask from looking into a value for tasks, or rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(function: Callable[..., Any], shared: _Opaque, arguments: _Opaque) -> Any:
    return function(shared.value, *arguments.value)


class Cluster:
    """Advances a run's islands on the workers of the scheduler at `address`."""

    def __init__(self, address: str, plan: Plan) -> None:
        with contextlib.ExitStack() as stack:
            self.client, self.token = stack.enter_context(_connected(address)), uuid.uuid4().hex
            self.plan = self.client.submit(_if_same_version, VERSION, _Opaque(plan), pure=False)
            self._connection = stack.pop_all()

    def work(self, runners: Sequence[Runner], until: int, seconds: float) -> None:
        """Advance each island towards generation `until`, for about `seconds` in all."""
        waiting = {
            number: runner.search for number, runner in enumerate(runners) if not runner.arrived(until)
        }
        with _failures_as_input_errors():
            share = seconds / max(1, -(-len(waiting) // max(sum(self.client.nthreads().values()), 1)))
            arguments = [
                _Opaque((self.token, n, search.state(), until, share)) for n, search in waiting.items()
            ]
            futures = [self.client.submit(_call, _advance, self.plan, each, pure=False) for each in arguments]
            states = self.client.gather(futures)
        for search, state in zip(waiting.values(), states):
            search.restore(state)

    def close(self) -> None:
        """Disconnect from the scheduler, which goes on running."""
        self._connection.close()


def _with_files(files: Mapping[str, bytes], function: Callable[[Any], Any], job: Any) -> Any:
    """Workers need not share a file system, so a run reads copies of its input files."""
    with tempfile.TemporaryDirectory(prefix="gpforge-") as folder:
        copies = {name: Path(folder, str(number), Path(name).name) for number, name in enumerate(files)}
        for name, copy in copies.items():
            copy.parent.mkdir()
            copy.write_bytes(files[name])

        def moved(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return list(map(moved, value))
            return copies.get(str(value), value) if isinstance(value, str | Path) else value

        return function(job._replace(options={name: moved(value) for name, value in job.options.items()}))


def run_on_cluster(
    address: str,
    function: Callable[[Any], Any],
    jobs: Mapping[str, Any],
    files: Mapping[str, Mapping[str, str]],
) -> Generator[tuple[str, Any], None, None]:
    """Each job's key and result, as it finishes."""
    with _connected(address) as client, _failures_as_input_errors():
        from distributed import as_completed

        contents = _Opaque(
            {n: standard_input() if n == "-" else Path(f["path"]).read_bytes() for n, f in files.items()}
        )
        shared = client.submit(_if_same_version, VERSION, contents, pure=False)
        keys = {
            client.submit(_call, _with_files, shared, _Opaque((function, job)), pure=False): key
            for key, job in jobs.items()
        }
        for future in as_completed(keys, loop=client.loop):
            yield keys[future], future.result()
