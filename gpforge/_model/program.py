"""The Program: the one form that representations decode to, problems score and exporters print."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpforge._plugins.records import Primitive
from gpforge._plugins.registry import primitives

_CASTS: dict[str, Callable[[Any], Any]] = {"real": float, "int": int, "bit": int}


class Node(NamedTuple):
    """One instruction: a primitive's name with the earlier nodes that it reads, or a terminal.

    For the terminal "input", `value` is the input's number; for "constant" it is the constant.
    """

    op: str
    args: tuple[int, ...] = ()
    value: Any = 0

    @property
    def is_terminal(self) -> bool:
        """Whether this is an input or a constant."""
        return self.op in ("input", "constant")


@dataclass(frozen=True)
class Program:
    """Straight-line code. `outputs` are indexes into `nodes`; `value_type` selects the primitives."""

    value_type: str
    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]

    def __post_init__(self) -> None:
        for at, node in enumerate(self.nodes):
            if node.args and not (min(node.args) >= 0 and max(node.args) < at):
                raise ValueError(f"node {at} reads {node.args}, but may read earlier nodes only")
        if not self.outputs or not all(0 <= at < len(self.nodes) for at in self.outputs):
            raise ValueError(f"the outputs {self.outputs} are not among the {len(self.nodes)} nodes")

    @property
    def primitives(self) -> Mapping[str, Primitive]:
        """All installed primitives of this program's value type, by name."""
        return primitives(self.value_type)

    def evaluate(self, inputs: Sequence[Any]) -> list[Any]:
        """The outputs for one row of inputs. This is the reference for kernels and exports."""
        table = self.primitives
        cast = _CASTS.get(self.value_type, lambda value: value)
        values: list[Any] = []
        for op, args, value in self.nodes:
            if op == "input":
                values.append(cast(inputs[value]))
            elif op == "constant":
                values.append(cast(value))
            else:
                values.append(table[op].evaluate(*[values[at] for at in args]))
        return [values[at] for at in self.outputs]

    def with_outputs(self, outputs: Iterable[int]) -> "Program":
        """The same nodes, with these as the outputs."""
        return Program(self.value_type, self.nodes, tuple(outputs))

    def pruned(self) -> "Program":
        """The same program without the nodes that no output needs."""
        needed = set(self.outputs)
        for at in range(max(needed), -1, -1):
            if at in needed:
                needed.update(self.nodes[at].args)
        if len(needed) == len(self.nodes):
            return self
        moved = {old: new for new, old in enumerate(sorted(needed))}
        kept = (self.nodes[old] for old in moved)
        nodes = tuple(Node(op, tuple(moved[at] for at in args), value) for op, args, value in kept)
        return Program(self.value_type, nodes, tuple(moved[at] for at in self.outputs))

    def merged(self) -> "Program":
        """The same program with no dead node, and each repeated computation made once."""
        builder = Builder(self.value_type)
        return builder.finish(builder.include(self.pruned()))

    def size(self) -> int:
        """The summed cost of the operations that the outputs need."""
        table = self.primitives
        return sum(table[node.op].cost for node in self.pruned().nodes if not node.is_terminal)

    def depth(self, cost: Callable[[Node], int] = lambda node: 1) -> int:
        """The greatest summed cost of the operations on a path from an input to an output."""
        depths: list[int] = []
        for node in self.nodes:
            depths.append(max(depths[at] for at in node.args) + cost(node) if node.args else 0)
        return max(depths[at] for at in self.outputs)

    def used_inputs(self) -> list[int]:
        """The numbers of the inputs that some output depends on, in order."""
        return sorted({node.value for node in self.pruned().nodes if node.op == "input"})

    def fingerprint(self) -> str:
        """A short digest that tells programs apart."""
        return hashlib.sha256(repr(self.to_json()).encode()).hexdigest()[:10]

    def to_json(self) -> dict[str, Any]:
        """The program as a run file holds it."""
        nodes = [[node.op, node.value] if node.is_terminal else [node.op, *node.args] for node in self.nodes]
        return {"type": self.value_type, "nodes": nodes, "outputs": list(self.outputs)}

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "Program":
        """The reverse of `to_json`. It raises ValueError for nodes that make no program."""
        nodes: list[Node] = []
        for op, *rest in data["nodes"]:
            kinds = (int, float) if op == "constant" else (int,)
            if not all(type(number) in kinds and math.isfinite(number) for number in rest):
                raise ValueError(f"node {len(nodes)} holds {rest}, where numbers were expected")
            nodes.append(Node(op, (), rest[0]) if op in ("input", "constant") else Node(op, tuple(rest)))
        if not all(type(at) is int for at in data["outputs"]):
            raise ValueError("the outputs are not whole numbers")
        return Program(data["type"], tuple(nodes), tuple(data["outputs"]))


class Builder:
    """Builds a Program node by node. Asking twice for the same pure computation gives the same node."""

    def __init__(self, value_type: str) -> None:
        self.value_type = value_type
        self.nodes: list[Node] = []
        self._primitives = primitives(value_type)
        self._known: dict[Any, int] = {}

    def input(self, number: int) -> int:
        """The node of the input with this number, counting from 0."""
        return self._add(Node("input", (), int(number)), ("input", number))

    def constant(self, value: float) -> int:
        """The node of a constant."""
        value = float(value) if self.value_type == "real" else int(value)
        return self._add(Node("constant", (), value), repr(value))

    def apply(self, op: str, *args: int) -> int:
        """The node that applies the primitive named `op` to the nodes `args`."""
        primitive = self._primitives[op]
        if len(args) != primitive.arity:
            raise ValueError(f"{op} takes {primitive.arity} arguments, not {len(args)}")
        key = (op, *(sorted(args) if primitive.commutative else args))
        return self._add(Node(op, args), key if primitive.pure else len(self.nodes))

    def include(self, program: Program, inputs: Sequence[int] | None = None) -> list[int]:
        """Copy a program in and return its outputs' nodes. `inputs` are nodes to put for its inputs."""
        moved: list[int] = []
        for op, args, value in program.nodes:
            if op == "input":
                moved.append(self.input(value) if inputs is None else inputs[value])
            elif op == "constant":
                moved.append(self.constant(value))
            else:
                moved.append(self.apply(op, *(moved[at] for at in args)))
        return [moved[at] for at in program.outputs]

    def finish(self, outputs: Iterable[int]) -> Program:
        """The program with these nodes as its outputs, less the nodes that they do not need."""
        chosen = tuple(outputs)  # An iterator may still add nodes.
        return Program(self.value_type, tuple(self.nodes), chosen).pruned()

    def _add(self, node: Node, key: Any) -> int:
        if key not in self._known:
            self._known[key] = len(self.nodes)
            self.nodes.append(node)
        return self._known[key]
