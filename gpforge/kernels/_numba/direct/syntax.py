"""Finds the syntax tree of a function."""

import ast
import linecache
import operator
from collections.abc import Callable
from functools import cache
from types import CodeType
from typing import Any

from gpforge.kernels._numba.digest import nested_code

_NAMES = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv",
    ast.Mod: "mod", ast.Pow: "pow", ast.LShift: "lshift", ast.RShift: "rshift", ast.BitAnd: "and",
    ast.BitOr: "or", ast.BitXor: "xor", ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert",
    ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge",
}  # fmt: skip


class Untranslatable(Exception):
    """The function has to go through Numba's pipeline."""


def operator_of(node: ast.AST, in_place: bool = False) -> Callable[..., Any]:
    if type(node) not in _NAMES:
        raise Untranslatable(f"the operator {type(node).__name__}")
    return getattr(operator, f"__{'i' * in_place}{_NAMES[type(node)]}__")


def body_of(function: Any) -> list[ast.stmt]:
    """The statements of a function or a lambda, if its file still holds the code that was imported."""
    code = function.__code__
    codes, nodes = _parse("".join(linecache.getlines(code.co_filename, function.__globals__)))
    found = nodes.get((code.co_name, code.co_firstlineno), [])
    if len(found) != 1 or code not in codes:
        raise Untranslatable("no source")
    body = found[0].body
    return [_Folding().visit(node) for node in (body if isinstance(body, list) else [ast.Return(body)])]


@cache
def _parse(source: str) -> tuple[set[CodeType], dict[tuple[str, int], list[Any]]]:
    """A file's code objects, and its functions by the name and the line that their code objects have."""
    tree = ast.parse(source)
    nodes: dict[tuple[str, int], list[Any]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            line = (node.decorator_list[0] if node.decorator_list else node).lineno
            nodes.setdefault((node.name, line), []).append(node)
        elif isinstance(node, ast.Lambda):
            nodes.setdefault(("<lambda>", node.lineno), []).append(node)
    return set(nested_code(compile(tree, "", "exec", dont_inherit=True))), nodes


class _Folding(ast.NodeTransformer):
    """Does arithmetic on literals in Python, as its compiler does before Numba sees the bytecode."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return self._folded(node, node.op, node.left, node.right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return self._folded(node, node.op, node.operand)

    def _folded(self, node: ast.AST, op: ast.AST, *operands: Any) -> ast.AST:
        if type(op) in _NAMES and all(isinstance(operand, ast.Constant) for operand in operands):
            return ast.Constant(operator_of(op)(*(operand.value for operand in operands)))
        return node
