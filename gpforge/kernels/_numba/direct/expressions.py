"""Translates expressions."""

import ast
import operator
from collections import ChainMap
from collections.abc import Callable, Sequence
from functools import partial
from types import ModuleType
from typing import Any

from llvmlite import ir
from numba import types

from gpforge.kernels._numba.direct.operations import Known, Operand, Operations, Value
from gpforge.kernels._numba.direct.syntax import Untranslatable, operator_of


class Expressions(ast.NodeVisitor):
    """Each `visit_` method emits the code of one kind of node, and returns its Operand."""

    def __init__(self, function: Any, context: Any, builder: Any) -> None:
        self.builder, self.emit = builder, Operations(context, builder)
        code, cells = function.__code__, function.__closure__ or ()
        enclosing = {name: cell.cell_contents for name, cell in zip(code.co_freevars, cells)}
        self.globals = ChainMap(enclosing, function.__globals__, function.__builtins__)
        self.variables: dict[str, Value | None] = dict.fromkeys(code.co_varnames)
        """Each local's type and place on the stack, once it has been assigned."""

    def generic_visit(self, node: ast.AST) -> Any:
        raise Untranslatable(type(node).__name__)

    def value(self, node: ast.AST) -> Value:
        return self.emit.value(self.visit(node))

    def visit_Constant(self, node: ast.Constant) -> Operand:
        return Known(node.value)

    def visit_Name(self, node: ast.Name) -> Operand:
        if node.id not in self.variables:
            return Known(self.globals[node.id])
        if (variable := self.variables[node.id]) is None:
            raise Untranslatable(f"{node.id} is read above its first assignment")
        return Value(variable.kind, self.builder.load(variable.llvm))

    def visit_Tuple(self, node: ast.Tuple) -> Operand:
        return self.emit.pack([self.visit(item) for item in node.elts])

    def visit_Slice(self, node: ast.Slice) -> Operand:
        parts = [node.lower, node.upper, *([node.step] if node.step else [])]
        return self.emit.apply(slice, *(self.visit(part) if part else Known(None) for part in parts))

    def visit_Attribute(self, node: ast.Attribute) -> Operand:
        owner = self.visit(node.value)
        if isinstance(owner, Known) and isinstance(owner.object, ModuleType):
            return Known(getattr(owner.object, node.attr))
        return self.emit.attribute(self.emit.value(owner), node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> Operand:
        return self.emit.item(self.value(node.value), self.items(node.slice))

    def items(self, node: ast.expr) -> list[Operand]:
        return [
            self.visit(item) for item in (node.elts if isinstance(node, ast.Tuple) and node.elts else [node])
        ]

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Operand:
        operand = self.visit(node.operand)
        if isinstance(node.op, ast.Not):
            return Value(types.boolean, self.builder.not_(self.emit.truth(operand)))
        return self.emit.apply(operator_of(node.op), operand)

    def visit_BinOp(self, node: ast.BinOp) -> Operand:
        left, right = self.value(node.left), self.visit(node.right)
        if isinstance(node.op, ast.Pow) and left.kind is types.float64 and repr(right) == repr(Known(2)):
            return self.emit.apply(operator.mul, left, left)
        return self.emit.apply(operator_of(node.op), left, right)

    def visit_Call(self, node: ast.Call) -> Operand:
        if node.keywords:
            raise Untranslatable("a keyword argument")
        function, arguments = self.visit(node.func), [self.value(argument) for argument in node.args]
        if isinstance(function, Value):
            return self.emit.apply(function, *arguments)
        link = getattr(function.object, "link_directly", None)
        linked = link and link(
            tuple(value.kind for value in arguments), self.emit.context.active_code_library
        )
        if linked:
            return self.emit.call_symbol(linked[0], linked[1], arguments)
        return self.emit.apply(function.object, *arguments)

    def visit_Compare(self, node: ast.Compare) -> Operand:
        operands = [self.visit(node.left)]

        def compare(op: ast.cmpop, right: ast.expr) -> Operand:
            operands.append(self.visit(right))
            if not isinstance(op, ast.In | ast.NotIn):
                return self.emit.apply(operator_of(op), *operands[-2:])
            found = ir.IntType(1)(0)
            for item in self.emit.unpack(operands[-1]):
                found = self.builder.or_(
                    found, self.emit.truth(self.emit.apply(operator.eq, operands[-2], item))
                )
            return Value(types.boolean, found if isinstance(op, ast.In) else self.builder.not_(found))

        return self._short_circuit(
            [partial(compare, *pair) for pair in zip(node.ops, node.comparators)], True
        )

    def visit_BoolOp(self, node: ast.BoolOp) -> Operand:
        parts = [partial(self.visit, part) for part in node.values]
        return self._short_circuit(parts, isinstance(node.op, ast.And))

    def _short_circuit(self, parts: Sequence[Callable[[], Operand]], go_on_if: bool) -> Operand:
        """The first part whose truth is not `go_on_if`, or else the last part."""
        if len(parts) == 1:
            return parts[0]()
        ends = []
        for part in parts[:-1]:
            value, stop, further = self.emit.value(part()), self.block(), self.block()
            self.builder.cbranch(self.emit.truth(value), *((further, stop) if go_on_if else (stop, further)))
            ends.append((value, stop))
            self.builder.position_at_end(further)
        ends.append((self.emit.value(parts[-1]()), self.builder.block))
        if len({value.kind for value, _ in ends}) > 1:  # Numba's type for it depends on Python's optimiser.
            raise Untranslatable("`and` or `or` between unlike types")
        return self.merge(ends)

    def visit_IfExp(self, node: ast.IfExp) -> Operand:
        ends = []
        for block, branch in zip(self.branch(node.test), (node.body, node.orelse)):
            self.builder.position_at_end(block)
            ends.append((self.value(branch), self.builder.block))
        return self.merge(ends)

    def block(self) -> Any:
        return self.builder.append_basic_block()

    def branch(self, test: ast.expr, yes: Any = None, no: Any = None) -> tuple[Any, Any]:
        """End the current block with a test. Returns the blocks that follow if it is true, and if it is false."""
        yes, no = yes or self.block(), no or self.block()
        if not isinstance(test, ast.BoolOp):
            self.builder.cbranch(self.emit.truth(self.visit(test)), yes, no)
            return yes, no
        for part in test.values[:-1]:
            further = self.block()
            self.branch(part, *((further, no) if isinstance(test.op, ast.And) else (yes, further)))
            self.builder.position_at_end(further)
        return self.branch(test.values[-1], yes, no)

    def merge(self, ends: Sequence[tuple[Value, Any]], kind: Any = None) -> Value:
        """Join unfinished blocks, each with its value, in a new block where the values have one type."""
        kind = kind or self.emit.typing.unify_types(*(value.kind for value, _ in ends))
        if kind is None or isinstance(kind, types.Optional):
            raise Untranslatable("values of unlike types")
        joined = self.block()
        self.builder.position_at_end(joined)
        phi = self.builder.phi(self.emit.context.get_value_type(kind))
        for value, block in ends:
            self.builder.position_at_end(block)
            phi.add_incoming(self.emit.cast(value, kind), self.builder.block)
            self.builder.branch(joined)
        self.builder.position_at_end(joined)
        return Value(kind, phi)
