import math
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.optimize import curve_fit

import gpforge
from gpforge.plugin import parse_formula
from gpforge.sklearn import SymbolicRegressor
from helpers import DATA, ROOT, STRICT_C, import_file, needs_data, shell, write

RANDOM = np.random.default_rng(0)
S, Z = np.geomspace(0.05, 20, 30), RANDOM.uniform(1, 3, 30)
NOISE = RANDOM.normal(size=30)
V = 3.2 * S / (0.8 + S) + 0.03 * NOISE
TABLE = pd.DataFrame({"v": V, "conc [mM]": S, "z": Z})
PLAIN = {"noise": "additive", "test_fraction": 0, "seed": 1}


def fit(model, data=TABLE, **options):
    return gpforge.evolve("regression", data=data, model=model, **PLAIN | options)


def values(run, key="value"):
    return {name: each[key] for name, each in run.to_dict()["constants"].items()}


def test_constants_and_errors_are_scipys_and_keep_their_names(cli):
    TABLE.to_csv("rates.csv", index=False)
    model = "v = E*conc/(lambda + conc)"
    result = cli("evolve", "regression", "rates.csv", "--model", model, "--noise", "additive", "--json").json
    expected, covariance = curve_fit(lambda s, a, b: a * s / (b + s), S, V)
    assert list(result["constants"]) == ["E", "lambda"]
    found = np.array([[each["value"], each["standard_error"]] for each in result["constants"].values()])
    assert pytest.approx(np.array([expected, np.sqrt(np.diag(covariance))]), rel=1e-5) == found.T
    assert re.search(r"form +v = E\*conc/\(lambda \+ conc\)\nconstants +E = 3\.\d+ \+/- ", cli("show").out)
    run = gpforge.load()
    assert "const double lambda = 0." in run.source("c") and "    E = 3." in run.source("python")
    assert r"\lambda &= 0." in run.source("latex") and '"E = 3.' in run.source("dot")
    shell(*STRICT_C, "-c", run.export("c"))
    assert run.verify(format="c") and run.verify(format="python") and "conc (mM)" in run.report()
    assert import_file(run.export("python")).predict([2.0]) == run.predict({"conc": [2.0]})[0]
    low, high, middle = map(float, run.apply("rates.csv", interval=True).split()[-1].split(",")[-3:])
    assert (
        high - middle
        == pytest.approx(middle - low)
        == pytest.approx(2.1 * run.metrics["noise_additive"], 0.1)
    )


@needs_data
@pytest.mark.parametrize(
    "name", ["Bennett5", "BoxBOD", "Eckerle4", "Lanczos3", "MGH09", "Nelson", "Roszman1"]
)
@pytest.mark.filterwarnings("ignore:.*hardly tell")
def test_nists_certified_values(name, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "benchmarks"), *sys.path])
    reference = import_file(ROOT / "benchmarks" / "nist.py").read(DATA / "nist" / f"{name}.dat")
    run = fit(reference.model, dict(zip(reference.columns, reference.rows.T)))
    for at, (key, tolerance) in enumerate({"value": 1e-6, "standard_error": 1e-3}.items()):
        assert values(run, key) == pytest.approx(
            {b: c[at] for b, c in reference.certified.items()}, tolerance, 0
        )


@pytest.mark.parametrize(
    ("model", "x", "truth"),
    [
        ("A*exp(-E/(1.38e-23*x))", np.linspace(300, 400, 15), {"A": 3e13, "E": 1.6e-19}),
        ("top/(1 + exp(-r*(x - mid)))", np.linspace(1790, 2020, 24), {"top": 300, "r": 0.03, "mid": 1950}),
        ("M*(1 - x/Tc)**b", np.linspace(300, 628, 30), {"M": 3, "Tc": 631, "b": 0.35}),
        ("a*sin(2*pi*x/P + phi)", np.arange(200.0), {"a": 2, "P": 5.3, "phi": -2}),
        ("a*exp(-k*x) + b*exp(-m*x)", np.linspace(0, 9e-6, 30), {"a": 1, "k": 2e5, "b": -4, "m": 9e5}),
        ("a + b*erf((x - c)/w)", np.linspace(0, 100, 30), {"a": 1, "b": 2, "c": 30, "w": 4}),
    ],
)
def test_constants_of_any_size_are_found_in_their_usual_order_and_sign(model, x, truth):
    law = sympy.sympify(model, {name: sympy.Float(value) for name, value in truth.items()})
    run = fit(model, {"x": x, "y": sympy.lambdify("x", law)(x)})
    assert values(run) == pytest.approx(truth, 1e-9, 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*e^(-x) + ln(x) + log10(x)", 2 * math.exp(-0.5) + math.log(0.5) + math.log10(0.5)),
        ("arctan[x]/π + np.sqrt(x)*x²", math.atan(0.5) / math.pi + 0.5**2.5),
        ("log(x, 3) + log2(x) + x⁻¹", math.log(0.5, 3) - 1 + 2),
        ("asinh(x) + atanh(x) + sech(x)", math.asinh(0.5) + math.atanh(0.5) + 1 / math.cosh(0.5)),
        ("atan2(x, -1) + erfc(x) + sign(-x)", math.atan2(0.5, -1) + math.erfc(0.5) - 1),
    ],
)
def test_formulas_are_read_as_people_type_them(text, expected):
    assert parse_formula(text, "real", "x").evaluate([0.5]) == pytest.approx([expected])


def test_starting_values_bounds_and_fixed_constants_from_a_config_file():
    TABLE.to_csv("rates.csv", index=False)
    settings = (
        'problem = "regression"\nfile = "rates.csv"\nmodel = "v = R*a*conc/(K**2 + conc)"\nnoise = "additive"'
    )
    write("fit.toml", settings + "\nfix = {R = 2}\nguess = {K = -1}\n[bounds]\na = [0, 1.5]\n")
    with pytest.warns(gpforge.InputWarning, match="a is at its bound, 1.5"):
        run = gpforge.evolve(config="fit.toml")
    expected = curve_fit(lambda s, k: 3 * s / (k**2 + s), S, V, -1)[0][0]
    assert values(run) == pytest.approx({"R": 2, "a": 1.5, "K": expected}, 1e-5)
    assert values(run, "standard_error")["R"] == 0 and "--bounds a=0:1.5" in run.command


def test_constants_that_the_data_cannot_tell_apart():
    with pytest.warns(gpforge.InputWarning, match="cannot tell K and R apart.*--fix R="):
        run = fit("v = a*conc/(K/R + conc)")
    errors = values(run, "standard_error")
    assert errors["a"] > 0 and errors["K"] is errors["R"] is None and values(run)["R"] == 1
    assert "caution    the data cannot tell" in str(run)
    with pytest.warns(gpforge.InputWarning, match="can hardly tell a and K apart"):
        fit("a*s/(K + s)", {"s": S, "v": S / (1 + S / 3000) + 0.5 * NOISE})


@pytest.mark.parametrize(
    ("name", "warns"),
    [("Z", True), ("cocn", True), ("con", True), ("z0", False), ("conc_max", False), ("k", False)],
)
def test_a_name_that_is_nearly_a_columns(name, warns):
    expected = pytest.warns(gpforge.InputWarning, match=f"{name} is not a column.*did you mean")
    with expected if warns else warnings.catch_warnings(action="error"):
        assert list(values(fit(f"v = {name}*conc"))) == [name]


def test_the_model_chooses_the_columns():
    table = {"y": V, "kind": ["a", "b"] * 15, "junk": [None] * 30, "x": S}
    with pytest.warns(gpforge.InputWarning, match="the last term, e, was taken for the noise"):
        run = fit("y(x) = a*x + b*`kind=b` + e", table)
    assert run.spec.inputs == ["kind=a", "kind=b", "x"] and run.metrics["train_rows"] == 30
    with pytest.warns(gpforge.InputWarning, match="y_err seems to hold the errors"):
        assert fit("a*x", {"y": V, "y_err": V * 0 + 0.03, "x": S}).spec.outputs == ["y"]


def test_outliers_stay_in_the_fit_only_if_the_noise_is_named():
    table = {"x": Z, "y": 2 * Z + 0.01 * NOISE + 5 * (np.arange(30) == 7)}
    named, auto = fit("a*x", table), fit("a*x", table, noise="auto")
    assert values(named)["a"] == pytest.approx(
        Z @ table["y"] / (Z @ Z)
    ) and "kept in the fit (line 8)" in str(named)
    assert values(auto)["a"] == pytest.approx(2, 0.01) == values(fit("a*x", table, loss="absolute"))["a"]
    assert auto.metrics["outlier_lines"] == [8]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("a*t + b", {}, "uses none of the columns"),
        ("v = a(1 - exp(-k*conc))", {}, r"a product needs its \*"),
        ("v = 2conc", {}, r"at character 2.*a product needs its \*"),
        ("v = expp(-k*conc)", {}, "did you mean exp"),
        ("v = a*gamma(conc)", {}, "there is no function gamma"),
        ("v = a*v + z", {}, "v, which is the target"),
        ("v = a*z_lag1", {}, "needs --lags 1"),
        ("v*z = a*conc", {}, "solve for the target"),
        ("v = a*log(z - 2)", {}, "finite value on all rows, such as line"),
        ("v = a*z", {"guess": "b=1"}, "unknown constant 'b'"),
        ("v = a*z", {"bounds": "a=2:1"}, "range of a is empty"),
        ("v = a*z", {"bounds": "a=0:1", "guess": "a=2"}, "outside its --bounds"),
        ("v = a*z", {"representation": "mep"}, "has a search of its own"),
        ("v = a*z", {"target": "conc"}, "formula for v"),
        (None, {"guess": "a=1"}, "is for the constants of a --model"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_mistakes(model, options, message):
    with pytest.raises(gpforge.InputError, match=message):
        fit(model, **options)


X, Y = RANDOM.uniform(1, 4, (2, 100))


@pytest.mark.parametrize(
    ("model", "law", "holes"),
    [
        ("A*exp(-E/x)*f(y)", "7*exp(-5/x)*y/(y + 2)", {"f": "y/(y + 2)"}),
        ("f(x) + g(y)", "3*x**2 + 5*exp(-y)", {"f": "3*x**2", "g": "5*exp(-y)"}),
        ("f(x) - f(y)", "1/x**2 - 1/y**2", {"f": "1/x**2"}),
    ],
)
def test_holes_are_recovered_exactly(model, law, holes):
    run = fit(model, {"x": X, "y": Y, "out": sympy.lambdify("x,y", law)(X, Y)}, islands=1)
    assert {name: sympy.sympify(text) for name, text in run.metrics["holes"].items()} == sympy.sympify(holes)
    assert sympy.simplify(sympy.sympify(run.formula) - sympy.sympify(law)) == 0 and run.verify(
        format="python"
    )


def test_a_hole_in_noisy_rows_has_a_front_and_errors_and_resumes_to_the_same_result():
    noisy = 7 * np.exp(-5 / X) * Y**2 * (1 + 0.03 * RANDOM.normal(size=100))
    pd.DataFrame({"x": X, "y": Y, "out": noisy}).to_csv("rows.csv", index=False)
    options = {"file": "rows.csv", "model": "A*exp(-E/x)*f(y)", "seed": 1, "islands": 1}
    run = gpforge.evolve("regression", generations=2, **options)
    assert (
        run.metrics["holes"] == {"f": "y**2"}
        and run.metrics["noise"] == "proportional"
        and len(run.front) > 1
    )
    errors = values(run, "standard_error")
    assert all(
        abs(values(run)[name] - truth) < 3 * errors[name] < 0.3 for name, truth in {"A": 7, "E": 5}.items()
    )

    gpforge.evolve("regression", generations=1, out="run.json", **options)
    assert gpforge.resume("run.json", generations=2).to_dict()["front"] == run.to_dict()["front"]


def test_the_estimator_counts_repeated_rows():
    s, v = pd.DataFrame({"s": np.tile(S, 2)}), pd.Series(np.tile(V, 2), name="v")
    model = SymbolicRegressor(model="v = a*s/(K + s)", bounds={"K": (0, None)}, options={"noise": "additive"})
    covariance = curve_fit(lambda s, a, b: a * s / (b + s), s["s"], v)[1]
    assert model.fit(s, v).constants_["K"]["standard_error"] == pytest.approx(covariance[1, 1] ** 0.5, 1e-4)
    assert model.score(s, v) > 0.99
