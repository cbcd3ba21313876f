"""Runs the islands on this machine's threads."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from gpforge._engine.islands import Runner


class Threads:
    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self.pool = ThreadPoolExecutor(jobs, "gpforge")
        self.lent = ThreadPoolExecutor(jobs, "gpforge")
        """For searches that divide their own work, and only wait in `pool`."""
        self.runners: Sequence[Runner] = ()

    def work(self, runners: Sequence[Runner], until: int, seconds: float) -> None:
        self.runners = runners
        for runner in runners:
            runner.search.executor = self.lent
        waiting = [runner for runner in runners if not runner.arrived(until)]
        share = seconds / max(1, -(-len(waiting) // self.jobs))
        each = map if min(self.jobs, len(waiting)) <= 1 else self.pool.map
        list(each(lambda runner: runner.work(until, share), waiting))

    def close(self) -> None:
        for runner in self.runners:
            runner.search.close()
        self.lent.shutdown(cancel_futures=True)
        self.pool.shutdown()
