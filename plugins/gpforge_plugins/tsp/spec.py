"""A tour builder: what its exports must do, and its use on a file.

Kernels are imported where they are used, so that showing or exporting a run does not load Numba.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from gpforge.charts import Series, chart
from gpforge.plugin import (
    Ask,
    Driver,
    Figure,
    InputError,
    Node,
    Options,
    Program,
    Solution,
    Specification,
    Verdict,
)
from gpforge_plugins.exporters.drivers import built_in_driver
from gpforge_plugins.tsp.tsplib import Instance, read_instance, read_tour, tour_text

NEAREST_NEIGHBOUR = Program("real", (Node("input"),), (0,))
_MOST_FOR_ALL_STARTS = 3000
_WORDS = "n dist start tour here city other unvisited row chosen lowest score total logs zeros step summarise product"


def load_instance(file: str, options: Options) -> Instance:
    """Read a file, with the distances that the options ask for."""
    instance = read_instance(file, options)
    if "all_starts" in options and options.all_starts and len(instance) > _MOST_FOR_ALL_STARTS:
        raise InputError(f"--all-starts takes cubic time; its limit is {_MOST_FOR_ALL_STARTS:,} cities", file)
    return instance.unrounded() if options.unrounded else instance


def comparison(
    program: Program, instance: Instance, starts: Sequence[int]
) -> tuple[list[int], dict[str, float]]:
    """The formula's tour, and its length beside those of the baselines."""
    from gpforge_plugins.tsp.graphs import length_of, matrix_of, spanning_tree
    from gpforge_plugins.tsp.touring import best_tour

    quick = Instance(instance.name, "EXPLICIT", matrix_of(instance)) if len(starts) > 1 else instance
    length, tour = best_tour(program, quick, starts)
    nearest, tree = best_tour(NEAREST_NEIGHBOUR, quick, starts)[0], length_of(quick, spanning_tree(quick)[1])
    return tour, {"length": length, "nearest_neighbour": nearest, "spanning_tree": tree}


def lengths_text(lengths: Mapping[str, float], digits: int) -> str:
    """What `comparison` measured, as a phrase."""
    return ", ".join(f"{name.replace('_', ' ')} {value:.{digits}g}" for name, value in lengths.items())


class TspSpec(Specification):
    """`data` holds the points of one graph, for the report."""

    def driver(self, language: str) -> Driver | None:
        return built_in_driver("tsp", language, "build_tour", _WORDS)

    def check(self, program: Program, ask: Ask) -> Verdict:
        """On random points, a grid that is full of ties, repeated points and an asymmetric matrix."""
        from gpforge_plugins.tsp.graphs import matrix_of, random_instance
        from gpforge_plugins.tsp.touring import best_tour

        random = np.random.default_rng(0)
        instances = [random_instance(random, cities, True) for cities in (2, 3, 10, 40, 80, 130)]
        instances += [
            Instance("", "EUC_2D", 10.0 * np.argwhere(np.ones((6, 6)))),
            Instance("", "EUC_2D", random.integers(0, 4, (25, 2)) * 7.0),
        ]
        matrices = [*map(matrix_of, instances), random.integers(1, 100, (30, 30)) * (1 - np.eye(30))]
        cases = [(matrix, start) for matrix in matrices for start in (0, len(matrix) - 1)]
        answers = ask([[len(matrix), start, *matrix.ravel().tolist()] for matrix, start in cases])
        for (matrix, start), answer in zip(cases, [*answers, *[[]] * len(cases)]):
            length, tour = best_tour(program, Instance("", "EXPLICIT", matrix), [start])
            if answer[1:] != tour or abs(answer[0] - length) > 1e-9 * length:
                trial = f"on {len(matrix)} cities from city {start}"
                return Verdict(False, f"{trial}, its tour or length is not the engine's")
        return Verdict(True, f"it builds the engine's tours in all {len(cases)} trials", len(cases))

    def apply(self, program: Program, file: str, options: Options, out: TextIO) -> str | None:
        from gpforge_plugins.tsp.graphs import length_of

        instance = load_instance(file, options)
        if options.first_city > len(instance):
            raise InputError(f"--first-city must be from 1 to {len(instance)}", file)
        if options.tour is not None:
            tour = read_tour(options.tour, len(instance))
            lengths = {"length": length_of(instance, tour)}
        else:
            starts = range(len(instance)) if options.all_starts else [options.first_city - 1]
            tour, lengths = comparison(program, instance, starts)
        out.write(tour_text(instance.name, tour, lengths["length"]))
        return lengths_text(lengths, 10)

    def figures(
        self, best: Solution, front: Sequence[Solution], history: Sequence[Mapping[str, Any]]
    ) -> list[Figure]:
        instance, figures = Instance("", "EXACT_2D", np.array(self.data["points"], float)), []
        heuristics = {"The evolved heuristic": best.program, "Nearest neighbour": NEAREST_NEIGHBOUR}
        for title, program in heuristics.items():
            tour, lengths = comparison(program, instance, [0])
            x, y = instance.numbers[[*tour, tour[0]]].T.tolist()
            picture = chart([Series("", x, y, "line"), Series("", x, y, "dots")], "", "", same_scale=True)
            figures.append(Figure(f"{title}: length {lengths['length']:.6g}", picture))
        return figures
