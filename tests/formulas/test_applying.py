"""Using a formula on new rows."""

import hashlib
import io
import json
import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpforge
from helpers import table_text, write


def test_apply_matches_by_name_and_keeps_every_row(cli):
    cli("evolve", "regression", write("t.csv", table_text()), "--start", "3*a*b", "--generations", 0)
    result = cli("apply", "--input", write("new.csv", "note;B;A\n=1+1;2,5;2\nx;;4\n@y;1;1\n"))
    assert result.out == "note,B,A,predicted_y\n'=1+1,2.5,2,15\nx,,4,\n'@y,1,1,3\n"
    assert "1 of 3 rows have gaps" in result.err
    assert "needs the column(s) b" in cli("apply", "--input", write("new.csv", "a,c\n1,2\n"), status=2).err
    assert math.isclose(
        float(cli("apply", "--input", write("new.txt", "1 2 3\n2 2 3\n")).out.split(",")[-1]), 12
    )


def given(columns, formula, **options):
    """A run of the user's own formula."""
    return gpforge.evolve("regression", data=columns, start=formula, generations=0, seed=1, **options)


@pytest.fixture(scope="module")
def run():
    columns = {"a": [1, 2, 3, 4], "liquid": ["oil", "water"] * 2, "b": [5, 6, 7, 8], "spare": [0, 1, 0, 2]}
    return given(columns | {"y": [1, 2, 3, 5]}, "a - b + 100*`liquid=water`")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        pd.DataFrame({"b": [5, 8], "y": [0, 0], "liquid": ["water", "oil"], "a": [2, 1]}),
        pd.DataFrame({"b": [5, 8], "liquid": pd.Categorical(["water", "oil"]), "a": [2, 1]}, index=[9, 4]),
        pd.DataFrame({"liquid=water": [1, 0], "b": [5, 8], "a": [2, 1]}),
        pd.DataFrame([[2, 0, 1, 5, 0], [1, 1, 0, 8, 0]]),
        {"b": [5, 8], "Liquid": ["Water", "oil "], "a": [2, 1]},
        [{"b": 5, "liquid": "water", "a": 2}, {"a": 1, "b": 8, "liquid": "oil"}],
        [[2, "water", 5, 0], [1, "oil", 8, 0]],
        np.array([[2, 0, 1, 5, 0], [1, 1, 0, 8, 99]]),
    ],
)
def test_predict_takes_names_and_text(run, rows):
    assert run.predict(rows).tolist() == [97, -7]


def test_predict_says_what_it_cannot_match(run):
    with pytest.raises(gpforge.InputError, match=r"needs the column\(s\) b,"):
        run.predict(pd.DataFrame({"a": [1], "liquid": ["oil"], "c": [5], "spare": [0]}))
    with pytest.warns(gpforge.InputWarning, match="taken in order"):
        assert run.predict(pd.DataFrame([[1, 1, 0, 8, 0]], columns=list("vwxyz"))).tolist() == [-7]
    with pytest.raises(gpforge.InputError, match=r"5 input\(s\), and found the shape \(2,\)"):
        run.predict([1, 2])


def test_rows_outside_the_training_range_get_a_warning(run):
    message = "1 of 2 rows lie outside the training range.*: b reaches 70, and was from 5 to 8$"
    with pytest.warns(gpforge.InputWarning, match=message):
        run.predict([[2, "oil", 70, 0], [2, "oil", 6, 99]])
    with pytest.warns(gpforge.InputWarning, match=r"outside the training range \(the first is on line 3\)"):
        run.apply(write("far.csv", "a,liquid,b\n1,oil,5\n-40,oil,5\n"))


@pytest.mark.filterwarnings("ignore:.*training range")
def test_dates_units_and_marks_of_gaps_carry_over_to_new_rows_and_exports():
    columns = {
        "day": ["13/01/2024", "14/01/2024", "20/01/2024"],
        "mass": ["1 kg", "2 kg", "4 kg"],
        "y": [1, 3, 11],
    }
    run = gpforge.load(given(columns, "day + mass", missing=-1).save("run.json"))
    with pytest.warns(gpforge.InputWarning, match="1 of 2 rows have gaps"):
        applied = run.apply(write("new.csv", "day,mass\n01/02/2024,500 g\n02/02/2024,-1\n"))
    assert applied == "day,mass,predicted_y\n01/02/2024,500 g,19.5\n02/02/2024,-1,\n"
    assert run.predict(pd.DataFrame({"day": pd.to_datetime(["2024-01-14 06:00"]), "mass": [2]})).tolist() == [
        3.25
    ]
    assert run.predict({"day": [1], "mass": ["2 lb"]}) == pytest.approx([1.90718474])
    with pytest.raises(gpforge.InputError, match="mass is in ft here, and was in kg"):
        run.predict({"day": [1], "mass": ["2 ft"]})
    for text in (str(run), run.source("c"), run.source("python"), run.source("latex")):
        assert "day in days since 2024-01-13, mass in kg" in text


def test_a_header_of_numbers_is_known_again(cli):
    write("t.csv", "450,550,650\n1,2,3\n2,5,7\n4,1,5\n")
    cli("evolve", "regression", "t.csv", "--header", "--start", "`450` - `550`", "--generations", 0)
    assert cli("apply", "--input", write("new.csv", "550,450\n1,4\n")).out == "550,450,predicted_650\n1,4,3\n"


def test_a_run_on_standard_input_resumes_only_with_the_same_data(cli, monkeypatch):
    def pipe(text):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))

    pipe(table_text())
    assert (
        "fitted to standard input"
        in cli("evolve", "regression", "-", "--generations", 1, "--out", "r.json").out
    )
    digest = hashlib.sha256(table_text().encode()).hexdigest()
    assert json.loads(Path("r.json").read_text())["files"]["-"]["sha256"] == digest
    for other in ("", table_text(seed=1)):
        pipe(other)
        assert "pipe the same data" in cli("resume", "r.json", "--generations", 2, status=2).err
    pipe(table_text())
    cli("resume", "r.json", "--generations", 2)
    pipe(table_text(3))
    assert len(cli("apply", "r.json", "--input", "-").out.splitlines()) == 4


def test_a_run_resumes_on_the_columns_that_it_began_with():
    """Format 1 left dates out, and took a last column of errors for the target. This run is edited to match."""
    rows = "".join(f"2024-01-{n:02},{n % 7},{n * n},0.{n % 3}\n" for n in range(1, 21))
    chosen = {"target": "y_err", "features": "x,y"}
    file = write("t.csv", "day,x,y,y_err\n" + rows)
    path = gpforge.evolve("regression", file=file, generations=1, islands=1, out="r.json", **chosen).path
    record = json.loads(path.read_text())
    record["options"] |= dict.fromkeys(chosen)
    record["given"] = [name for name in record["given"] if name not in chosen]
    for key in ("missing", "units", "dates", "times"):
        del record["spec"]["data"][key]
    path.write_text(json.dumps(record))
    for generations in (2, 3):
        spec = gpforge.resume(path, generations=generations).spec
        assert (spec.inputs, spec.outputs) == (["x", "y"], ["y_err"])
