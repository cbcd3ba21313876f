"""Which columns become the target and the inputs, and with what values."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gpforge import InputError, InputWarning
from gpforge._engine.plan import make_plan
from helpers import ROOT, write

CASES = ROOT / "tests" / "files" / "cases"
X = np.round(np.random.default_rng(0).uniform(1, 9, 30), 2)
Y = 2 * X + 10


def load(source, problem="regression", **options):
    """The dataset with every row in training, and its warnings as one text."""
    if not isinstance(source, Path):
        source = write("t.csv", pd.DataFrame(source).to_csv(index=False)) if source else None
    given = {"file": source, "seed": 1, "test_fraction": 0, "validation_fraction": 0, **options}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        data = make_plan(problem, given).task.data
    return data, " ".join(str(warning.message) for warning in caught)


def names(data):
    return [feature.name for feature in data.features] + data.targets


@pytest.mark.parametrize(
    ("file", "options", "columns", "weights", "message"),
    [
        ("totalsd.xlsx", {}, "a,b,y", [2, 3], "2 row(s) of totals or other statistics (line 32, 33)"),
        (
            "units.csv",
            {},
            "Time,Voltage,Current",
            [2, 3],
            "line 2: this row was taken for the columns' units",
        ),
        ("sentinel.csv", {"missing": "-999"}, "a,b,y", [2, 3], "2 of 32 rows that have gaps"),
        ("numhead.csv", {"header": True}, "450,550,650", [2, 3], ""),
        ("dates.csv", {}, "date,y", [2], ""),
        ("cellunits.csv", {}, "a,b,y", [2, 3], ""),
        ("mergedcat.xlsx", {}, "batch=A,batch=B,batch=C,a,b,y", [0, 10, 20, 2, 3], ""),
        ("inst4.txt", {}, "a,b,y", [2, 3], ""),
    ],
)
def test_awkward_files_give_thirty_rows_that_obey_their_law(file, options, columns, weights, message):
    data, said = load(CASES / file, **options)
    assert (names(data), data.train.size) == (columns.split(","), 30)
    np.testing.assert_allclose(weights @ data.train.x, data.train.y[0])
    assert message in said and bool(said) == bool(message)


def test_guesses_are_stated_with_their_flags():
    assert (
        "no header was found, so line 1 is data" in (said := load(CASES / "numhead.csv")[1])
        and "--header" in said
    )
    assert load(CASES / "numhead.csv", header=False)[1] == ""
    assert "give --missing -999" in load(CASES / "sentinel.csv")[1]


def test_a_data_frame_takes_marks_of_gaps():
    assert load(None, data=pd.read_csv(CASES / "sentinel.csv"), missing=-999)[0].train.size == 30


@pytest.mark.parametrize("mark", ["<0.01", "< LOD", "ND", ">100"])
def test_values_beyond_a_detection_limit_are_named(mark):
    with pytest.raises(InputError, match=f"line 5: a needs numbers, and holds '{mark}'.*detection limit"):
        load({"a": [*X[:3], *[mark] * 27], "y": Y})


def test_a_column_that_is_mostly_one_word_is_not_made_of_indicators():
    with pytest.raises(InputError, match=r"line 2: a needs numbers, and holds '<0\.01' \(and 17 more\)"):
        load(CASES / "lodmost.csv")
    with pytest.raises(InputError, match="a needs numbers, and holds 'trace'"):
        load({"a": [*X[:8], *["trace"] * 22], "y": Y})
    assert names(load({"a": ["<5", "5-9", ">9"] * 10, "y": Y})[0]) == ["a=5-9", "a=<5", "a=>9", "y"]


def test_units_that_do_not_convert_are_named():
    with pytest.raises(InputError, match="line 31: a needs numbers in kg, and holds '2 lb'"):
        load({"a": [f"{x} kg" for x in X[:-1]] + ["2 lb"], "y": Y})


def test_a_diameter_is_an_input_and_an_identifier_is_not():
    assert names(load(CASES / "pipe.csv")[0]) == ["Pipe ID", "v", "flow"]
    scattered = np.random.default_rng(1).choice(900, 30, replace=False)
    columns = {"Valve ID": scattered, "Sample ID": scattered[::-1], "Tube ID": range(30), "y": scattered**2}
    data, said = load(columns)
    assert names(data) == ["Valve ID", "y"] and "2 identifier column(s): Sample ID, Tube ID" in said


@pytest.mark.parametrize(
    "last",
    [
        {"y_err": 0.05 * Y},
        {"sigma(y)": 0.05 * Y},
        {"dy": 0.05 * Y},
        {"SD": 0.05 * Y},
        {"x_err": 0.1, "y error [m]": 0.2, "Comments": ["", "ok", "redo"] * 10},
        {"anything": ["", "", "bubble"] * 10},
        {"log": ["the pump ran well", "the pump ran hot"] * 15},
        {"status": "ok"},
        {"empty": ""},
    ],
)
def test_last_columns_of_errors_or_remarks_are_passed_over(last):
    data, said = load({"x": X, "y": Y, **last})
    assert (names(data), data.train.size) == (["x", "y"], 30)
    assert all(f"the target is y, since {name} seems" in said for name in last)


@pytest.mark.parametrize("last", [{"sigma": X * Y}, {"dx": X - 5}, {"Note": X % 6}, {"dose": 0.01 * Y}])
def test_last_columns_that_are_quantities_stay_the_target(last):
    data, said = load({"x": X, "y": Y, **last})
    assert (data.targets, said) == (list(last), "")


def test_the_targets_errors_are_no_input_and_an_ignored_column_is_no_target():
    data, said = load({"x": X, "y": Y, "y_err": 0.05 * Y}, target="y")
    assert names(data) == ["x", "y"] and "measurement error column(s): y_err" in said
    assert names(load({"x": X, "y": Y, "z": X * Y}, ignore="z")[0]) == ["x", "y"]


def test_a_target_that_cannot_be_read_is_not_passed_over():
    with pytest.raises(InputError, match="y needs numbers"):
        load({"x": X, "z": Y, "y": [f"{y} ± 0.1" for y in Y]})


def test_values_that_differ_only_in_spelling_get_a_warning():
    assert "both 'WATER' and 'water'" in load({"liquid": ["water", "oil", "WATER"] * 10, "y": Y})[1]


def test_a_classifier_passes_over_remarks():
    data, _ = load({"x": X, "kind": ["a", "b"] * 15, "notes": ["", "ok", "redo"] * 10}, "classification")
    assert (names(data), data.train.size) == (["x", "kind"], 30)


def test_times_of_day_count_hours():
    data, _ = load({"time": [f"{n // 2}:{n % 2 * 3}0" for n in range(30)], "y": range(30)})
    assert (2 * data.train.x == data.train.y).all() and data.layout.unit("time") == "hours since 00:00"


def test_ambiguous_dates_are_not_guessed():
    columns = {"day": [f"01/{n:02}/2024" for n in range(1, 5)], "y": range(4)}
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        load(columns)
    assert "1 ambiguous date column(s): day; --date-order" in load({"x": X[:4], **columns})[1]
    assert sorted(load(columns, date_order="dmy")[0].train.x[0]) == [0, 31, 60, 91]


def test_a_test_table_is_read_in_the_training_tables_units_and_days():
    columns = {"day": ["2024-02-27", "2024-02-28"], "mass": ["1 kg", "2 kg"], "y": ["1 m", "2 m"]}
    data, _ = load(columns, test=write("test.csv", "y,mass,day\n50 cm,250 g,1 Mar 2024 12:00\n"))
    assert (data.test.x.tolist(), data.test.y.tolist()) == ([[3.5], [0.25]], [[0.5]])
