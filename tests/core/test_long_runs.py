"""Run files, checkpoints and resuming."""

import json
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

import gpforge
from helpers import GPFORGE, ROOT, shell, table_text, write

MEP = ["multiplier", "--bits", "4", "--representation", "mep", "--migrate", "50", "--seed", "1"]


def start_and_wait_for_a_checkpoint(*words):
    process = subprocess.Popen(
        [*GPFORGE, "evolve", *words, "--generations", "100000000", "--out", "run.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    while not Path("run.json").exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)
    return process


@pytest.mark.parametrize(
    ("words", "sign", "status"),
    [
        (MEP, signal.SIGINT, 130),
        (["multiplier", "--bits", "4", "--seed", "1"], signal.SIGTERM, 130),
        (
            ["regression", "t.csv", "--functions", "add,mul,tanh", "--target", "a", "--seed", "1"],
            signal.SIGKILL,
            -9,
        ),
    ],
)
def test_a_stopped_run_ends_as_an_unbroken_one(words, sign, status, cli):
    write("t.csv", table_text())
    process = start_and_wait_for_a_checkpoint(*words)
    assert "another gpforge process" in cli("resume", "run.json", status=2).err
    process.send_signal(sign)
    _, errors = process.communicate()
    assert process.returncode == status and "Traceback" not in errors
    stopped = cli("show", "run.json", "--json").json
    assert stopped["status"] != "finished"
    # The islands of shrink first exchange circuits in generation 100.
    total = max(stopped["generations"] + 10, 130 * ("4" in words and words is not MEP))
    resumed = cli("resume", "run.json", "--generations", total, "--json", status=None).json
    whole = cli("evolve", *words, "--generations", total, "--json", status=None).json
    assert gpforge.load("run.json").program == gpforge.load(whole["run"]).program
    assert resumed["evaluations"] == whole["evaluations"] and not list(Path().glob(".*"))


def test_a_full_disk_loses_nothing(cli):
    cli("evolve", *MEP, "--generations", 20, "--out", "run.json", status=1)
    before = Path("run.json").read_bytes()
    full = shell(
        *GPFORGE,
        "resume",
        "run.json",
        "--generations",
        40,
        status=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert "run.json: cannot be written" in full.err and Path("run.json").read_bytes() == before
    resumed = cli("resume", "run.json", "--generations", 40, "--json", status=1).json
    assert resumed["error"] == cli("evolve", *MEP, "--generations", 40, "--json", status=1).json["error"]


def test_extending_a_finished_run(cli):
    first = cli("evolve", *MEP, "--generations", 5, "--json", status=1).json
    assert "has finished" in cli("resume", status=1).err
    assert "new total" in cli("resume", "--generations", 5, status=2).err
    assert cli("resume", "--time", 0.1, "--json", status=1).json["evaluations"] > first["evaluations"]


def test_changed_input_is_refused_and_a_moved_folder_is_not(cli, monkeypatch):
    cli(
        "evolve",
        "regression",
        write("t.csv", table_text()),
        "--target",
        "a",
        "--generations",
        1,
        "--out",
        "run.json",
    )
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    cli("resume", "../run.json", "--generations", 2)
    write("../t.csv", table_text(seed=1))
    assert "t.csv has changed" in cli("resume", "../run.json", "--generations", 3, status=2).err
    Path("../t.csv").unlink()
    assert "PASS" in cli("verify", "../run.json").out


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged or cut short"),
        (lambda text: text.replace('"version": 2', '"version": 99'), "a newer gpforge wrote it"),
        (lambda text: text.replace('["input", 0]', '["input", 99]'), "reads input 99"),
        (lambda text: text.replace('"outputs": [', '"outputs": [9999, ', 1), "damaged"),
        (lambda text: text.replace('"meeting": ', '"meeting": 1'), "does not match its checksum"),
        (lambda text: text.replace('"spec"', '"speck"'), "it lacks 'spec'"),
        (lambda text: "[]", "not a gpforge run file"),
    ],
)
def test_a_damaged_run_is_left_as_it_is(damage, message, cli):
    cli("evolve", *MEP, "--generations", 2, "--out", "run.json", status=1)
    text = damage(Path("run.json").read_text())
    assert message in cli("resume", write("run.json", text), "--generations", 5, status=2).err
    assert Path("run.json").read_text() == text


def test_two_runs_at_once_do_not_collide():
    processes = [
        subprocess.Popen([*GPFORGE, "evolve", "parity", "--seed", "1", "--json"], stdout=subprocess.PIPE)
        for _ in range(2)
    ]
    paths = {json.loads(process.communicate()[0])["run"] for process in processes}
    assert len(paths) == 2 and all(gpforge.load(path).solved for path in paths)


def test_a_checkpoint_does_not_grow_with_the_run():
    sizes = [
        gpforge.evolve("multiplier", bits=3, generations=n, seed=1, out=f"{n}.json").path.stat().st_size
        for n in (30, 150)
    ]
    assert sizes[1] < 1.5 * sizes[0]


SAMPLES = sorted((ROOT / "tests" / "samples").glob("v*/*.json"))


def test_there_are_samples_of_every_format_version():
    from gpforge._runs.runfile import FORMAT_VERSION

    assert {path.parent.name for path in SAMPLES} == {f"v{version + 1}" for version in range(FORMAT_VERSION)}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_released_run_files_open_export_and_resume(sample):
    shutil.copytree(sample.parent, ".", dirs_exist_ok=True)
    run, stored = gpforge.load(sample.name), json.loads(sample.read_text())
    assert (run.size, run.error, len(run.front)) == (
        stored["best"]["size"],
        stored["best"]["error"],
        len(stored["front"]),
    )
    assert "def " in run.source("python", allow_inexact=True) and "<svg" in run.report()
    assert gpforge.resume(sample.name, generations=stored["generations"] + 2).evaluations >= run.evaluations
