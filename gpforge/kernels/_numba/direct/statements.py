"""Translates statements, and with them the body of a function."""

import ast
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from numba import types
from numba.core import cgutils

from gpforge.kernels._numba.direct.expressions import Expressions
from gpforge.kernels._numba.direct.operations import Known, Operand, Value
from gpforge.kernels._numba.direct.syntax import Untranslatable, body_of, operator_of

_BOUNDS = {types.boolean, types.int8, types.int16, types.int32, types.int64}
"""The types of a range's arguments with which it counts in signed integers."""


class Statements(Expressions):
    def __init__(self, function: Any, context: Any, builder: Any) -> None:
        super().__init__(function, context, builder)
        self.function = function
        self.falls_through = True
        """Whether control can come to the end of the current block."""
        self.reached: set[Any] = set()
        self.loops: list[tuple[Any, Any]] = []
        """For each loop around us, where `continue` and `break` lead."""
        self.returns: list[tuple[Value, Any]] = []

    def translate(self, arguments: Sequence[Value], result: Any) -> Value:
        """Emit the whole body, and return what it returns. With a `result`, that is its type."""
        for name, argument in zip(self.function.__code__.co_varnames, arguments):
            self._set_variable(name, argument)
        self._run([*body_of(self.function), ast.Return(None)])
        return self.merge(self.returns, result)

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            if self.falls_through:
                self.visit(statement)

    def _jump(self, block: Any) -> None:
        if self.falls_through:
            self.builder.branch(block)
            self.reached.add(block)
        self.falls_through = False

    def _enter(self, block: Any, reached: bool = False) -> None:
        self.builder.position_at_end(block)
        self.falls_through = reached or block in self.reached
        if not self.falls_through:
            self.builder.unreachable()

    def visit_Pass(self, node: ast.Pass) -> None:
        pass

    def visit_Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def visit_Return(self, node: ast.Return) -> None:
        self.returns.append((self.value(node.value or ast.Constant(None)), self.builder.block))
        self.falls_through = False

    def visit_Continue(self, node: ast.Continue) -> None:
        self._jump(self.loops[-1][0])

    def visit_Break(self, node: ast.Break) -> None:
        self._jump(self.loops[-1][1])

    def visit_If(self, node: ast.If) -> None:
        after = self.block()
        for block, statements in zip(self.branch(node.test), (node.body, node.orelse)):
            self._enter(block, True)
            self._run(statements)
            self._jump(after)
        self._enter(after)

    def visit_While(self, node: ast.While) -> None:
        def test(body: Any, after: Any) -> None:
            if isinstance(node.test, ast.Constant) and node.test.value:
                self.builder.branch(body)
            else:
                self.reached.update(self.branch(node.test, body, after))
            self._enter(body, True)

        self._loop(node, test)

    def visit_For(self, node: ast.For) -> None:
        length, item = self._sequence(node.iter)
        builder, counter = self.builder, cgutils.alloca_once_value(self.builder, length.type(0))

        def take(body: Any, after: Any) -> None:
            at = builder.load(counter)
            builder.cbranch(builder.icmp_signed("<", at, length), body, after)
            self.reached.add(after)
            self._enter(body, True)
            builder.store(builder.add(at, at.type(1), flags=["nsw", "nuw"]), counter)
            self._assign(node.target, item(Value(types.int64, at)))

        self._loop(node, take)

    def _loop(self, node: ast.For | ast.While, begin: Callable[[Any, Any], None]) -> None:
        if node.orelse:
            raise Untranslatable("a loop with else")
        top, body, after = self.block(), self.block(), self.block()
        self._jump(top)
        self._enter(top)
        begin(body, after)
        self.loops.append((top, after))
        self._run(node.body)
        self._jump(self.loops.pop()[0])
        self._enter(after)

    def _sequence(self, node: ast.expr) -> tuple[Any, Callable[[Value], Operand]]:
        """The length of a range, an array or a tuple, and how to get its item at a position."""
        apply = self.emit.apply
        if not (isinstance(node, ast.Call) and ast.unparse(node.func) == "range" and not node.keywords):
            whole = self.value(node)
            if not isinstance(whole.kind, types.Array | types.UniTuple):
                raise Untranslatable(f"a loop over {whole.kind}")
            return apply(len, whole).llvm, lambda at: self.emit.item(whole, [at])
        given = [self.value(argument) for argument in node.args]
        if self.visit(node.func) != Known(range) or not {value.kind for value in given} <= _BOUNDS:
            raise Untranslatable("a range of unusual numbers")
        bounds: list[Operand] = [Known(0)] if len(given) == 1 else []
        bounds += [*(Value(types.int64, self.emit.cast(value, types.int64)) for value in given), Known(1)]
        start, stop, step = bounds[:3]
        span = apply(operator.sub, stop, start)
        length = (
            span.llvm if len(given) < 3 else self._count_steps(span.llvm, self.emit.cast(step, types.int64))
        )
        return length, lambda at: apply(operator.add, start, apply(operator.mul, at, step))

    def _count_steps(self, span: Any, step: Any) -> Any:
        builder, zero, one = self.builder, step.type(0), step.type(1)
        if not getattr(step, "constant", 0):
            with builder.if_then(builder.icmp_signed("==", step, zero), likely=False):
                self.emit.context.call_conv.return_user_exc(
                    builder, ValueError, ("range() arg 3 must not be zero",)
                )
        down = builder.icmp_signed("<", step, zero)
        span, step = (builder.select(down, builder.neg(number), number) for number in (span, step))
        steps = builder.add(builder.udiv(builder.sub(span, one), step), one)
        return builder.select(builder.icmp_signed(">", span, zero), steps, zero)

    def visit_Assign(self, node: ast.Assign) -> None:
        operand = self.visit(node.value)
        for target in node.targets:
            self._assign(target, operand)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self._assign(node.target, self.visit(node.value))

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        get, put = self._place(node.target)
        put(self.emit.apply(operator_of(node.op, in_place=True), get(), self.visit(node.value)))

    def _assign(self, target: ast.expr, operand: Operand) -> None:
        if isinstance(target, ast.Tuple):
            for part, item in zip(target.elts, self.emit.unpack(operand), strict=True):
                self._assign(part, item)
        else:
            self._place(target)[1](operand)

    def _place(self, target: ast.expr) -> tuple[Callable[[], Operand], Callable[[Operand], None]]:
        """How to read and how to write a variable, a field or an element."""
        if isinstance(target, ast.Attribute):
            field = self.value(target.value), target.attr
            return partial(self.emit.attribute, *field), partial(self.emit.set_attribute, *field)
        if isinstance(target, ast.Subscript):
            element = self.value(target.value), self.items(target.slice)
            return partial(self.emit.item, *element), partial(self.emit.set_item, *element)
        if isinstance(target, ast.Name):
            return partial(self.visit, target), partial(self._set_variable, target.id)
        raise Untranslatable(f"an assignment to {type(target).__name__}")

    def _set_variable(self, name: str, operand: Operand) -> None:
        value, variable = self.emit.value(operand), self.variables[name]
        kind = types.int64 if value.kind is types.int32 else value.kind  # As all arithmetic on it would.
        if variable is None:
            slot = cgutils.alloca_once(self.builder, self.emit.context.get_value_type(kind))
            variable = self.variables[name] = Value(kind, slot)
        if variable.kind != kind:
            raise Untranslatable(f"{name} is both {variable.kind} and {kind}")
        self.builder.store(self.emit.cast(value, kind), variable.llvm)
