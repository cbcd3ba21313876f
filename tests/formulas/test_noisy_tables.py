"""Small, noisy tables: the noise, the choice, the constants and their errors."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy import stats
from scipy.optimize import curve_fit

import gpforge
from gpforge.plugin import parse_formula
from gpforge_plugins.formulas.evaluate.machine import run as run_program
from gpforge_plugins.formulas.simplify.rewriting import as_in_a_textbook
from gpforge_plugins.formulas.tables.forms import Form
from gpforge_plugins.formulas.tables.noise import NoiseModels
from helpers import write

CASES = Path(__file__).with_name("noisy")
X, JUNK = np.random.default_rng(5).uniform(0.5, 10, (2, 60))
NOISE = np.random.default_rng(6).normal(size=60)


def fit(y=None, **options):
    data = {} if y is None else {"data": {"x": X, "junk": JUNK, "y": y}}
    return gpforge.evolve("regression", **{"seed": 1, "generations": 8, "islands": 1, **data, **options})


def facts(run):
    return dict(run._record.best.facts)


def constants(run):
    found = run.to_dict()["constants"].values()
    return [each["value"] for each in found], [each["standard_error"] for each in found]


@pytest.mark.parametrize(
    ("name", "form", "truth"),
    [
        ("drag5", "c1*rho*v**2*A", [0.235]),
        ("kepler5", "c1*r**1.5", [365.25]),
        ("arrhenius1", "c1*exp(-c2/T)", [2e7, 6000]),
        ("michaelis5", "c1*s/(s + c2)", [3.2, 2.7]),
    ],
)
def test_the_law_is_found_with_its_standard_errors(name, form, truth):
    run = fit(file=CASES / f"{name}.csv", generations=20)
    assert facts(run)["form"] == f"y = {form}" and run.metrics["noise"] == "proportional"
    assert all(
        abs(value - true) < 3 * error for value, error, true in zip(*constants(run), truth, strict=True)
    )


@pytest.fixture(scope="module")
def decay():
    return fit(6 + 30 * np.exp(-0.6 * X) + 0.1 * NOISE)


def test_constants_errors_and_intervals_agree_with_scipy(decay):
    y = 6 + 30 * np.exp(-0.6 * X) + 0.1 * NOISE

    def law(x, a, b, c):
        return a + b * np.exp(-c * x)

    values, covariance = curve_fit(law, X, y, [6, 30, 0.6])
    assert facts(decay)["form"] == "y = c1 + c2*exp(-c3*x)" and decay.metrics["noise"] == "additive"
    assert constants(decay) == (pytest.approx(values, 1e-5), pytest.approx(np.diag(covariance) ** 0.5, 1e-3))
    slopes = np.array([1, np.exp(-values[2] * 0.1), -0.1 * values[1] * np.exp(-values[2] * 0.1)])
    variance = slopes @ covariance @ slopes + ((law(X, *values) - y) ** 2).sum() / 57
    low, high = decay.spec.interval(decay.program, [[0.1, 1.0], [np.nan, 1.0]])
    assert (high - low)[0, 0] / 2 == pytest.approx(stats.t.ppf(0.975, 57) * variance**0.5, 1e-3)
    assert np.isnan(low[0, 1])
    refits = [curve_fit(law, np.delete(X, at), np.delete(y, at), values)[0] for at in range(60)]
    misses = [law(X[at], *refit) - y[at] for at, refit in enumerate(refits)]
    assert decay.metrics["cv_mse"] == pytest.approx(np.mean(np.square(misses)), 0.01)


def test_a_small_table_uses_all_its_rows_and_keeps_the_released_keys(decay):
    released = json.loads((Path(__file__).parents[1] / "samples/v1/graft.json").read_text())["best"][
        "metrics"
    ]
    assert released.keys() <= decay.metrics.keys()
    assert (decay.metrics["train_rows"], decay.metrics["test_rows"]) == (60, 0)
    assert "cross-validation" in str(decay) and "optimistic" in str(decay) and "test" not in facts(decay)


@pytest.mark.parametrize(("options", "rows"), [({"test_fraction": 0.25}, 15), ({"holdout": True}, 12)])
def test_test_rows_are_kept_when_asked_for(options, rows):
    metrics = fit(X + NOISE, generations=1, **options).metrics
    assert (metrics["test_rows"], metrics["train_rows"]) == (rows, 60 - rows) and "cv_r2" not in metrics


def test_a_run_of_format_1_resumes_on_its_old_split():
    shutil.copytree(Path(__file__).parents[1] / "samples/v1", ".", dirs_exist_ok=True)
    before = gpforge.load("graft.json")
    assert before.to_dict()["constants"] == {} and not before.spec.has_interval(before.program)
    after = gpforge.resume("graft.json", generations=4)
    assert after.spec.data["sample"] == before.spec.data["sample"] and after.metrics["test_rows"] == 8
    assert after.metrics["test_r2"] > 0.9999 and after.to_dict()["constants"]


@pytest.mark.parametrize("name", ["inputs.json", "classes.json"])
def test_a_run_of_format_1_that_took_a_row_of_counts_for_a_category_resumes(name):
    shutil.copytree(Path(__file__).with_name("format_1"), ".", dirs_exist_ok=True)
    before = gpforge.load(name).spec
    with pytest.warns(gpforge.InputWarning, match="left out 1 row") as caught:
        after = gpforge.resume(name, generations=3)
    assert (after.spec.inputs, after.spec.outputs) == (before.inputs, before.outputs) and len(caught) == 1
    assert after.metrics["train_rows"] + after.metrics["test_rows"] == 30 and after.verify(format="python")


def test_latex_has_the_standard_errors_and_the_front(decay):
    text = decay.source("latex")
    assert r"y &= c_{1} + c_{2} \cdot e^{- c_{3} \cdot x}" in text
    printed = [tuple(map(float, pair)) for pair in re.findall(r"c_\{\d\} &= (\S+) \\pm (\S+)", text)]
    assert pytest.approx(np.array(constants(decay)), 0.05) == np.array(printed).T
    table = decay.source("latex", front=True)
    assert table.count(r"\begin{aligned}") == len(decay.front) and rf"\textbf{{{decay.size}}}" in table


def test_printed_forms_earn_the_printed_score():
    run = fit(file=CASES / "unix_time.csv")
    time, temperature = np.loadtxt(CASES / "unix_time.csv", delimiter=",", skiprows=1).T
    latex = re.search(r"&= (.*)", run.source("latex"))[1].replace(r"\cdot \text{unix\_time}", "*unix_time")
    for text in (run.spec.describe(run.program)[0].partition("=")[2], latex):
        misses = sympy.lambdify("unix_time", sympy.sympify(text))(time) - temperature
        assert np.mean(misses**2) ** 0.5 == pytest.approx(run.metrics["train_rmse"], 1e-3)


def test_outliers_are_reported_and_do_not_bend_the_formula():
    y = 2.51 * X**1.5 * (1 + 0.02 * NOISE)
    y[[7, 30, 44]] *= [6, 0.2, 3]
    run = fit(y)
    assert facts(run)["form"] == "y = c1*x**1.5" and constants(run)[0] == [pytest.approx(2.51, 0.01)]
    assert run.metrics["outlier_lines"] == [8, 31, 45] and "line 8, 31, 45" in facts(run)["outliers"]
    assert "pi" not in run.formula


def test_a_closed_form_needs_rows_that_fix_it():
    assert fit(2 * np.pi * np.sqrt(X) * (1 + 1e-6 * NOISE)).formula == "2*pi*sqrt(x)"


def test_known_errors_weigh_the_rows_and_set_the_standard_errors():
    sigma = np.where(np.arange(60) % 2, 0.05, 3.0)
    y = 1.7 * X + 4.2 + sigma * NOISE
    run = fit(data={"x": X, "y": y, "dy": sigma}, sigma="dy")
    values, covariance = curve_fit(lambda x, a, b: a * x + b, X, y, sigma=sigma, absolute_sigma=True)
    assert constants(run) == (pytest.approx(values), pytest.approx(np.diag(covariance) ** 0.5, 1e-4))
    assert list(run.spec.inputs) == ["x"] and "scaled up" not in facts(run)["noise"]
    modest = fit(data={"x": X, "y": y, "dy": sigma / 10}, sigma="dy")
    assert (
        constants(modest)[1] == pytest.approx(constants(run)[1], 0.2)
        and "scaled up" in facts(modest)["noise"]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": "s"}, "t.csv, line 3: a standard error must be above 0"),
        ({"sigma": "s", "noise": "additive"}, "neither --weight nor --noise"),
        ({"noise": "proportional", "representation": "mep"}, "needs the default search"),
    ],
)
def test_noise_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(gpforge.InputError, match=message):
        fit(file=write("t.csv", "x,s,y\n1,1,2\n2,0,4\n3,1,6\n"), **options)


@pytest.mark.parametrize(
    ("kind", "fixed", "share"), [("additive", 1, 0), ("proportional", 0, 0.1), ("mixed", 1, 0.1)]
)
def test_the_kind_of_noise_is_told(kind, fixed, share):
    values = np.geomspace(0.5, 300, 400)
    y = values + np.hypot(fixed, share * values) * np.random.default_rng(1).normal(size=400)
    noise = NoiseModels(y, np.ones(400), "auto").best(values, 0)
    assert (noise.kind, len(noise.outliers)) == (kind, 0)
    assert noise.scale / noise.roots == pytest.approx(np.hypot(fixed, share * values), 0.3)
    assert NoiseModels(y, np.ones(400), "additive").best(values, 0).kind == "additive"


def test_pure_noise_gives_a_constant():
    run = fit(5 + NOISE)
    assert run.size == 1 and facts(run)["found"].startswith("nothing")
    assert constants(run) == ([pytest.approx(5 + NOISE.mean())], [pytest.approx(stats.sem(NOISE))])


def test_six_points_get_few_constants():
    run = fit(data={"x": X[:6], "y": 3.3 * X[:6] + 2 + 0.3 * NOISE[:6]})
    assert 1 <= len(constants(run)[0]) <= 2


def test_an_indicator_is_a_factor_or_an_offset():
    group = np.where(JUNK > 5, "Japan", "Europe")
    run = fit(data={"x": X, "origin": group, "y": 3 * np.log(X) * (1 + 0.54 * (JUNK > 5)) + 0.05 * NOISE})
    for entry in run.front:
        for call in sympy.sympify(run.spec.formula(entry.program)).atoms(sympy.Function):
            assert call.free_symbols == {sympy.Symbol("x")} or call.func in (sympy.exp, sympy.log)
            assert sympy.Symbol("x") in call.free_symbols
    assert "origin" in run.formula and run.metrics["train_rmse"] < 0.06


def test_a_start_stays_on_the_front_refitted():
    y = 6 + 30 * np.exp(-0.6 * X) + 0.1 * NOISE
    run = fit(y, start="20/(x + 2) + 3*junk")
    (start,) = (entry for entry in run.front if "start" in dict(entry.facts))
    best = curve_fit(lambda x, a, b, c: a / (x[0] + b) + c * x[1], [X, JUNK], y, [20, 2, 0])[0]
    assert "junk" in run.spec.formula(start.program) and "junk" not in run.formula
    assert run.spec.predict(start.program, [[3, 5]]) == pytest.approx(
        best[0] / (3 + best[1]) + 5 * best[2], 0.1
    )


@pytest.mark.parametrize(
    ("found", "familiar"),
    [
        ("1/(0.4 + 1.3/s)", "2.5*s/(s + 3.25)"),
        ("1/(1/s + 1/t)", "s*t/(s + t)"),
        ("3.3/(0.4 + exp(-1.7*t))", "8.25/(1 + 2.5*exp(-1.7*t))"),
        ("(s*t + 0.2)*sin(t)", "(s*t + 0.2)*sin(t)"),
    ],
)
def test_formulas_take_their_familiar_form(found, familiar):
    program = as_in_a_textbook(parse_formula(found, "real", "st"), [True, True], lambda _: True)
    assert gpforge.plugin.Specification("", "", "real", "st", "y").describe(program) == [f"y = {familiar}"]


@pytest.mark.parametrize(
    "text",
    [
        "k*s**m/(s + k)",
        "sqrt(k*s) - log(s + m)*cos(m*s)",
        "tanh(k*s)*atan(m*s) + exp(-k*s)",
        "sinh(k/s)*cosh(m/s) + tan(k/(s + 1))**3 + erf(k*s - m)",
    ],
)
def test_the_jacobian_agrees_with_sympy(text):
    program = parse_formula(text.replace("k", "0.7").replace("m", "1.3"), "real", "s")
    values, slopes = Form.of(program, 1, [0.7, 1.3]).jacobian(X[None])
    expected = [sympy.lambdify("s,k,m", sympy.sympify(text).diff(name))(X, 0.7, 1.3) for name in "km"]
    assert slopes == pytest.approx(np.array(expected), abs=1e-7)
    assert values == pytest.approx(run_program(program, X[None])[0], rel=1e-13)
