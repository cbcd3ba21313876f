"""Arrow reads and writes large tables, and must agree in everything with the careful code for small ones."""

import csv
import io
import random
import warnings

import numpy as np
import pytest

from gpforge import InputError
from gpforge.plugin import Options
from gpforge_plugins.files import arrow, cells, grid, writing
from gpforge_plugins.files.reading import read_table
from gpforge_plugins.files.writing import Numbers, write_csv
from helpers import write

ODD_CELLS = [
    "",
    "",
    "NA",
    "nan",
    "-",
    "#N/A",
    "inf",
    "1e999",
    "<0.5",
    "+2",
    "1_0",
    "5.",
    ".5",
    "1e3",
    "1-2",
    "-0",
]
ODD_CELLS += [
    "1,5",
    "1.5",
    "1,234.5",
    "3 kg",
    "50%",
    "é",
    " 7 ",
    "\u00a08",
    'a"b',
    "two\nlines",
    "a\n\nb\n",
    "٣",
]
ODD_CELLS += ["2024-02-30 10:15", "10:75", "1:05", "0x10", "12:30:07.1234567890123456", "a, b; c"]
ODD_LINES = [
    "",
    "  ",
    "# a remark",
    "% fat",
    "A note",
    '"A\nnote"',
    "Total{0}1{0}2",
    "{0}{0}",
    "1{0}2",
    "{0}x",
]
RARE_LINES = ['1{0}"never closed', '1{0} "never closed', "1{0}2{0}3{0}4{0}5{0}6{0}7", "1\f2"]


def column_maker(rng, decimal):
    def two(most):
        return f"{rng.randint(1, most):02}"

    def time():
        return f"{two(12)}:{two(59)}" + rng.choice(["", f":{two(59)}", f":{two(59)}{decimal}{two(99999)}"])

    return rng.choice(
        [
            lambda: repr(rng.gauss(0, 1) * 10 ** rng.randint(-9, 20)).replace(".", decimal),
            lambda: f"{rng.uniform(-99, 99):.2f}".replace(".", decimal),
            lambda: str(rng.randrange(1000)),
            lambda: rng.choice(["oil", "water", "Öl"]),
            lambda: f"2024-{two(12)}-{two(28)}T{time()}{rng.choice(['', 'Z', '+05:30'])}",
            lambda: f"{two(28)}/{two(12)}/2023 {time()} pm",
            time,
        ]
    )


def messy_table(rng):
    delimiter, width = rng.choice(",,;\t| "), rng.randint(1, 5)
    makers = [column_maker(rng, rng.choice(".," if delimiter == ";" else ".")) for _ in range(width)]
    quoted, dirt = rng.choice([0, 0, 0.3, 1]) * (delimiter != " "), rng.choice([0, 0.002, 0.03])
    between = delimiter + " " * (rng.random() < 0.2)

    def spelled(cell):
        if delimiter == " ":
            return "_".join(cell.replace('"', "").split()) or "NA"
        is_quoted = rng.random() < quoted or delimiter in cell or "\n" in cell
        return '"' + cell.replace('"', '""') + '"' if is_quoted else cell

    header = between.join("abcde"[:width])
    lines = [*["A title", ""] * (rng.random() < 0.2), *[header] * (rng.random() < 0.9)]
    for _ in range(rng.choice([3, 30, 120])):
        row = [rng.choice(ODD_CELLS) if rng.random() < dirt else make() for make in makers]
        lines.append(between.join(map(spelled, row)))
        while len(lines) > 12 and rng.random() < 3 * dirt:
            lines.append(
                rng.choice([header, *ODD_LINES, *RARE_LINES * (rng.random() < 0.1)]).format(delimiter)
            )
    lines += rng.sample(["Source: a survey", "", f"Total{delimiter}5", "Another note"], rng.randrange(3))
    end = rng.choice(["\n", "\r\n"])
    return rng.choice(["", "\ufeff"]) + end.join(lines) + rng.choice(["", end])


def everything_in(file):
    """All that a caller can learn of a table, with its warnings and errors; and whether Arrow split it."""
    options = Options(dict.fromkeys(("encoding", "delimiter", "header", "sheet", "decimal")))
    found, by_arrow = [], False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(file, options)
            by_arrow = not isinstance(table.grid.columns[0], np.ndarray)
            found += [table.names, table.grid.lines.tolist(), [each.tolist() for each in table.grid.columns]]
            for at in range(len(table.names)):
                arrays = [*table.numbers(at), *table.seconds(at, "dmy"), *table.seconds(at, None)]
                found += [table.is_numbers(at), table.is_dates(at), table.labels(at)[0]]
                found += [repr(each.tolist()) for each in (*arrays, table.labels(at)[1])]
        except InputError as error:
            found.append(str(error))
    return [*found, *(str(each.message) for each in caught)], by_arrow


def test_arrow_and_the_careful_reader_agree(monkeypatch):
    monkeypatch.setattr(grid, "_HEAD", 10)
    split_by_arrow, count = 0, 120
    for seed in range(count):
        file = write("t.csv", messy_table(random.Random(seed)).encode())
        careful, by_arrow = everything_in(file)
        assert not by_arrow
        with monkeypatch.context() as patch:
            patch.setattr(grid, "_LARGE_TEXT", 0)
            patch.setattr(arrow, "_MOST_RUNS", 5)
            quick, by_arrow = everything_in(file)
        assert quick == careful, seed
        split_by_arrow += by_arrow
    assert split_by_arrow > 0.6 * count


def test_a_large_file_has_its_values_and_its_lines():
    values = np.random.default_rng(1).normal(size=60_000)
    moments = np.datetime64("2024-03-01T00:00:00.000") + 1237 * np.arange(len(values))
    rows = [f'{moment};"a;b";{value!r}'.replace(".", ",") for moment, value in zip(moments, values.tolist())]
    rows[50_000] = "2024-03-01;;broken"
    file = write("t.csv", "\r\n".join(["\ufeffwhen;kind;y", "", *rows]).encode())
    options = Options(dict.fromkeys(("encoding", "delimiter", "header", "sheet", "decimal")))
    table, kept = read_table(file, options), np.arange(len(values)) != 50_000
    assert not isinstance(table.grid.columns[0], np.ndarray)
    assert np.array_equal(table.numbers(2)[0][kept], values[kept])
    assert table.seconds(0, "ymd")[0][kept] == pytest.approx(moments.astype(float)[kept] / 1000, abs=1e-6)
    assert table.labels(1)[0] == ["a;b"]
    assert [table.place(row) for row in table.numbers(2)[1]] == [(file, 50_003)]
    write("t.csv", "\n".join(["when;kind;y", *rows, "1;2;3;4", *rows]).encode())
    with pytest.raises(InputError, match=r"t.csv, line 60002: the row has 4 cells"):
        read_table(file, options)


def test_arrow_and_the_careful_writer_agree(monkeypatch):
    rng = np.random.default_rng(2)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-12, 22, 3000)
    values[:1000], values[:8] = values[:1000].round(2), [0, -0.0, 1e-4, 1e10, 1e9, np.inf, np.nan, 5]
    absent, texts = rng.random(3000) < 0.1, rng.choice([*ODD_CELLS, "=1+1", "@x", "a\rb"], 3000)
    outs = io.StringIO(), io.StringIO()
    monkeypatch.setattr(writing, "_CHUNK", 700)
    for out, many in zip(outs, (cells.MANY_ROWS, 0)):
        monkeypatch.setattr(writing, "MANY_ROWS", many)
        write_csv(out, ["a,b", "=c"], [Numbers(values, absent), texts])
    assert outs[0].getvalue() == outs[1].getvalue()
    header, *rows = csv.reader(io.StringIO(outs[1].getvalue()))
    assert header == ["a,b", "'=c"]
    assert np.array_equal(
        [float(a or "nan") for a, _ in rows], np.where(absent, np.nan, values), equal_nan=True
    )
    assert [b.removeprefix("'") for _, b in rows] == texts.tolist()
    assert not any(b.startswith(("=", "@")) for _, b in rows)
