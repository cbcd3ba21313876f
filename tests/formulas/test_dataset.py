"""Tables as people save them."""

import csv
import io

import numpy as np
import openpyxl
import pytest

import gpforge
from gpforge import InputError, InputWarning
from gpforge._engine.plan import make_plan
from helpers import write

HEADER = ["durée", "mass kg", "y"]
ROWS = [[n * 1.25, 1000.5 + 250 * (n * n % 7), -0.5 * n] for n in range(1, 13)]
pytestmark = pytest.mark.filterwarnings("ignore:.*is not UTF-8")


def saved(delimiter=",", number=str, header=HEADER):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\n").writerows(
        [header] * bool(header) + [list(map(number, row)) for row in ROWS]
    )
    return out.getvalue()


def workbook():
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in (["Results"], [], [None, *HEADER], *([None, *row] for row in ROWS)):
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "tabs": saved("\t"),
    "spaces": saved(" "),
    "semicolons": saved(";", lambda value: str(value).replace(".", ",")),
    "german thousands": saved(";", german),
    "quoted decimal commas": saved(",", german),
    "english thousands": saved(",", "{:,}".format),
    "french thousands": saved(";", lambda value: german(value).replace(".", "\u202f").replace("-", "−")),
    "utf-16": saved("\t").encode("utf-16"),
    "utf-16 without a mark": saved().encode("utf-16-le"),
    "marked utf-8": saved().encode("utf-8-sig"),
    "windows": saved().replace("\n", "\r\n").encode("cp1252"),
    "old mac": saved().replace("\n", "\r"),
    "title": "Results, second series\n\n" + saved(),
    "padded title": "Results,,\n,,\n" + saved(),
    "separator line": "sep=;\n" + saved(";"),
    "empty rows": saved().replace("\n", "\n\n,,\n"),
    "stray spaces": saved().replace(",", " , ").replace("\n", " \n"),
    "trailing commas": saved().replace("\n", ",,\n"),
    "repeated header": saved().replace("\n7.5", "\n" + ",".join(HEADER) + "\n7.5"),
    "workbook": workbook(),
}


def dataset(content, problem="regression", **options):
    return make_plan(problem, {"file": write("t.dat", content), "seed": 1, **options}).task.data


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_numbers(form):
    data = dataset(FORMS[form], target="Y")
    assert [feature.name for feature in data.features] + data.targets == HEADER
    assert sorted(np.vstack([data.train.x, data.train.y]).T.tolist()) == ROWS


def test_the_same_table_gives_the_same_formula():
    forms = [saved(), *(FORMS[name] for name in ("german thousands", "windows", "workbook"))]
    assert (
        len(
            {
                gpforge.evolve("regression", file=write("t.dat", form), generations=3, seed=1).formula
                for form in forms
            }
        )
        == 1
    )


def test_no_header():
    data = dataset(saved(" ", header=None), header=False)
    assert (data.targets, data.train.size) == (["x3"], 12)


def test_a_russian_code_page():
    data = dataset(saved(";", header=["температура", "давление", "выход"]).encode("cp1251"))
    assert data.targets == ["выход"]


def test_what_is_left_out_is_counted():
    lines = [
        f"{n},2024-01-{n:02},P{n},{'red' if n % 2 else 'blue'},{'NA' if n == 3 else n % 5},{n * 2}"
        for n in range(1, 21)
    ]
    with pytest.warns(InputWarning) as caught:
        data = dataset("id,day,code,colour,x,y\n" + "\n".join(lines) + "\nTotal,,,,40,420\n")
    messages = " ".join(str(warning.message) for warning in caught)
    assert "2 identifier column(s): id, code" in messages
    assert "1 of 20 rows that have gaps (line 4)" in messages and "1 row(s) of totals" in messages
    assert [feature.name for feature in data.features] == ["day", "colour=blue", "colour=red", "x"]


def test_a_column_that_counts_up_is_no_identifier():
    assert dataset("cycle,y\n" + "".join(f"{n},{n * n}\n" for n in range(1, 15))).features[0].name == "cycle"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a;y\n1,234;5\n2,345;6\n3,456;7\n", {}, "line 2: '1,234' in a could be 1234 or 1.234; .*--decimal"),
        ("a,y\n1,2\n2,4\n3,6\n4,8\nfive,10\n", {}, "line 6: a needs numbers, and holds 'five'.*--missing"),
        ("a,y\n1,2\n2,4\n3,4,6\n4,8\n", {}, "line 4: the row has 3 cells"),
        ("a,y\n1,5,2,5\n2,5,3,5\n3,5,4,5\n", {}, "line 1: the header has 2 names"),
        ('a,y\n1,2\n"2,4\n3,6\n4,8\n', {}, "line 3: a quotation mark"),
        ("0,1,2\n5,6,7\n8,9,1\n", {}, "--header or --no-header"),
        ("a,y\n", {}, "no rows below the header"),
        ("a,y\n1,2\n2,3\n", {"target": "z"}, "--target: unknown column 'z'"),
        ("a,w,y\n1,-1,2\n2,1,3\n", {"weight": "w"}, "line 2: a weight cannot be negative"),
        ("a,y\n1,cat\n2,dog\n", {}, "classification"),
        (b"PK\x03\x04broken", {}, "damaged"),
    ],
)
def test_bad_tables_name_the_cause(content, options, message):
    with pytest.raises(InputError, match=f"^t.dat.*({message})"):
        dataset(content, **options)


def test_a_flag_settles_the_decimal_sign():
    assert dataset("a;y\n1,234;5\n2,345;6\n", decimal=",").train.x.max() == 2.345


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="more than 5,000,000 rows"):
        dataset("1\n" * 5_000_200)


def test_proben1_has_its_own_split_and_classes():
    head = "bool_in=0\nreal_in=1\nbool_out=2\nreal_out=0\ntraining_examples=3\nvalidation_examples=2\ntest_examples=1\n"
    data = dataset(head + "".join(f"0.{n} {n % 2} {1 - n % 2}\n" for n in range(6)), "classification")
    assert (data.train.size, data.validation.size, data.test.x.tolist(), data.test.y.tolist()) == (
        3,
        2,
        [[0.5]],
        [[0]],
    )
