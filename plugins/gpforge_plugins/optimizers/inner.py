"""Inner problems, and the settings under which algorithms run on them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpforge.kernels import Array, Rng, to_code
from gpforge.plugin import Builder, InputError, Node, Options, Program, unknown
from gpforge_plugins.formulas.evaluate.machine import aligned
from gpforge_plugins.optimizers.functions import FUNCTIONS, SCHWEFEL
from gpforge_plugins.optimizers.running import TOURS, Simulation, simulate
from gpforge_plugins.optimizers.tours import pieces
from gpforge_plugins.primitives.operators import OPERATORS
from gpforge_plugins.tsp.graphs import matrix_of, random_instance
from gpforge_plugins.tsp.tsplib import read_instance

NAMES = {f"f{n + 1}": n for n in range(len(FUNCTIONS))} | {f.name: n for n, f in enumerate(FUNCTIONS)}
_MOST_CITIES = 2000
_LARGEST_BATCH = 40
_MEMORY_LIMIT = 2 << 30
_SHIFT, _SCHWEFEL_SHIFT = 0.6, 0.05
"""Schwefel's function falls without end outside its domain, and its optimum is far off centre already."""


@dataclass(frozen=True)
class Inner:
    """A problem for evolved algorithms to solve: a test function's number, or TOURS with its distances."""

    name: str
    function: int
    dist: Array | None = None


def inner_problem(text: str, options: Options, seed: int) -> Inner:
    """The problem that a file or a name stands for."""
    if os.path.isfile(text):
        instance = read_instance(text, options)
        if not 4 <= len(instance) <= _MOST_CITIES:
            limits = f"an inner problem has from 4 to {_MOST_CITIES:,} cities"
            raise InputError(f"{limits}, and this has {len(instance):,}", text)
        return Inner(instance.name, TOURS, matrix_of(instance.unrounded() if options.unrounded else instance))
    if text.lower() == "tsp":
        return Inner("tsp", TOURS, matrix_of(random_instance(np.random.default_rng(seed), 50, False)))
    if text.lower() not in NAMES:
        raise InputError(
            f"there is no such file, and this is an {unknown('inner problem', text, [*NAMES, 'tsp'])}"
        )
    return Inner(f"f{NAMES[text.lower()] + 1}", NAMES[text.lower()])


def simulation(
    inner: Inner,
    setup: Mapping[str, Any],
    generations: int,
    runs: int,
    capacity: int,
    seed: Any,
    batch: int = _LARGEST_BATCH,
) -> Simulation:
    """`setup` is the specification's data: dimensions, sigma, relative, shifted, keeps_best and greedy."""
    random, is_tour = np.random.default_rng(seed), inner.dist is not None
    dimensions = setup["dimensions"] if inner.dist is None else len(inner.dist)
    batch = 1 if is_tour else next(n for n in range(min(batch, runs), 0, -1) if runs % n == 0)
    bound, width = 0.0 if is_tour else FUNCTIONS[inner.function].bound, -(-(dimensions + 1) * batch // 8) * 8
    if 8 * capacity * width > _MEMORY_LIMIT:
        raise InputError("the algorithm's solutions would take more than 2 GB; lower --genes or --dimensions")
    first, last = (sigma * (2 * bound if setup["relative"] else 1.0) for sigma in setup["sigma"])
    dist, cities = np.zeros((1, 1)) if inner.dist is None else inner.dist, dimensions * is_tour
    return Simulation(
        rng=Rng(position=0),
        seeds=random.integers(1 << 62, size=runs // batch),
        function=inner.function,
        dimensions=dimensions,
        batch=batch,
        bound=bound,
        shift=(_SCHWEFEL_SHIFT if inner.function == SCHWEFEL else _SHIFT) * setup["shifted"],
        sigmas=np.geomspace(first, last, generations) if first else np.zeros(generations),
        noise=random.standard_normal((1 << 16) + 8 * width),
        dist=dist,
        pieces=pieces(dist, is_tour and setup.get("greedy", False)),
        first_tours=np.zeros((cities, cities), np.int32),
        keeps_best=setup["keeps_best"],
        arities=np.array([operator.arity for operator in OPERATORS]),
        centres=np.zeros(width),
        solutions=aligned(capacity, width),
        tours=np.zeros((capacity, cities), np.int32),
        has_score=np.zeros(capacity, bool),
        is_held=np.zeros(capacity, bool),
        slots=np.zeros(capacity, np.int64),
        carried=np.zeros(capacity, np.int64),
        best=np.zeros(batch),
        scratch=np.zeros(batch),
        active=np.zeros(capacity, np.uint8),
        scored=np.zeros(capacity, bool),
        horizons=np.zeros(capacity, np.int64),
        results=np.zeros(runs),
        totals=np.zeros(capacity),
    )


def population_of(program: Program) -> int:
    """0 for an algorithm that runs once, from Initialize."""
    return len(program.outputs) * (len(program.outputs) > 1)


def with_population_first(program: Program) -> Program:
    """The program with every input in its first rows, as the kernels need."""
    builder = Builder("solution")
    for number in range(population_of(program)):
        builder.input(number)
    outputs = builder.include(program.pruned())
    return Program("solution", tuple(builder.nodes), tuple(outputs))


def random_search(points: int) -> Program:
    """So many new solutions in each generation."""
    nodes = (*(Node("input", (), number) for number in range(points)), *[Node("initialize")] * points)
    return Program("solution", nodes, tuple(range(points, 2 * points)))


def results_of(
    algorithm: Program | int, inner: Inner, setup: Mapping[str, Any], generations: int, runs: int, seed: Any
) -> tuple[Array, int]:
    """Each run's result, and the evaluations in a run. A number stands for the standard GA of that population."""
    if isinstance(algorithm, int):
        population = algorithm
        code, outputs = np.zeros((5 * population, 4), np.int32), np.zeros(population, np.int32)
    else:
        population = population_of(algorithm)
        code, outputs = to_code(with_population_first(algorithm), OPERATORS)
    sim = simulation(inner, setup, generations, runs, len(code), seed, batch=1)
    simulate(sim, code, outputs, population, isinstance(algorithm, int))
    return sim.results, sim.evaluations
