"""Typesets the lines of `Specification.describe` as MathML Core, which browsers draw without a script.

Working from the printed line keeps the page's formula the same as the summary's, digit for digit.
"""

import ast
import re
import unicodedata
from html import escape

_TOKEN = re.compile(r"`[^`]*`|[^\W\d]\w*(?:\[\d+\])?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_GREEK = re.compile(
    r"(?i:(?:alph|bet|gamm|delt|zet|et|thet|kapp|lambd|sigm|omeg)a|epsilon|mu|nu|xi|pi|rho|tau|phi|chi|psi)"
)
_SUM, _PRODUCT, _ATOM = range(3)


def typeset(line: str) -> list[str] | None:
    """A `math` element for each term of an equation, so that a long one wraps; None if the line is not one."""
    tokens: list[str] = []

    def placeholder(found: re.Match[str]) -> str:
        tokens.append(found[0])
        return f"_{len(tokens) - 1}"

    try:  # Names and numbers are swapped out, so only operators reach Python's parser, and nothing is run.
        match ast.parse(_TOKEN.sub(placeholder, line)).body:
            case [ast.Assign([ast.Name() as left], right)]:
                printer = _Printer(tokens)
                first, *others = printer.terms(right)
                terms = [f"{printer.of(left)}<mo>=</mo>{first}", *others]
                return [f'<math displaystyle="true">{term}</math>' for term in terms]
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    return None


def _fenced(inner: str, left: str = "(", right: str = ")") -> str:
    mo = f'<mo stretchy="{str("<mfrac>" in inner).lower()}" lspace="0" rspace="0">'
    return f"<mrow>{mo}{left}</mo>{inner}{mo}{right}</mo></mrow>"


def _number(text: str) -> str:
    digits, _, exponent = text.partition("e")
    if not exponent:
        return f"<mn>{digits}</mn>"
    power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', '−')}</mn></msup>"
    return f"<mrow><mn>{digits}</mn><mo>×</mo>{power}</mrow>"


def _symbol(name: str) -> str:
    """A letter in italics with any subscript; other names upright, as they are."""
    found = re.fullmatch(rf"([^\W\d_]|{_GREEK.pattern})(?:_?(\d+)|_([^\W_]+))?", name)
    if found is None or not (len(found[1]) == 1 or found[1][1:].islower()):
        return f"<mtext>{escape(name)}</mtext>"
    letter = found[1]
    if len(letter) > 1:
        case = "SMALL" if letter.islower() else "CAPITAL"
        letter = unicodedata.lookup(f"GREEK {case} LETTER {letter.upper().replace('LAMBDA', 'LAMDA')}")
    index = found[2] or found[3]
    return f"<msub><mi>{letter}</mi><mtext>{index}</mtext></msub>" if index else f"<mi>{letter}</mi>"


class _Printer:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens

    def terms(self, node: ast.expr) -> list[str]:
        """The terms of a sum, each but the first with its sign."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            sign = "+" if isinstance(node.op, ast.Add) else "−"
            return [*self.terms(node.left), f'<mo form="infix">{sign}</mo>{self.of(node.right, _PRODUCT)}']
        return [self.of(node)]

    def of(self, node: ast.expr, needed: int = _SUM) -> str:
        """One element, in parentheses if it binds less tightly than `needed`."""
        inner, binding = self._printed(node)
        return _fenced(inner) if binding < needed else f"<mrow>{inner}</mrow>"

    def _printed(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(name):
                token = self.tokens[int(name[1:])]
                if token[0] in "0123456789.":
                    return _number(token), _PRODUCT if "e" in token else _ATOM
                return _symbol(token.strip("`")), _ATOM
            case ast.BinOp(_, ast.Add() | ast.Sub(), _):
                return "".join(self.terms(node)), _SUM
            case ast.BinOp(left, ast.Mult(), right):
                first = self.of(left, _SUM if self._is_negated(left) else _PRODUCT)
                product = f'{first}<mo lspace="0.15em" rspace="0.15em">·</mo>{self.of(right, _PRODUCT)}'
                return product, _SUM if self._is_negated(left) else _PRODUCT
            case ast.BinOp(top, ast.Div(), bottom):
                return f"<mfrac>{self.of(top)}{self.of(bottom)}</mfrac>", _PRODUCT
            case ast.BinOp(base, ast.Pow(), exponent):
                return f"<msup>{self.of(base, _ATOM)}{self.of(exponent)}</msup>", _PRODUCT
            case ast.UnaryOp(ast.USub(), operand):
                return f"<mo>−</mo>{self.of(operand, _PRODUCT)}", _SUM
            case ast.Compare(left, [ast.Gt()], [right]):
                return _fenced(f"{self.of(left)}<mo>&gt;</mo>{self.of(right)}"), _ATOM
            case ast.Call(ast.Name(name), arguments):
                return self._call(self.tokens[int(name[1:])], "<mo>,</mo>".join(map(self.of, arguments)))
        raise ValueError("not a formula")

    def _is_negated(self, node: ast.expr) -> bool:
        """Whether a product opens with a minus sign."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            return self._is_negated(node.left)
        return isinstance(node, ast.UnaryOp)

    def _call(self, name: str, arguments: str) -> tuple[str, int]:
        if name == "sqrt":
            return f"<msqrt>{arguments}</msqrt>", _PRODUCT
        if name == "cbrt":
            return f"<mroot>{arguments}<mn>3</mn></mroot>", _PRODUCT
        if name == "abs":
            return _fenced(arguments, "|", "|"), _ATOM
        return f"<mi>{'ln' if name == 'log' else escape(name)}</mi>{_fenced(arguments)}", _ATOM
