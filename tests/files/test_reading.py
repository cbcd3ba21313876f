"""What is a table's data, and what is a comment, a unit, a total or packaging."""

import bz2
import datetime
import gzip
import io
import lzma
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gpforge import InputError, InputWarning
from gpforge.plugin import Options
from gpforge_plugins.files import text
from gpforge_plugins.files.reading import read_table
from helpers import write

A, B = [6.1, 3.16, 1.33, 1.13, 7.51, 8.3, 2.25, 4.5], [6.51, 4.11, 2.08, 6.77, 5.2, 3.48, 9.0, 1.5]
BODY = "".join(f"{a},{b}\n" for a, b in zip(A, B))
NAMED = "name,a,b\n" + "".join(f"s{n},{a},{b}\n" for n, (a, b) in enumerate(zip(A, B)))


def read(content, name="t.csv", **options):
    """The table, and its warnings as one text."""
    given = dict.fromkeys(("encoding", "delimiter", "header", "sheet", "decimal")) | options
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        table = read_table(name if content is None else write(name, content), Options(given))
    return table, " ".join(str(warning.message) for warning in caught)


def column(table, name):
    return table.numbers(table.names.index(name))[0].tolist()


def workbook(rows, *merged):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        NAMED + "Total,34.28,38.65\nCount,8,8\n",
        NAMED + "Count,8,8\nMin,1.13,1.5\nMax,8.3,9\n",
        NAMED + "\nStd. Dev.,2.78,2.54\nSource: our own,,\nN,8,8\n",
        NAMED + "Total of all samples,34.28,38.65\n",
        NAMED + "Mittelwert,4.29,4.83\n",
        NAMED + ",34.28,38.65\n",
        NAMED.replace("s4", "Subtotal,11.72,19.47\ns4") + "Subtotal,22.56,19.18\nGrand Total,34.28,38.65\n",
        NAMED.replace("s0", "Total,34.28,38.65\ns0"),
        "a,b\n" + BODY + "34.28,38.65\n",
        "a,b\n" + BODY + "Median,4.7\nSD,2.6\n",
    ],
)
def test_rows_of_statistics_are_left_out(content):
    table, said = read(content)
    assert (column(table, "a"), column(table, "b")) == (A, B)
    assert "of totals or other statistics" in said


@pytest.mark.parametrize(
    "content",
    [
        NAMED.replace("s7", "Max"),
        NAMED.replace("s7", "SD"),
        NAMED.replace("s3", "Total"),
        "a,b\n" + "".join(f"{2**n},{3 * 2**n}\n" for n in range(12, 20)),
    ],
)
def test_rows_that_only_look_like_statistics_stay(content):
    table, said = read(content)
    assert (len(table), said) == (8, "")


@pytest.mark.parametrize(
    ("top", "units"),
    [
        ("a,b\ns,V", ["s", "V"]),
        ("a,b\n[m/s],(°C)", ["m/s", "°C"]),
        ("Run 4\n\na,b\nseconds,kg m-3", ["seconds", "kg m-3"]),
        ("a,b\n-,µmol/L", ["", "µmol/L"]),
        ("a,b\n,kPa", ["", "kPa"]),
        ("a,b\n%,ppm", ["%", "ppm"]),
        ("a,b\nmM,OD600", ["mM", "OD600"]),
        ("a,b\ns,V\nSmp,Avg", ["s", "V"]),
        ("# a,b\n# K,Pa", ["K", "Pa"]),
    ],
)
def test_a_row_of_units_is_kept_beside_the_names(top, units):
    table, said = read(f"{top}\n{BODY}")
    assert (table.names, [table.unit(0), table.unit(1)], column(table, "a")) == (["a", "b"], units, A)
    assert "units" in said


def test_names_below_headings_are_not_units():
    table, said = read("Input,Input,Output\nm,g,F\n1,2,3\n4,5,6\n7,8,8\n")
    assert table.names == ["m", "g", "F"] and "line 2: the names were taken from this row" in said


def test_the_delimiter_is_found_when_every_cell_has_a_unit():
    assert column(read("a,b\n" + BODY.replace(",", " kg,").replace("\n", " m\n"))[0], "b") == B


def test_one_stray_byte_does_not_spoil_a_file_of_utf8():
    table, said = read("durée,côté,été\n１．５,2,x\n3,4,".encode() + b"caf\xe9\n")
    assert (table.names[1], column(table, "durée"), table.labels(2)[0]) == ("côté", [1.5, 3], ["café", "x"])
    assert "line 3" in said


@pytest.mark.parametrize("mark", "#%")
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("settings", [1, 300])
def test_comments(mark, delimiter, settings):
    rows = BODY.replace(",", delimiter).replace("\n7.51", f"\n{mark} paused\n7.51")
    table, _ = read(f"{mark} Gain; left; right: 1; 2\n" * settings + f"{mark} a{delimiter}b (K)\n{rows}")
    assert (table.names, column(table, "a")) == (["a", "b (K)"], A)


def test_a_setting_is_no_header_and_a_percentage_is_no_comment():
    assert read("% Nodes: 8\n" + BODY.replace(",", " "))[0].grid.header is None
    assert read("% fat,b\n" + BODY)[0].names == ["% fat", "b"]


@pytest.mark.parametrize(
    ("cells", "unit", "values"),
    [
        (["3.2 kg", "4 kg", "1.5 kg"], "kg", [3.2, 4, 1.5]),
        (["3.2kg", "500g", "2kg"], "kg", [3.2, 0.5, 2]),
        (["25,5 °C", "-4 °C", "0 °C"], "°C", [25.5, -4, 0]),
        (["90 min", "2 h", "5 min"], "min", [90, 120, 5]),
        (["7", "3 mm", "8"], "mm", [7, 3, 8]),
        (["2 rooms", "3 rooms", "5 rooms"], "rooms", [2, 3, 5]),
        (["1 Mar", "2 Mar", "3 Mar"], "", None),
        (["1st", "2nd", "3rd"], "", None),
        (["3A", "4C", "5A"], "", None),
    ],
)
def test_units_in_cells(cells, unit, values):
    table, _ = read("a;y\n" + "".join(f"{cell};{n}\n" for n, cell in enumerate(cells)))
    assert (table.unit(0), column(table, "a") if table.is_numbers(0) else None) == (unit, values)


@pytest.mark.parametrize("cell", ["-999", "-999.0", "-999.00", "-9.99e2", "-999,0"])
def test_a_numeric_mark_of_a_gap_matches_by_value(cell):
    table, _ = read(f"a;y\n1;2\n{cell};3\n4;5\n", missing=["-999"])
    assert np.isnan(column(table, "a")).tolist() == [False, True, False]


def test_a_merged_value_fills_its_range_and_a_merged_title_stays_a_title():
    rows = [
        ["Results"],
        ["batch", "a", "b", "y"],
        ["A", 1, 2, 3],
        [None, 4, None, 5],
        ["B", 6, 7, 8],
        [None, 9, 1, 2],
    ]
    table, _ = read(workbook(rows, "A1:D1", "A3:A4", "A5:A6", "B4:C4"), "t.xlsx")
    assert (table.names, table.labels(0)[1].tolist()) == (["batch", "a", "b", "y"], [0, 0, 1, 1])
    assert column(table, "b") == [2, 4, 7, 1]


def test_a_workbooks_dates_and_durations():
    rows = [[datetime.datetime(1970, 1, 2, n), datetime.timedelta(hours=23 + n), n] for n in range(3)]
    table, _ = read(workbook([["when", "took", "y"], *rows]), "t.xlsx")
    assert (table.seconds(0, "ymd")[0] / 3600).tolist() == [24, 25, 26]
    assert (table.seconds(1, None)[0] / 3600).tolist() == [23, 24, 25]


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_files(library, monkeypatch):
    packed = library.compress(NAMED.encode("utf-16"))
    assert column(read(packed, "t.csv.z")[0], "b") == B
    with pytest.raises(InputError, match=r"^t\.csv: this compressed file is damaged"):
        read(packed[:-20])
    monkeypatch.setattr(text, "MAX_BYTES", 1 << 16)
    with pytest.raises(InputError, match="which is the limit"):
        read(library.compress(b"1,2\n" * 100_000))


def test_parquet():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {
            "a": pd.array([1, None, 3], "Int64"),
            "kind": pd.Categorical(["x", None, "z"]),
            "y": [0.1, -999, 3.0],
        },
        index=[7, 3, 5],
    )
    table, _ = read(frame.to_parquet(), "t.parquet", missing=["-999"])
    assert (table.names, table.labels(1)[0], table.labels(1)[1].tolist()) == (
        list(frame),
        ["x", "z"],
        [0, -1, 1],
    )
    np.testing.assert_array_equal(
        [column(table, "a"), column(table, "y")], [[1, np.nan, 3], [0.1, np.nan, 3]]
    )
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read(frame.to_parquet()[:-30], "t.parquet")


def test_standard_input_can_be_read_twice_and_is_named_in_errors(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(NAMED.encode()))))
    assert column(read(None, "-")[0], "a") == column(read(None, "-")[0], "a") == A
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a,b\n1,2\n3,4,5\n6,7\n")))
    with pytest.raises(InputError, match=r"^standard input, line 3"):
        read(None, "-")


def test_nists_files_are_read_below_their_description():
    above = "NIST/ITL StRD\nData:  1 Response (y)\n\n  b1 =  500  250  2.3894E+02\n\nData:   y    x\n"
    table, warned = read((above + "  10.07E0   77.6E0\n  14.73E0  114.9E0\n").replace("\n", "\r\n"), "t.dat")
    assert (table.names, table.targets, table.grid.lines.tolist(), warned) == (["y", "x"], [0], [7, 8], "")
    assert column(table, "x") == [77.6, 114.9]


@pytest.mark.parametrize("row", ["1,oops", "error,2"])
def test_a_stray_word_in_the_first_row_does_not_make_it_the_header(row):
    assert read(f"a,b\n{row}\n{BODY}")[0].names == ["a", "b"]


@pytest.mark.parametrize("units", ["yyyy-mm-dd,m", "UTC,K", "dd.mm.yyyy hh:mm,-", "[YYYY-MM-DD],"])
def test_a_date_format_belongs_to_the_row_of_units(units):
    table, _ = read(f"day,a\n{units}\n" + "".join(f"2024-01-{13 + n},{a}\n" for n, a in enumerate(A)))
    assert (table.names, column(table, "a")) == (["day", "a"], A)
