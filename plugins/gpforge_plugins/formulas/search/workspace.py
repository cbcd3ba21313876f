"""Sets up the kernels' memory, and converts between Programs and trees."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gpforge.kernels import Array, from_code, tile_kernels, to_code
from gpforge.plugin import Builder, Primitive, Program, primitives
from gpforge_plugins.formulas.evaluate import fast_math
from gpforge_plugins.formulas.evaluate.machine import aligned, padded
from gpforge_plugins.formulas.search.intervals import Ranges, input_ranges
from gpforge_plugins.formulas.search.jacobian import Tape
from gpforge_plugins.formulas.search.least_squares import Fit
from gpforge_plugins.formulas.search.settings import Settings
from gpforge_plugins.formulas.search.tree import BUILT_IN, POW, Operations, Tree, normalise
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_SPELLED_OUT = ("sub", "neg", "div", "cube")
_ROOM_FOR_SUBTREES = 150


def _operations(allowed: Sequence[Primitive]) -> tuple[list[Primitive], Operations]:
    real, names = primitives("real"), {primitive.name for primitive in allowed}
    table = [replace(real["neg"], name=name) if name == "inverse" else real[name] for name in BUILT_IN]
    find = fast_math.find
    table = [replace(p, kernel=partial(find, p.name)) if find(p.name) else p for p in table]
    table += [p for p in allowed if p.name not in (*BUILT_IN, *_SPELLED_OUT) and p.arity]
    names |= {"square"} | ({"inverse"} if "div" in names else set())
    usable = [op for op, primitive in enumerate(table) if primitive.name in names]
    return table, Operations(
        kernels=tile_kernels(table),
        arities=np.array([primitive.arity for primitive in table]),
        allowed=np.isin(np.arange(len(table)), usable),
        unary=np.array([op for op in usable if table[op].arity == 1], np.int64),
        others=np.array([op for op in usable if table[op].arity > 1 and op > POW], np.int64),
        scratch=np.zeros(4),
    )


class Workspace:
    """The kernels' memory for one set of rows. Without `screens` it has room to tune, but not to edit."""

    def __init__(self, task: FitTask, rows: Rows, max_size: int, screens: bool) -> None:
        self.primitives, operations = _operations(task.primitives)
        capacity = 2 * (2 * max_size + 40 + _ROOM_FOR_SUBTREES // 2)
        longest = (rows.size if screens else min(rows.size, 256)) // 8 * 8 + 16

        def ints(*shape: int) -> Array:
            return np.zeros(shape, np.int32)

        self.tree = Tree(
            operations=operations,
            code=ints(capacity, 4),
            sizes=ints(capacity),
            parents=ints(capacity),
            spare=ints(capacity, 4),
            stack=ints(capacity, 5),
        )
        wanted = task.wanted(rows)
        if task.loss == losses.LOGISTIC:  # Softened labels keep the constants finite where classes separate.
            wanted = wanted + (1 - 2 * wanted) * min(0.02, 5 / rows.size)
        self.tape = Tape(
            tree=self.tree,
            settings=Settings(max_size=max_size, price=2.0 / rows.size),
            ranges=Ranges(inputs=input_ranges(task.known.x), low=np.zeros(capacity), high=np.zeros(capacity)),
            x=padded(rows.x),
            wanted=padded(wanted),
            weights=padded(np.sqrt(rows.weights / rows.weights.mean())[None]),
            rows=rows.size,
            loss=task.loss,
            values=aligned(capacity, longest),
            slopes=aligned(capacity // 2, longest),
            value_at=np.zeros(capacity, np.int64),
            slope_at=np.zeros(capacity, np.int64),
            columns=aligned(5, longest),
        )
        most = capacity // 2 + 5
        self.fit = Fit(
            tape=self.tape,
            rows=ints(most),
            normal=np.zeros((most, most)),
            units=np.zeros(most),
            factor=np.zeros((most, most)),
            step=np.zeros(most),
            saved=np.zeros(most),
            basis=aligned(most if screens else 1, longest),
        )

    def load(self, program: Program) -> bool:
        """Make the tree a program of one output; False if it is too long, or has a primitive that is not allowed."""
        builder, nodes = Builder("real"), list[int]()
        apply = builder.apply
        for op, args, value in program.pruned().nodes:
            a, b = (*(nodes[at] for at in args), 0, 0)[:2]
            if op in ("sub", "neg"):
                negated = apply("mul", builder.constant(-1), b if op == "sub" else a)
                nodes.append(apply("add", a, negated) if op == "sub" else negated)
            elif op in ("div", "cube"):  # Until the code is made, "neg" stands for the inverse.
                nodes.append(apply("mul", a, apply("neg", b) if op == "div" else apply("square", a)))
            elif args:
                nodes.append(apply(op, *(nodes[at] for at in args)))
            else:
                nodes.append(builder.input(value) if op == "input" else builder.constant(value))
        table = [replace(p, name="neg") if p.name == "inverse" else p for p in self.primitives]
        spelled = builder.finish(nodes[-1:])
        if not {node.op for node in spelled.nodes if node.args} <= {primitive.name for primitive in table}:
            return False
        code, _ = to_code(spelled, table)
        if len(code) > len(self.tree.code):
            return False
        self.tree.code[: len(code)], self.tree.length, self.tree.root = code, len(code), len(code) - 1
        return bool(normalise(self.tree))

    def program(self, code: Array) -> Program:
        """The Program that a tree's (rows, 4) code stands for."""
        builder, nodes = Builder("real"), list[int]()
        for op, args, value in from_code(code, np.zeros(1, int), self.primitives).nodes:
            arguments = [nodes[at] for at in args]
            if op == "inverse":
                nodes.append(builder.apply("div", builder.constant(1), *arguments))
            elif args:
                nodes.append(builder.apply(op, *arguments))
            else:
                nodes.append(builder.input(value) if op == "input" else builder.constant(value))
        return builder.finish(nodes[-1:])

    def current(self) -> Program:
        """The tree as a Program."""
        return self.program(self.tree.code[: self.tree.length])
