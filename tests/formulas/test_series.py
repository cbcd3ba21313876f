import io
import warnings

import numpy as np
import pandas as pd
import pytest
import sympy
from sklearn.linear_model import LinearRegression

import gpforge
from gpforge.sklearn import SymbolicRegressor

RANDOM = np.random.default_rng(0)
U, SHOCKS = RANDOM.normal(size=(2, 130))


def iterated(step, count, *first):
    values = list(first)
    while len(values) < count:
        values.append(step(values, len(values)))
    return np.array(values)


HENON = iterated(lambda x, n: 1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2], 130, 0.1, 0.1)
DRIVEN = iterated(lambda y, n: 0.7 * y[-1] + 2 * U[n - 1] + 0.1 * SHOCKS[n], 130, 0.0)
MONTHS = pd.date_range("2001-01-31", periods=130, freq="ME")
LINEAR = {"lags": 2, "model": "y[t] = a*y[t-1] + b*u[t-1]", "seed": 1}


def applied(run, frame, **options):
    frame.to_csv("new.csv", index=False)
    return pd.read_csv(io.StringIO(run.apply("new.csv", **options)))


def test_the_henon_map_is_recovered_and_forecast_by_the_calendar(cli):
    pd.DataFrame({"date": MONTHS, "x": HENON})[:120].to_csv("map.csv", index=False)
    result = cli("evolve", "regression", "map.csv", "--lags", 3, "--seed", 1, "--json")
    assert sympy.expand(sympy.sympify(f"{result.json['formula']} - (1 - 1.4*x_lag1**2 + 0.3*x_lag2)")) == 0
    assert "warning" not in result.err
    ahead = pd.read_csv(io.StringIO(cli("apply", "--input", "map.csv", "--forecast", 10).out))
    assert ahead["date"].tolist() == MONTHS[120:].strftime("%Y-%m-%d").tolist()
    assert ahead["predicted_x"].tolist() == pytest.approx(HENON[120:])
    assert "one step ahead" in gpforge.load().report() and gpforge.load().verify(format="python")


def test_the_estimator_recovers_the_logistic_map():
    x = iterated(lambda x, n: 3.9 * x[-1] * (1 - x[-1]), 105, 0.3)
    model = SymbolicRegressor(lags=2, random_state=0).fit(None, x[:100])
    assert sympy.expand(model.sympy() - sympy.sympify("3.9*y_lag1*(1 - y_lag1)")) == 0
    assert model.forecast(5) == pytest.approx(x[100:])
    driven = SymbolicRegressor(lags=1, model="a*y[t-1] + b*x0[t-1]").fit(U[:120, None], DRIVEN[:120])
    assert driven.score(U[120:, None], DRIVEN[120:]) > 0.98


def test_several_targets_are_forecast_together():
    columns = {"x": HENON[1:120], "y": 0.3 * HENON[:119]}
    start = "1 - 1.4*x_lag1**2 + y_lag1, 0.3*x_lag1"
    run = gpforge.evolve("regression", data=columns, target="x,y", lags=1, start=start, generations=0)
    assert run.forecast(columns, 4) == pytest.approx(np.array([HENON[120:124], 0.3 * HENON[119:123]]).T)


def test_the_last_rows_are_the_test_and_play_no_part_in_the_fit():
    run = gpforge.evolve("regression", data={"u": U, "y": DRIVEN}, **LINEAR)
    tested, lagged = 26, np.column_stack([U[2:], U[1:-1], U[:-2], DRIVEN[1:-1], DRIVEN[:-2]])
    linear = LinearRegression().fit(lagged[:-tested], DRIVEN[2:-tested]).predict(lagged[-tested:])
    assert run.metrics["test_rows"] == tested
    for name, guess in {"baseline": linear, "last_value": DRIVEN[-tested - 1 : -1]}.items():
        assert run.metrics[f"{name}_test_mse"] == pytest.approx(np.mean((guess - DRIVEN[-tested:]) ** 2))
    assert "(linear autoregression, test rows)" in str(run) and "(the last value, test rows)" in str(run)
    search = {"lags": 2, "generations": 2, "seed": 1}
    futures = DRIVEN, np.r_[DRIVEN[:-tested], 50 * SHOCKS[:tested]]
    assert len({gpforge.evolve("regression", data={"u": U, "y": y}, **search).formula for y in futures}) == 1


def test_rows_out_of_order_are_sorted_and_uneven_ones_reported():
    frame = pd.DataFrame({"year": 1890 + np.arange(130), "u": U, "y": DRIVEN})
    run = gpforge.evolve("regression", data=frame, **LINEAR)
    with pytest.warns(gpforge.InputWarning, match=r"out of order \(first on line \d\), so .* order of year"):
        assert gpforge.evolve("regression", data=frame[::-1], **LINEAR).formula == run.formula
        backwards = applied(run, frame[::-1])["predicted_y"]
    assert (
        backwards[::-1].tolist() == pytest.approx(run.predict(frame), nan_ok=True)
        and backwards.isna().sum() == 1
    )
    with pytest.warns(
        gpforge.InputWarning, match=r"unevenly spaced: 1 step.*usual 1 \(the first is 2, before line 8"
    ):
        gpforge.evolve("regression", data=frame.drop(7), **LINEAR)
    with pytest.warns(gpforge.InputWarning, match="repeat the year"):
        gpforge.evolve("regression", data=frame.assign(year=frame["year"] // 2), **LINEAR)
    with pytest.warns(gpforge.InputWarning, match=r"left out 3 of 130 rows that have gaps \(line 8, 9, 10"):
        gpforge.evolve("regression", data=frame.assign(y=frame["y"].mask(frame.index == 7)), **LINEAR)


def test_a_forecast_takes_later_inputs_from_the_table_and_its_interval_widens():
    frame = pd.DataFrame({"t": 0.1 * np.arange(130), "u": U, "y": DRIVEN})
    frame[:120].to_csv("series.csv", index=False)
    gpforge.evolve("regression", file="series.csv", out="run.json", noise="additive", **LINEAR)
    run = gpforge.resume("run.json", generations=9)
    with pytest.raises(gpforge.InputError, match=r"needs later values of u; add 9 row"):
        run.apply("series.csv", forecast=10)
    ahead = applied(run, frame.assign(y=frame["y"].mask(frame.index >= 120)), forecast=10, interval=True)
    a, b = (each["value"] for each in run.to_dict()["constants"].values())
    expected = iterated(lambda y, n: a * y[-1] + b * U[n - 1], 130, *DRIVEN[:120])[120:]
    assert ahead["predicted_y"].tolist() == pytest.approx(expected) and ahead["t"].iloc[-1] == 12.9
    deviations = run.metrics["noise_additive"] * np.cumsum(a ** (2 * np.arange(10))) ** 0.5
    assert (ahead["upper_y"] - ahead["lower_y"]).tolist() == pytest.approx(2 * 2.0 * deviations, 0.1)


def test_weekdays_are_even_and_the_time_is_never_the_target():
    days = pd.bdate_range("2024-01-01", periods=32)
    with warnings.catch_warnings(action="error"):
        frame = pd.DataFrame({"y": DRIVEN[:30], "day": days[:30]})
        run = gpforge.evolve("regression", data=frame, lags=1, start="y_lag1", generations=0)
        assert applied(run, frame, forecast=2)["day"].tolist() == ["2024-02-12", "2024-02-13"]


def test_mistakes():
    with pytest.raises(gpforge.InputError, match="--lags 9 needs at least 11 rows"):
        gpforge.evolve("regression", data={"y": U[:8]}, lags=9)
    with pytest.raises(gpforge.InputError, match=r"u\[t\+1\] lies in the future"):
        gpforge.evolve("regression", data={"u": U, "y": DRIVEN}, lags=1, model="y[t] = a*u[t+1]")
    with pytest.raises(gpforge.InputError, match="evolved with --lags"):
        gpforge.evolve("regression", data={"u": U, "y": DRIVEN}, model="a*u").forecast(
            {"u": U, "y": DRIVEN}, 2
        )


def test_the_linear_autoregression_is_on_the_front():
    run = gpforge.evolve("regression", data={"x": HENON + 0.05 * SHOCKS}, lags=4, seed=1, generations=3)
    errors = [each.metrics["test_mse"] for each in run.front]
    assert run.metrics["test_mse"] < 0.5 * run.metrics["baseline_test_mse"]
    assert pytest.approx(run.metrics["baseline_test_mse"], rel=1e-6) in errors
