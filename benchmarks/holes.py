"""Recovery of a law by `--model` with holes, and by the plain search, from 200 rows with or without noise."""

import warnings
from typing import Any

import numpy as np
import sympy

import common
import gpforge
import laws
import page

CASES = {
    "enzyme": (
        "A*exp(-E/T)*f(pH)",
        "2.1e7*exp(-5200.0/T)*exp(-0.35*(pH - 6.8)**2)",
        {"T": (290, 360), "pH": (4, 10)},
    ),
    "sum": ("f(x) + g(y)", "1.3*x**2 + 4.0*sin(2.2*y)", {"x": (0.5, 3), "y": (0, 6)}),
    "product": ("f(x)*g(y)", "3.0*x/(x + 1.7)*exp(-0.6*y)", {"x": (0.2, 10), "y": (0, 4)}),
    "rate": ("c0*exp(-f(T)*t)", "8.0*exp(-3.0e4*exp(-3600.0/T)*t)", {"T": (280, 360), "t": (0, 4)}),
    "inhibitor": (
        "Vmax*s/(Km*f(i) + s)",
        "5.0*s/(0.8*(1 + i/2.5) + s)",
        {"s": (0.1, 10), "i": (0, 12)},
    ),
    "ringing": (
        "f(m, k)*exp(-t/tau)*cos(w*t + phi) + level",
        "2.0*sqrt(m/k)*exp(-t/6.0)*cos(7.3*t + 0.9) + 1.0",
        {"t": (0, 10), "m": (1, 5), "k": (1, 5)},
    ),
    "peaks": (
        "f(c)*(a/(1 + ((x - x1)/w1)^2) + b/(1 + ((x - x2)/w2)^2))",
        "c/(c + 1.5)*(4.0/(1 + ((x - 512.0)/6.0)**2) + 2.5/(1 + ((x - 541.0)/9.0)**2))",
        {"x": (480, 580), "c": (0.2, 8)},
    ),
}
"""The model as a user gives it, the law, and the range of each input."""


def measure(case: str, noise: float, has_model: bool, options: dict[str, Any]) -> list[Any]:
    """`noise` is the standard deviation of each row, as a share of its value."""
    (model, text, ranges), random = CASES[case], np.random.default_rng(options["seed"])
    symbols = sympy.symbols([*ranges])
    x = np.array([random.uniform(low, high, 700) for low, high in ranges.values()])
    y = sympy.lambdify(symbols, sympy.sympify(text, dict(zip(ranges, symbols))))(*x)
    columns = dict(zip(ranges, x[:, :200])) | {"out": y[:200] * (1 + noise * random.normal(size=200))}
    warnings.simplefilter("ignore")
    run = gpforge.evolve("regression", data=columns, model=model if has_model else None, **options)
    found = sympy.sympify(run.formula, dict(zip(ranges, symbols)))
    is_right = laws.has_form(found, dict(zip(symbols, x[:, 200:])), y[200:])
    is_exact = bool(np.allclose(run.predict(x.T[200:]), y[200:], 1e-7, 0))
    is_short = sympy.count_ops(found) <= sympy.count_ops(sympy.sympify(text, dict(zip(ranges, symbols)))) + 3
    return [
        is_right and bool(is_short) and (noise > 0 or is_exact),
        round(run.seconds, 1),
        run.spec.describe(run.program)[0],
    ]


def main() -> None:
    parser = common.parser(__doc__, f"cases, of {', '.join(CASES)}")
    parser.add_argument("--noise", type=float, default=0.03, help="as a share of each value")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--plain", action="store_true", help="give no model")
    args, options = laws.parse_with_budget(parser, generations=4)
    cases, seeds = common.chosen(CASES, args), range(1, args.seeds + 1)
    jobs = {f"{c} {s}": (c, args.noise, not args.plain, options | {"seed": s}) for c in cases for s in seeds}
    results = common.measured(measure, jobs, args)
    rows = (
        [
            case,
            f"`{CASES[case][0]}`",
            f"{sum(results[f'{case} {seed}'][0] for seed in seeds)} of {args.seeds}",
        ]
        for case in cases
    )
    caption = f"The noise is {args.noise:.0%} of each value, and each run has {laws.budget(args)}."
    page.publish(args, "holes", caption, common.table(["case", "model", "seeds that give the law"], rows))


if __name__ == "__main__":
    main()
