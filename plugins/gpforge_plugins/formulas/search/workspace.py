"""Sets up the kernels' memory, and converts between Programs and trees."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gpforge.kernels import CONSTANT, OP, Array, B, C, from_code, tile_kernels, to_code
from gpforge.plugin import Builder, Primitive, Program, primitives
from gpforge_plugins.formulas.evaluate import fast_math
from gpforge_plugins.formulas.evaluate.machine import aligned, padded
from gpforge_plugins.formulas.search.intervals import Ranges, input_ranges
from gpforge_plugins.formulas.search.jacobian import Tape
from gpforge_plugins.formulas.search.least_squares import Fit, predict
from gpforge_plugins.formulas.search.settings import (
    CLASSIFIER_PRIOR,
    OPERATION_PRICES,
    OTHER_OPERATION_PRICE,
    Prior,
    Settings,
)
from gpforge_plugins.formulas.search.tree import BUILT_IN, FROZEN, POW, Operations, Tree, normalise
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
        prices=np.array([OPERATION_PRICES.get(p.name, OTHER_OPERATION_PRICE) for p in table]),
        scratch=np.zeros(4),
    )


class Workspace:
    """The kernels' memory for one set of rows. Without `screens` it has room to tune, but not to edit."""

    def __init__(self, task: FitTask, rows: Rows, max_size: int, screens: bool) -> None:
        self.rows = rows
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
            prices=np.zeros(capacity),
            contents=ints(capacity),
            spare=ints(capacity, 4),
            stack=ints(capacity, 5),
        )
        wanted = task.wanted(rows)
        if task.loss == losses.LOGISTIC:  # Softened labels keep the constants finite where classes separate.
            wanted = wanted + (1 - 2 * wanted) * min(0.02, 5 / rows.size)
        self.tape = Tape(
            tree=self.tree,
            settings=Settings(max_size=max_size),
            prior=Prior(**CLASSIFIER_PRIOR) if task.loss == losses.LOGISTIC else Prior(),
            indicators=_are_indicators(rows.x),
            exponents=np.zeros(len(rows.x), np.int64),
            ranges=Ranges(inputs=input_ranges(task.known.x), low=np.zeros(capacity), high=np.zeros(capacity)),
            x=padded(rows.x),
            wanted=padded(wanted),
            weights=padded(np.ones((1, rows.size))),
            rows=rows.size,
            loss=task.loss,
            least_variance=float(task.noise == "given"),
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
            priors=np.zeros(most),
            kept=ints(capacity, 4),
            basis=aligned(most if screens else 1, longest),
        )

    def use(self, rows: Rows) -> None:
        """Work on other rows of a regression from now on, as many as before."""
        self.rows, tape = rows, self.tape
        tape.x[:, : rows.size], tape.wanted[:, : rows.size] = rows.x, rows.y
        tape.indicators[:] = _are_indicators(rows.x)

    def aim(self, output: int, roots: Array) -> None:
        """Fit this output from now on, with `roots` as the square roots of the rows' weights."""
        tape = self.tape
        wanted, tape.output, tape.weights[0, : tape.rows] = tape.wanted[output, : tape.rows], output, roots
        shares = (roots / roots.max()) ** 2
        centred = roots * (wanted - shares @ wanted / shares.sum())
        tape.spread = tape.rows if tape.loss == losses.LOGISTIC else centred @ centred
        tape.floor = tape.rows * losses.exact_loss(roots * wanted, tape.loss)

    @property
    def functions(self) -> set[str]:
        """The names of the primitives that the user's functions can spell."""
        names = {p.name for p, allowed in zip(self.primitives, self.tree.operations.allowed) if allowed}
        return names | {"sub", "neg", "cube", *["div"] * ("inverse" in names)}

    def allows(self, program: Program) -> bool:
        """Whether the user's functions can spell a program."""
        names = self.functions
        return all(node.op in names for node in program.nodes if node.args)

    def load(self, program: Program, frozen: bool = True) -> bool:
        """Make the tree a program of one output; False if it is too long, or has an unknown primitive.

        With `frozen`, constants that are exactly 1, -1 or a simple exponent are not tuned.
        """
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
        self.put(code)
        if not normalise(self.tree):
            return False
        code = self.tree.code[: self.tree.length]
        values, is_exponent = constants_of(code), np.isin(np.arange(len(code)), code[code[:, OP] == POW, B])
        is_simple = (np.abs(values) == 1) | (is_exponent & (np.round(12 * values, 12) % 1 == 0))
        is_product = is_exponent & (not self.tree.operations.allowed[POW])
        code[(code[:, OP] == CONSTANT) & ((is_simple & frozen) | is_product), C] = FROZEN
        return True

    def put(self, code: Array) -> None:
        """Make the tree this (rows, 4) code."""
        self.tree.code[: len(code)], self.tree.length, self.tree.root = code, len(code), len(code) - 1

    def code(self) -> Array:
        """A copy of the tree's code."""
        return self.tree.code[: self.tree.length].copy()

    def values(self) -> Array:
        """The tree's value on each row."""
        out = np.empty(self.tape.rows)
        predict(self.tape, out)
        return out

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


def _are_indicators(x: Array) -> Array:
    return ((x == 0) | (x == 1)).all(axis=1)


def constants_of(code: Array) -> Array:
    """The value in each row of code that is a constant, and 0 in the others."""
    return np.where(code[:, OP] == CONSTANT, np.ascontiguousarray(code[:, 1:3]).view(float)[:, 0], 0.0)
