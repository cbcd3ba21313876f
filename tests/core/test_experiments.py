import csv
import signal
import subprocess
import time
from pathlib import Path

import pytest

import gpforge
from gpforge._engine.plan import make_plan
from gpforge._experiments.reproduce import _located, catalogue, measured_text
from gpforge._experiments.statistics import computational_effort, wilson_interval
from helpers import DATA, GPFORGE, needs_data

QUARTIC = ["regression", "quartic", "--preset", "thesis", "--population", "30"]


@pytest.mark.parametrize(
    ("successes", "runs", "interval"),
    [(81, 263, (0.2553, 0.3662)), (0, 20, (0, 0.1611)), (1, 29, (0.0061, 0.1718))],
)
def test_wilson_interval_on_the_examples_of_newcombe_1998(successes, runs, interval):
    assert wilson_interval(successes, runs) == pytest.approx(interval, abs=5e-5)


def test_effort_counts_generations_from_zero():
    """The thesis's 3-bit adder: a population of 2000 needs 7 runs of 145 generations."""
    assert computational_effort([144] * 49, 100, 2000)[0] == 2_030_000
    assert computational_effort([0] * 5, 5, 10)[0] == 10
    assert computational_effort([], 5, 10) is None


def test_a_sweep_as_table_csv_json_and_plot(cli):
    words = ["experiment", *QUARTIC, "--runs", 12, "--vary", "genes=3,30", "--vary", "representation=mep,lgp"]
    assert "95% interval" in cli(*words, "--csv", "out.csv", "--plot", "out.png").out
    result = cli(*words, "--json", "--jobs", 1)
    assert "48 of 48 runs are taken from" in result.err
    rows = result.json["results"]
    assert [(row["genes"], row["representation"]) for row in rows] == [
        (3, "mep"),
        (3, "lgp"),
        (30, "mep"),
        (30, "lgp"),
    ]
    assert rows[0]["successes"] == 0 < rows[2]["success_low"] and rows[2]["effort"] > 0
    with open("out.csv") as file:
        assert [int(row["successes"]) for row in csv.DictReader(file)] == [row["successes"] for row in rows]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    run = result.json["runs"][26]
    assert (
        cli("evolve", *QUARTIC, "--genes", 30, "--seed", run["seed"], "--json", status=None).json[
            "evaluations"
        ]
        == run["evaluations"]
    )


def test_a_bad_point_is_refused_before_any_run(cli):
    assert (
        "ifgp writes functions"
        in cli(
            "experiment", "multiplexer", "--gates", "mux,not", "--vary", "representation=mep,ifgp", status=2
        ).err
    )
    assert "unknown option 'gene'" in cli("experiment", "adder", "--vary", "gene=1,2", status=2).err
    assert not list(Path().rglob("*.jsonl"))


def test_an_interrupted_experiment_goes_on(cli):
    words = [
        "experiment",
        "multiplier",
        "--bits",
        "3",
        "--representation",
        "mep",
        "--generations",
        "300",
        "--runs",
        "30",
        "--out",
        "e.jsonl",
        "--json",
    ]
    process = subprocess.Popen([*GPFORGE, *words], stderr=subprocess.PIPE, text=True)
    while process.poll() is None and (
        not Path("e.jsonl").exists() or Path("e.jsonl").read_text().count("\n") < 2
    ):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "the same command goes on" in process.communicate()[1] and process.returncode == 130
    with open("e.jsonl", "a") as file:
        file.write('\n{"key": "cut sho')
    resumed, whole = (
        cli(*words),
        gpforge.experiment("multiplier", bits=3, representation="mep", generations=300, runs=30),
    )
    assert "runs are taken from e.jsonl" in resumed.err
    assert [run["error"] for run in resumed.json["runs"]] == [run["error"] for run in whole.runs[0]]


@pytest.mark.parametrize(
    ("ours", "interval", "texts"),
    [
        (2, (0.5502, 7.001), ("2", "1 to 7")),
        (100, (96.3, 100), ("100", "96 to 100")),
        (2.605, (2.375, 2.836), ("2.6", "2.4 to 2.8")),
        (102_592, (53_128, 201_520), ("103,000", "53,000 to 202,000")),
        (0.3, (-0.001, 0.601), ("0.3", "0.0 to 0.6")),
        (7, (7, 7), ("7", "7 to 7")),
        (None, None, ("-", "-")),
    ],
)
def test_figures_are_rounded_to_suit_their_interval(ours, interval, texts):
    assert measured_text({"ours": ours, "interval": interval}) == texts


def test_the_sextic_reaches_the_thesis_with_its_share_of_functions():
    entry = catalogue()["sextic"]
    row = next(row for row in entry["rows"] if row.get("thesis") == 88)
    found = gpforge.experiment("regression", runs=40, **entry["options"], **row["options"]).rows[0]
    assert found["success_high"] >= 0.88


def test_reproduce_lists_and_runs(cli, monkeypatch):
    assert len(cli("reproduce").out.splitlines()) == len(catalogue())
    result = cli("reproduce", "knapsacks", "--runs", 6, "--generations", 60, "--json").json
    assert result["reduced"] and [row["thesis"] for row in result["rows"]][:2] == [39, 3]
    assert result["rows"][0]["ours"] > 0 and result["rows"][1]["ours"] >= 3
    assert result["processor_seconds"] > 0
    monkeypatch.delenv("GPFORGE_DATA", raising=False)
    assert "--data or GPFORGE_DATA" in cli("reproduce", "tsp", status=2).err


@pytest.mark.parametrize(
    "name",
    [
        name if "{data}" not in str(entry) else pytest.param(name, marks=needs_data)
        for name, entry in catalogue().items()
    ],
)
def test_every_experiment_is_a_valid_run(name):
    entry = catalogue()[name]
    for row in (entry["rows"][0], entry["rows"][-1]):
        options = {
            key: _located(value, str(DATA))
            for key, value in {**entry.get("options", {}), **row.get("options", {})}.items()
        }
        plan = make_plan(entry["problem"], options)
        assert plan.options.islands == 1 and plan.options.restart == 0


SEXTIC = {"file": "sextic", "generations": 5, "constants": "evolve"}
BRIEF = {"population": 6, "generations": 2, "inner_runs": 4, "inner_generations": 20, "test": "f1"}


@pytest.mark.parametrize(
    ("problem", "options", "released"),
    [
        ("regression", SEXTIC, 0.052843497),
        ("regression", SEXTIC | {"representation": "ifgp"}, 0.051459939),
        ("regression", SEXTIC | {"representation": "mslgp"}, 0.053667944),
        ("optimizer", BRIEF, 26.909934),
        ("optimizer", BRIEF | {"train": "tsp"}, 6039.503),
        ("nfl", {"population": 6, "generations": 2, "inner_runs": 20, "steps": 20}, -1.3778688),
    ],
)
def test_seeded_runs_of_the_preset_repeat_those_of_the_release(problem, options, released):
    assert gpforge.evolve(problem, preset="thesis", seed=1, **options).error == pytest.approx(released)
