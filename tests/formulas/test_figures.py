"""What a user sees of a noisy fit: its intervals in `apply`, and its pictures in the report."""

import html
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

import gpforge
from helpers import ROOT, write

CASES = ROOT / "tests" / "files" / "cases"
QUICK = {"generations": 2, "islands": 1, "seed": 1}


@pytest.fixture(scope="module")
def drag():
    return gpforge.evolve("regression", file=CASES / "drag5.csv", start="0.2*rho*A*v**2", **QUICK)


def pictures(run):
    found = re.findall(r"<figcaption>(.*?)</figcaption>(<svg.*?</svg>)", run.report(), re.DOTALL)
    return {html.unescape(title): ElementTree.fromstring(svg) for title, svg in found}


def test_intervals_cover_the_rows_and_stand_before_the_prediction(drag):
    wide, narrow = (
        pd.read_csv(io.StringIO(drag.apply(CASES / "drag5.csv", interval=True, **level)))
        for level in ({}, {"level": 0.5})
    )
    assert list(wide)[-3:] == ["lower_y", "upper_y", "predicted_y"]
    assert 0.9 <= wide.y.between(wide.lower_y, wide.upper_y).mean() < 1
    assert 0.35 < narrow.y.between(narrow.lower_y, narrow.upper_y).mean() < 0.65
    with pytest.warns(gpforge.InputWarning, match="have gaps"):
        assert drag.apply(write("gap.csv", "rho,v,A\n1,,2\n"), interval=True).endswith("\n1,,2,,,\n")


def test_rows_far_from_the_training_rows_get_a_warning(drag):
    with pytest.warns(gpforge.InputWarning, match="2 of 2 rows lie outside the training range.*v reaches 70"):
        predicted = pd.read_csv(io.StringIO(drag.apply(CASES / "far.csv"))).predicted_y
    assert predicted[0] == pytest.approx(5760, rel=0.02)


def test_the_band_that_is_drawn_holds_most_of_the_dots(drag):
    drawn = {
        title: svg
        for title, svg in pictures(drag).items()
        if "prediction interval" in "".join(svg.itertext())
    }
    assert {"The data against the formula", "Residuals"} < drawn.keys() and len(drawn) == 5
    for svg in drawn.values():
        band = next(path for path in svg.iter("path") if path.get("fill-opacity"))
        outline = Path(np.array(re.findall(r"[\d.]+", band.get("d")), float).reshape(-1, 2))
        dots = [(float(dot.get("cx")), float(dot.get("cy"))) for dot in svg.iter("circle")][:100]
        assert 0.8 < outline.contains_points(dots).mean() < 1


def test_the_report_typesets_the_formula_and_gives_the_front_in_full():
    long_name = "a rather long name for a column " * 3 + "(so far)"
    x = np.linspace(1, 9, 30)
    run = gpforge.evolve("regression", data={long_name: x, "y": 2 * x**2 + np.sin(7 * x)}, **QUICK)
    page = html.unescape(run.report())
    assert f"<mtext>{long_name}</mtext>" in page and "The data and the fitted curve" in pictures(run)
    assert len(run.front) > 1
    assert all(f"<td>{run.spec.describe(entry.program)[0]}</td>" in page for entry in run.front)


@pytest.mark.parametrize(
    "targets",
    [
        {"y": [5.0] * 8},
        {"y": range(2, 18, 2)},
        {"y": np.logspace(-90, 90, 8)},
        {"y": range(8), "z": [1, 0] * 4},
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_fits_can_be_drawn(targets):
    run = gpforge.evolve("regression", data={"x": range(1, 9), **targets}, target=list(targets), **QUICK)
    assert "Residuals" in pictures(run) and not re.search(r'"[^"<>]*\b(nan|inf)\b[^"<>]*"/>', run.report())
