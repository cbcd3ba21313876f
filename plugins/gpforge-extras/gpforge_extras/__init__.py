"""The declarations. Everything heavy is named with `lazy`, so `gpforge --help` stays quick."""

import math

from gpforge.plugin import Algorithm, Exporter, Option, Primitive, Problem, Representation, hookimpl, lazy


def sigmoid(a: float) -> float:
    return 0.5 + 0.5 * math.tanh(0.5 * a)


def hypot(a: float, b: float) -> float:
    return math.hypot(a, b)


def majority(a: int, b: int, c: int) -> int:
    return int(a + b + c >= 2)


@hookimpl
def gpforge_primitives() -> list[Primitive]:
    squash = {"c": "tanh", "python": "math.tanh", "sympy": "tanh", "javascript": "Math.tanh"}
    length = {"c": "hypot({0}, {1})", "python": "math.hypot({0}, {1})", "javascript": "Math.hypot({0}, {1})"}
    vote = {"verilog": "({0} & {1}) | ({0} & {2}) | ({1} & {2})", "c": "{0} + {1} + {2} >= 2"}
    return [
        Primitive(
            "sigmoid",
            "real",
            1,
            sigmoid,
            forms={key: f"0.5 + 0.5 * {name}(0.5 * {{0}})" for key, name in squash.items()},
        ),
        Primitive(
            "hypot", "real", 2, hypot, forms={**length, "sympy": "sqrt({0}**2 + {1}**2)"}, commutative=True
        ),
        Primitive(
            "majority",
            "bit",
            3,
            majority,
            forms={**vote, "python": vote["c"]},
            aliases=("maj",),
            commutative=True,
        ),
    ]


@hookimpl
def gpforge_problems() -> list[Problem]:
    options = (
        Option("terms", str, None, "The first terms, such as 1,4,9,16.", positional=True),
        Option("first", int, 1, "The index of the first term.", minimum=0, maximum=1000),
    )
    load, spec = lazy("gpforge_extras.sequence:load"), lazy("gpforge_extras.sequence:SequenceSpec")
    return [
        Problem(
            "sequence",
            "A closed formula for a sequence of integers.",
            load,
            options=options,
            specification=spec,
        )
    ]


@hookimpl
def gpforge_representations() -> list[Representation]:
    genes = Option("genes", int, None, "The length of a genome.", minimum=1, maximum=10_000)
    build = lazy("gpforge_extras.stack:build")
    return [
        Representation(
            "stack",
            "Postfix programs for a stack machine.",
            build,
            options=(genes,),
            defaults=lambda task: {"genes": task.length},
        )
    ]


@hookimpl
def gpforge_algorithms() -> list[Algorithm]:
    heat = Option(
        "temperature", float, 0.2, "The relative loss that is accepted with a chance of 1/e.", minimum=0
    )
    return [
        Algorithm(
            "anneal",
            "Simulated annealing of one genome.",
            lazy("gpforge_extras.anneal:Annealing"),
            options=(heat,),
        )
    ]


@hookimpl
def gpforge_exporters() -> list[Exporter]:
    render, verify = lazy("gpforge_extras.javascript:render"), lazy("gpforge_extras.javascript:verify")
    commonjs = Option("commonjs", bool, False, "Write module.exports in place of an export statement.")
    return [
        Exporter(
            "javascript",
            "A JavaScript module.",
            ".mjs",
            render,
            value_types=("real",),
            options=(commonjs,),
            verify=verify,
        )
    ]
