"""A real Dask scheduler and two worker processes, on the loopback address."""

import logging
import subprocess
import sys

import pytest

import gpforge
from helpers import table_text, write


@pytest.fixture
def cluster(tmp_path):
    from distributed import Client

    def start(*words):
        command = [
            sys.executable,
            "-m",
            "dask",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen(
            [*command, "--scheduler-file", str(file)], cwd=folder, stderr=subprocess.DEVNULL
        )

    folder = tmp_path / "cluster"
    folder.mkdir()
    file = folder / "scheduler.json"
    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        with Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_the_local_ones_even_if_a_worker_dies(cluster, cli):
    address, workers = cluster
    level = logging.getLogger("distributed").level
    words = [
        "regression",
        write("t.csv", table_text()),
        "--representation",
        "mep",
        "--generations",
        20,
        "--seed",
        1,
        "--json",
    ]
    remote, local = (cli("evolve", *words, *place).json for place in (["--scheduler", address], []))
    assert (remote["formula"], remote["evaluations"]) == (local["formula"], local["evaluations"])

    remote, local = (
        cli("experiment", *words, "--runs", 4, "--out", len(place), *place).json
        for place in (["--scheduler", address], [])
    )
    assert [run["error"] for run in remote["runs"]] == [run["error"] for run in local["runs"]]

    def kill_one(progress):
        if progress.generation >= 10:
            workers[0].kill()

    options = {"bits": 3, "generations": 120, "islands": 3, "seed": 1}
    remote = gpforge.evolve("multiplier", scheduler=address, progress=kill_one, **options)
    local = gpforge.evolve("multiplier", **options)
    assert workers[0].poll() is not None
    assert (remote.program, remote.evaluations) == (local.program, local.evaluations)
    assert logging.getLogger("distributed").level == level < logging.CRITICAL


def test_a_missing_scheduler_file_is_a_clear_error(cli):
    assert "no such scheduler file" in cli("evolve", "--scheduler", "none.json", status=2).err
