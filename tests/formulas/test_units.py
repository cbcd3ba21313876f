import math

import numpy as np
import pandas as pd
import pint
import pytest
import sympy

import gpforge
from gpforge.codegen import Names
from gpforge.sklearn import SymbolicRegressor
from gpforge_plugins.files.quantities import affine_conversion
from gpforge_plugins.files.units import unit_in_header
from gpforge_plugins.formulas.knowledge.groups import simplest_products
from gpforge_plugins.formulas.knowledge.units import ColumnUnits, meaning
from gpforge_plugins.formulas.tables.forms import Form, fitted_numbers
from helpers import random_program, write

REGISTRY = pint.UnitRegistry()
A, B, C = np.random.default_rng(0).uniform(1, 5, (3, 60))
NOISE = 1 + 0.02 * np.random.default_rng(1).normal(size=60)
QUICK = {"units": True, "generations": 2, "islands": 1, "seed": 1}


def by_pint(formula, quantities, unit):
    """Pint refuses an inconsistent formula, and converts between prefixes by itself."""
    functions = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "pi")}
    with np.errstate(all="ignore"):
        return (REGISTRY.Quantity(1.0) * eval(formula, functions, quantities)).m_as(unit)


def confirm(run, units):
    """Each formula of the front, with its constants' units, gives the run's own predictions."""
    x = run.spec.sample
    for entry in run.front or [run._record.best]:
        constants = run.spec.constants(entry.program)
        given = [*zip(x.T, units), *((c["value"], c.get("unit", "")) for c in constants.values())]
        names = Names("sympy").add_all([*run.spec.inputs, *constants])
        found = by_pint(
            entry.metrics["form"], {n: REGISTRY.Quantity(*q) for n, q in zip(names, given)}, units[-1]
        )
        assert found + 0 * x[:, 0] == pytest.approx(run.spec.values(entry.program, x)[0], 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_pint_confirms_every_formula_on_the_front(seed):
    random = np.random.default_rng(seed)
    units = random.choice(["m", "mm", "s", "km/h", "kg", "N", "percent", "1/s", "cm**2"], 4).tolist()
    y = [A * B / C + A, np.exp(-A / 2) * B**1.37, np.sin(A * B) + np.log(C)][seed] * NOISE
    columns = {f"{name} [{unit}]": column for name, unit, column in zip("abcy", units, (A, B, C, y))}
    run = gpforge.evolve("regression", data=columns, **QUICK | {"seed": seed})
    assert len(run.front) > 2
    confirm(run, units)


@pytest.mark.parametrize("seed", range(40))
def test_pint_confirms_the_units_given_to_the_constants_of_any_formula(seed):
    names = ["add", "sub", "mul", "div", "neg", "square", "sqrt", "exp", "sin", "tanh"]
    program = random_program("real", seed, steps=8, names=names)
    units = np.random.default_rng(seed).choice(["m", "km", "s", "J", "N*m", "degree", "kg/L"], 4).tolist()
    columns = ColumnUnits(list(map(meaning, units)), list("abcy"))
    form = columns.annotated(Form.of(program, 3, fitted_numbers(program)))
    symbols = [f"v{at}" for at in range(3 + len(form.constants))]
    given = [*zip((0.3, 0.7, 1.1), units), *((each.value, each.unit) for each in form.constants)]
    text = gpforge.plugin.Specification("", "", "real", symbols, ["y"]).formula(form.program)
    quantities = {name: REGISTRY.Quantity(np.float64(v), unit) for name, (v, unit) in zip(symbols, given)}
    assert [by_pint(text, quantities, units[3])] == pytest.approx(
        program.evaluate([0.3, 0.7, 1.1]), nan_ok=True
    )


def test_the_groups_of_drag():
    dimensions = np.array([[1, -3, 0], [0, 1, -1], [0, 1, 0], [1, -1, -1], [1, 1, -2]], float)
    groups, scales = simplest_products(dimensions, np.ones((4, 2)))
    assert np.abs(groups).tolist() == [[1, 1, 1, 1]] and groups[0] @ dimensions[:4] == pytest.approx(
        [0, 0, 0]
    )
    assert {(1, 2, 2, 0), (0, 1, 1, 1)} < set(map(tuple, scales))


def test_units_restore_a_column_that_hardly_varies_and_convert_prefixes():
    gravity = 9.8 + B / 1000
    rows = {
        "length": 30 * A,
        "g": gravity,
        "mass": C,
        "period": 2 * math.pi * np.sqrt(0.3 * A / gravity) * NOISE,
    }
    units = {"length": "cm", "g": "m/s^2", "mass": "kg", "period": "s"}
    frame = pd.DataFrame(rows)
    model = SymbolicRegressor(units=units, generations=1, random_state=0).fit(
        frame.iloc[:, :3], frame["period"]
    )
    scale, rest = model.sympy().as_coeff_Mul()
    assert rest == sympy.sympify("sqrt(length/g)")
    assert REGISTRY.Quantity(float(scale), model.constants_["c1"]["unit"]).m_as("") == pytest.approx(
        math.tau, 0.01
    )


def test_celsius_counts_from_absolute_zero_and_a_constant_carries_the_missing_unit(cli):
    pressure = 8.314 * (40 * A + 273.15) / B * NOISE
    rows = "".join(f"{t},{v},{p}\n" for t, v, p in zip(40 * A, B, pressure))
    write("gas.csv", "T,V,p\n°C,L,kPa\n" + rows)
    result = cli("evolve", "regression", "gas.csv", "--units", "--generations", 1, "--seed", 1, "--json").json
    assert result["metrics"]["form"] == "c1*(T + c2)/V"
    scale, zero = result["constants"].values()
    assert REGISTRY.Quantity(scale["value"], scale["unit"]).m_as("J/K") == pytest.approx(8.314, 0.01)
    assert zero == {"value": 273.15, "standard_error": 0, "unit": "K"} and "c2 = 273.15 K" in cli("show").out
    run = gpforge.resume(generations=2)
    confirm(run, ["K", "L", "kPa"])
    assert run.verify(format="c") and r"273.15 \ \text{K}" in run.source("latex")


def test_an_exact_sum_across_prefixes_and_a_difference_of_temperatures():
    columns = {
        "a (m)": A,
        "b (mm)": 900 * B,
        "hot (°C)": 50 + C,
        "cold (°C)": A * B,
        "y (m*K)": (A + 0.9 * B) * (50 + C - A * B),
    }
    run = gpforge.evolve("regression", data=columns, **QUICK | {"generations": 6})
    expected = sympy.sympify("(a_m + b_mm/1000)*(hot_C - cold_C)")
    assert sympy.expand(sympy.sympify(run.formula, rational=True) - expected) == 0


def test_a_models_constants_get_units_and_its_columns_are_converted():
    y = 5 * np.sin(np.radians(20 * B)) * np.exp(-900 / (20 * A + 273.15))
    columns = {"T [°C]": 20 * A, "angle [deg]": 20 * B, "y [m/s]": y}
    with pytest.warns(gpforge.InputWarning, match=r"T \+ 273.15 is used"):
        run = gpforge.evolve("regression", data=columns, model="v0*sin(angle)*exp(-E/T)", units=True)
    constants = run.to_dict()["constants"]
    assert [(constants[name]["value"], constants[name]["unit"]) for name in ("v0", "E")] == [
        (5, "m/s"),
        (900, "K"),
    ]
    confirm(run, ["K", "deg", "m/s"])
    with pytest.raises(gpforge.InputError, match=r"not dimensionally consistent: in log\(x\), the argument"):
        gpforge.evolve("regression", data={"x [m]": A, "y [s]": B}, model="a*log(x)", units=True)


def test_a_hole_gets_absolute_temperatures():
    columns = {"T [°C]": 20 * A, "r [m]": B, "P [W]": 7.3e-8 * B**2 * (20 * A + 273.15) ** 4}
    run = gpforge.evolve("regression", data=columns, model="k*r^2*f(T)", **QUICK)
    assert (
        run.metrics["holes"] == {"f": "T_abs**4"}
        and run.to_dict()["constants"]["k"]["unit"] == "W/(K**4*m**2)"
    )
    confirm(run, ["K", "m", "W"])


def test_an_unknown_unit_is_an_error_only_under_units():
    columns = {"length [cubits]": A, "speed (km/h)": B, "y": A * B}
    run = gpforge.evolve("regression", data=columns, start="length*speed", generations=0)
    assert "Units: length in cubits, speed in km/h" in run.source("c") and "speed (km/h)" in run.report()
    assert run.predict({"length": [2], "speed [m/s]": [10]}) == pytest.approx([72])
    with pytest.raises(gpforge.InputError, match=r"column length \[cubits\] has the unknown unit 'cubits'"):
        gpforge.evolve("regression", data=columns, units=True)
    with pytest.warns(gpforge.InputWarning, match="y: no unit was found"):
        run = gpforge.evolve("regression", data=columns, unit="length=ft", units=True, model="k*length*speed")
    assert run.to_dict()["constants"]["k"]["unit"] == "h/(ft*km)" and run.predict(columns) == pytest.approx(
        A * B
    )
    with pytest.raises(gpforge.InputError, match="--units needs the columns' units"):
        gpforge.evolve("regression", data={"a": A, "y": B}, units=True)


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        ("kg/m3", "kg/m**3"),
        ("J/mol K", "J/mol/K"),
        ("W/mK", "W/m/K"),
        ("kNm", "kJ"),
        ("m s-1", "m/s"),
        ("deg C", "degC"),
    ],
)
def test_units_as_people_write_them(written, unit):
    assert affine_conversion(written, unit) == (1, 0)


def test_units_in_headers():
    headers = {
        "c (J/(kg K))": "J/(kg K)",
        "t[s]": "s",
        "T / K": "K",
        "V(t)": "",
        "a[0]": "",
        "price (approx)": "",
    }
    assert {header: unit_in_header(header) for header in headers} == headers
    assert affine_conversion("°F", "°C") == pytest.approx((5 / 9, -160 / 9))


def test_a_hole_takes_arrhenius_law_and_not_a_steep_power():
    kelvin = 285 + 6 * A
    data = {"T [K]": kelvin, "c [mM]": B, "rate [mM/s]": 2e8 * np.exp(-5400 / kelvin) * B * NOISE}
    run = gpforge.evolve("regression", data=data, model="rate = f(T)*c", **QUICK | {"generations": 1})
    (exponential,) = sympy.sympify(run.formula).atoms(sympy.exp)
    assert float(exponential.args[0].subs(dict.fromkeys(exponential.free_symbols, 1))) == pytest.approx(
        -5400, rel=0.03
    )
