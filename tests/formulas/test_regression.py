import ctypes
import sys

import numpy as np
import pytest
import sympy

import gpforge
from gpforge._engine.plan import make_plan
from gpforge.kernels import FREE, to_code
from gpforge.plugin import parse_formula
from gpforge.testing import check_algorithm
from gpforge_plugins.formulas.evaluate.machine import run as run_program
from gpforge_plugins.formulas.search.least_squares import loss_of, tune
from gpforge_plugins.formulas.search.workspace import Workspace
from helpers import DATA, STRICT_C, import_file, needs_data, random_program, shell, table_text, write

X = np.random.default_rng(0).uniform(1, 4, (3, 200))
A, B, C = X
NOISE = np.random.default_rng(1).normal(size=200)


def fit(y, problem="regression", **options):
    return gpforge.evolve(problem, data={"a": A, "b": B, "c": C, "y": y}, **{"seed": 1, **options})


def test_the_quartic_exports_as_the_polynomial_itself():
    run = gpforge.evolve("regression", file="quartic", seed=1)
    assert run.solved and run.formula == "x**4 + x**3 + x**2 + x"
    assert "return pow(x_2, 4.0) + x_2 * x_2 * x_2 + x_2 * x_2 + x_2;" in run.source("c")


@pytest.mark.parametrize("law", ["a*b/(4*pi*c**2)", "a*sin(b) + c", "a/(b + c)", "sqrt(a**2 + b**2)"])
def test_exact_laws_are_recovered_and_stop_the_search(law):
    run = fit(sympy.lambdify("a,b,c", sympy.sympify(law))(*X), generations=10**6)
    positive = {name: sympy.Symbol(name, positive=True) for name in "abc"}
    assert sympy.simplify(sympy.sympify(run.formula, positive) - sympy.sympify(law, positive)) == 0


@pytest.mark.parametrize(
    ("start", "functions", "expected"),
    [
        ("c*sin(a*b - 1000*pi)", "sin", "c*sin(a*b)"),
        ("c*sin(a*b + 7*pi)", "sin", "-c*sin(a*b)"),
        ("c*cos(a*b - 3*pi/2)", "sin,cos", "-c*sin(a*b)"),
        ("c*cos(a*b + 9*pi/2)", "cos", "c*cos(a*b + pi/2)"),
        ("c*sin(a*b + 40*pi + 1)", "sin,cos", "c*sin(a*b + 1)"),
    ],
)
def test_phases_lose_their_whole_turns(start, functions, expected):
    y = sympy.lambdify("a,b,c", sympy.sympify(start))(*X)
    run = fit(y, start=start, functions=f"add,sub,mul,{functions}", generations=1)
    assert sympy.srepr(sympy.sympify(run.formula)) == sympy.srepr(sympy.sympify(expected))
    assert ("sin" in run.formula) == ("sin" in functions)


@pytest.mark.parametrize("options", [{"generations": 15}, {"representation": "mep", "generations": 60}])
@pytest.mark.parametrize("scale", [1e23, 1e-23])
def test_the_scale_of_the_target_does_not_matter(scale, options):
    y = A * B - C + 0.1 * NOISE
    assert fit(scale * y, **options).metrics["test_r2"] > fit(y, **options).metrics["test_r2"] - 0.02


def test_test_rows_never_touch_the_result():
    write("train.csv", table_text())
    runs = [
        gpforge.evolve(
            "regression",
            file="train.csv",
            test=write("test.csv", text),
            generations=5,
            seed=1,
            functions="add,mul,log",
        )
        for text in (table_text(9, 1), "a,b,c,y\n-50,0,900,1\n")
    ]
    assert runs[0].formula == runs[1].formula and runs[0].metrics["test_rows"] == 9


def test_weights_and_the_absolute_loss_resist_outliers():
    wild = np.arange(200) % 10 == 0
    data = {"a": A, "w": 1.0 * ~wild, "y": 2 * A + 50 * wild}
    assert gpforge.evolve("regression", data=data, weight="w", seed=1).formula == "2*a"
    robust = gpforge.evolve(
        "regression", data=data, ignore="w", loss="absolute", generations=10, max_size=5, seed=1
    )
    assert robust.predict([[3.0]])[0] == pytest.approx(6, abs=0.2)


def test_several_targets():
    run = gpforge.evolve("regression", data={"a": A, "b": B, "p": A * B, "q": A + 2}, target="p,q", seed=1)
    assert run.formula == "(a*b, a + 2)" and run.verify(format="c") and run.verify(format="python")


def test_a_genomes_option_is_never_ignored():
    run = fit(A * B, genes=12, generations=2)
    assert (run.options["algorithm"], run.options["genes"]) == ("steady-state", 12)
    with pytest.raises(gpforge.InputError, match="graft uses no genome, so --representation"):
        fit(A * B, algorithm="graft", representation="tree")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_functions_limit_the_formula(seed):
    run = fit(np.exp(A) * np.sin(B), functions="add,mul", generations=10, seed=seed)
    assert sympy.sympify(run.formula).is_polynomial()


def test_a_start_is_kept_or_improved():
    y = 2.5 * np.exp(-0.7 * A) + B
    assert fit(y, start="a/a + 0*b", generations=0).formula == "a/a + 0*b"
    assert fit(y, start="2*exp(-a) + b", generations=1).metrics["test_r2"] > 0.999999
    assert fit(A * B + C, start="a*b + c", representation="mep", generations=1).metrics["test_r2"] == 1


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_the_scorer_finds_the_best_gene_whatever_the_cutoff(loss):
    task = make_plan(
        "regression", {"data": {"a": A, "b": B, "c": C, "y": A * B}, "loss": loss, "functions": "add,sub,mul"}
    ).task
    for seed in range(20):
        program = random_program("real", seed, names=["add", "sub", "mul"], outputs=10)
        errors = [task.error(program.with_outputs([at])) for at in range(len(program.nodes))]
        code, score = to_code(program, task.primitives)[0], task.scorer(40)
        for cutoff in (np.inf, 1.001 * min(errors)):
            assert score(code, np.full(1, FREE, np.int32), cutoff) == pytest.approx(min(errors))
        assert score(code, np.full(1, FREE, np.int32), 0.99 * min(errors) - 1e-9) > 0.99 * min(errors) - 1e-9


@pytest.mark.parametrize(
    "shape",
    [
        "exp({}*a)",
        "sin({}*a)",
        "cos({}*a)",
        "tanh({}*a)",
        "log(a + {})",
        "sqrt(a + {})",
        "1/(a + {})",
        "a**{}",
        "(a + {})**2",
        "atan({}*a)",
        "max(a, 3*{}*b)",
    ],
)
def test_tuning_finds_an_inner_constant(shape):
    truth = run_program(parse_formula("2*" + shape.format(0.6), "real", "abc"), X)[0]
    task = make_plan(
        "regression", {"data": {"a": A, "b": B, "c": C, "y": truth}, "functions": "add,mul,pow,atan,max"}
    ).task
    space = Workspace(task, task.known, 20, screens=False)
    assert space.load(parse_formula("1.5*" + shape.format(0.5), "real", "abc"), frozen=False)
    assert loss_of(space.tape) > 0.1 and tune(space.fit, 30, 1e-9) < 1e-12


def test_a_pole_among_the_inputs_is_rejected():
    task = make_plan("regression", {"data": {"a": A, "b": B, "c": C, "y": A}}).task
    space = Workspace(task, task.known, 20, screens=False)
    assert space.load(parse_formula("1/(a - 2.0001)", "real", "abc")) and loss_of(space.tape) == np.inf


def test_graft_conforms():
    check_algorithm(
        "graft", "regression", file=write("t.csv", table_text()), target="a,y", functions="add,mul,log"
    )


def test_the_front_can_be_listed_and_picked_from(cli):
    fit(A * B + np.sin(3 * C) + 0.1 * NOISE, generations=20, out="gpforge-runs/")
    front = cli("show", "--json").json["front"]
    assert len(front) > 3 and [entry["size"] for entry in front] == sorted({entry["size"] for entry in front})
    assert "--pick N" in cli("show").out
    cli("export", "--python", "--pick", 2)
    expected = float(sympy.sympify(front[1]["formula"]).subs({"a": 2, "b": 3, "c": 1}))
    assert import_file("model.py").predict([2, 3, 1]) == pytest.approx(expected)
    assert float(
        cli("apply", "--pick", 2, "--input", write("n.csv", "a,b,c\n2,3,1\n")).out.split(",")[-1]
    ) == pytest.approx(expected)
    assert "PASS model.py" in cli("verify").out
    assert "--pick must be from 1 to" in cli("export", "--pick", 99, status=2).err


NAMES = [
    "E",
    "I",
    "N",
    "lambda",
    "int",
    "a b",
    "a_b",
    "température",
    "x*/y",
    "x",
    "t1",
    "sin",
    'q"""\\',
    "??/",
    "predict",
    "NAN",
]


def test_awkward_names_stay_text(cli):
    data = {name: np.roll(A, at) for at, name in enumerate(NAMES)} | {"*/ y\n#": A}
    run = gpforge.evolve(
        "regression",
        data=data,
        start=" + ".join(f"{n}*`{name}`" for n, name in enumerate(NAMES, 2)),
        generations=0,
        out="r.json",
    )
    assert len(sympy.sympify(run.formula).free_symbols) == len(NAMES)
    for format in ("c", "python", "latex", "dot"):
        cli("export", "r.json", "--format", format, *["--main"] * (format in ("c", "python")))
    assert cli("verify", "r.json").out.count("PASS") == 2
    shell(*STRICT_C, "model.c", "-lm")
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "model.py")
    assert list(import_file("model.py").FEATURES) == NAMES
    assert float(shell("./a.out", input=",".join(["1"] * 16) + "\n").out) == sum(range(2, 18))


def test_latex_has_fractions_and_symbols():
    run = gpforge.evolve(
        "regression",
        data={"theta": A, "x_1": B, "50% off": C},
        start="2.5*theta/x_1 - sqrt(x_1)",
        generations=0,
    )
    assert r"\text{50\% off} &= \frac{2.5 \cdot \theta}{x_{1}} - \sqrt{x_{1}}" in run.source("latex")


def test_a_program_a_thousand_steps_deep_exports():
    run = fit(A, start="sin(b + " * 500 + "a" + ")" * 500, generations=0)
    assert run.verify(format="c") and run.verify(format="python") and "t_{1}" in run.source("latex")
    assert sympy.sympify(run.formula)[0].is_Equality


def test_a_changed_export_fails_verification(cli):
    path = fit(A, start="a*b + 1.5", generations=0, out="gpforge-runs/").export("c", name="mine")
    cli("verify", "--file", path)
    path.write_text(path.read_text().replace("1.5", "1.5001"))
    assert "expected" in cli("verify", status=1).out
    path.write_text("int main(")
    assert "compiling it failed" in cli("verify", "--file", path, status=1).out


LABELS = np.array(["low", 'the "mid" */', "höch"])[np.digitize(A + B, [4, 6])]


@pytest.mark.parametrize(
    "options",
    [
        {"generations": 12},
        {"preset": "thesis", "generations": 40},
        {"representation": "lgp", "rule": "score", "generations": 20},
    ],
)
@pytest.mark.parametrize("labels", [LABELS, np.where(A > B, 7, -1)], ids=["three texts", "two numbers"])
def test_classifiers_export_their_labels(labels, options):
    run = fit(labels, "classification", **options)
    predicted, module = run.predict(X.T).tolist(), import_file(run.export("python", main=True))
    assert np.mean(predicted == labels) > (0.95 if "generations" in options and len(options) == 1 else 0.5)
    assert [module.predict(row) for row in X.T] == predicted
    shell(
        *STRICT_C,
        "-shared",
        "-fPIC",
        run.export("c", main=True),
        "-o",
        f"{run.program.fingerprint()}.so",
        "-lm",
    )
    library = ctypes.CDLL(f"./{run.program.fingerprint()}.so")
    classes = (ctypes.c_char_p * len(set(labels))).in_dll(library, "predict_classes")
    assert [classes[library.predict((ctypes.c_double * 3)(*row))].decode() for row in X.T] == list(
        map(str, predicted)
    )
    assert run.verify("model.c") and run.verify("model.py")
    if "preset" not in options:
        assert module.predict_probabilities(X[:, 0]) == pytest.approx(
            run.spec.probabilities(run.program, X.T[:1])[0]
        )


def test_the_nearest_class_rule():
    run = fit(np.arange(200) % 3, "classification", preset="thesis", start="a", generations=0)
    assert run.predict([[value, 0, 0] for value in (-5, 0.5, 0.51, 1.5, 9)]).tolist() == [0, 0, 1, 1, 2]


@needs_data
def test_concrete_beats_the_linear_baseline():
    run = gpforge.evolve("regression", file=DATA / "regression" / "concrete.csv", generations=30, seed=1)
    assert run.metrics["test_r2"] > run.metrics["baseline_test_r2"] + 0.1 and run.verify()


@needs_data
@pytest.mark.parametrize("name", ["cancer1", "diabetes2", "heartc3", "horse1"])
def test_proben1_sets_run(name):
    assert (
        gpforge.evolve("classification", file=DATA / "proben1" / f"{name}.dt", generations=3, seed=1).metrics[
            "test_error"
        ]
        < 0.4
    )
