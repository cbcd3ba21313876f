"""Reads a user's formula into a Program. Nothing is evaluated, and nesting may be of any depth."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from gpforge._basics.errors import InputError, unknown
from gpforge._codegen.names import Names
from gpforge._model.program import Builder, Program
from gpforge._plugins.registry import primitives

_BINARY = {"<": 1, ">": 1, "|": 2, "or": 2, "xor": 3, "&": 4, "and": 4, "+": 5, "-": 5}
_BINARY |= {"*": 6, "/": 6, "//": 6, "%": 6, "div": 6, "mod": 6, "**": 8}
_PREFIX = {"-": "neg", "~": "not", "not": "not"}
_PREFIX_BINDING = 7
_NAMED_CONSTANTS = dict.fromkeys(("pi", "Pi", "PI", "π"), math.pi) | {"E": math.e, "e": math.e}
_SPELLINGS = str.maketrans("−–×·⋅∗÷;[]{}", "--****/,()()")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_TOKEN = re.compile(
    r"(?P<number>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)|(?P<quoted>`[^`]*`|\"[^\"]*\"|'[^']*')"
    rf"|(?P<raised>⁻?[{_RAISED[:-1]}]+)|(?:(?:np|numpy|math|Math)\.)?(?P<word>[^\W\d{_RAISED}][^\W{_RAISED}]*|√)"
    r"|(?P<sign>\*\*|//|\S)"
)
_DEFINITIONS = {
    "√": "sqrt(a)",
    "fabs": "abs(a)",
    "power": "a**b",
    "minimum fmin": "min(a, b)",
    "maximum fmax": "max(a, b)",
    "where": "if(a, b, c)",
    "log2": "log(a)/log(2)",
    "log1p": "log(1 + a)",
    "expm1": "exp(a) - 1",
    "hypot": "sqrt(a**2 + b**2)",
    "cot": "1/tan(a)",
    "sec": "1/cos(a)",
    "csc": "1/sin(a)",
    "coth": "1/tanh(a)",
    "sech": "1/cosh(a)",
    "csch": "1/sinh(a)",
    "asinh arcsinh": "log(a + sqrt(a**2 + 1))",
    "acosh arccosh": "log(a + sqrt(a**2 - 1))",
    "atanh arctanh": "log((1 + a)/(1 - a))/2",
    "atan2 arctan2": "2*atan(a/(sqrt(a**2 + b**2) + b))",
    "erfc": "1 - erf(a)",
    "sigmoid expit logistic": "1/(1 + exp(-a))",
    "logit": "log(a/(1 - a))",
    "heaviside": "a > 0",
    "sign": "(a > 0) - (a < 0)",
    "radians deg2rad": "a*pi/180",
    "degrees rad2deg": "a*180/pi",
}
_DEFINED = {name: text for names, text in _DEFINITIONS.items() for name in names.split()}
"""Functions of reals that are written out in primitives. Their arguments are a, b and c."""

Resolver = Callable[[Builder, str, Sequence[int]], int]


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


class _Pending(NamedTuple):
    """An operator or an open parenthesis that waits for its operands."""

    token: _Token
    binding: int
    op: str
    height: int
    """For a parenthesis, how many values there were before it; for an operator, its arity."""


def parse_formula(
    text: str,
    value_type: str,
    inputs: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    resolve: Resolver | None = None,
) -> Program:
    """Read a formula over the named inputs. Commas separate the formulas of several outputs.

    Operators bind as in Python; `^` is a power for reals and exclusive or for integers. A name may stand
    in backquotes. `aliases` maps other spellings to the inputs' names.

    Any other name but pi is an error, unless there is `resolve`. That gets the builder, the name, and the nodes
    of its arguments if it is called. It returns a node, or raises `InputError`. `e` is then Euler's number only as
    the base of a power.
    """
    return _Parser(text, value_type, inputs, aliases or {}, resolve).parse()


class _Parser:
    def __init__(
        self,
        text: str,
        value_type: str,
        inputs: Sequence[str],
        aliases: Mapping[str, str],
        resolve: Resolver | None,
    ) -> None:
        self.text, self.builder, self.real = text, Builder(value_type), value_type == "real"
        self.listed, self.resolve = inputs, resolve
        self.inputs = {name: at for at, name in enumerate(Names("sympy").add_all(inputs))}
        self.inputs |= {alias: inputs.index(name) for alias, name in aliases.items() if name in inputs}
        self.inputs |= {name: at for at, name in enumerate(inputs)}
        table = primitives(value_type).values()
        self.functions = {alias.lower(): p for p in table for alias in (*p.aliases, p.name)}
        self.values: list[int] = []
        self.pending: list[_Pending] = []

    def fail(self, token: _Token, cause: str) -> NoReturn:
        shown = self.text if len(self.text) <= 60 else self.text[max(token.at - 30, 0) : token.at + 30]
        raise InputError(f"in the formula {shown!r}, at character {token.at + 1}: {cause}")

    def tokens(self) -> Iterator[_Token]:
        """An input whose name is not a plain word, such as `flow rate`, is matched as it is spelled."""
        odd = [name for name in self.inputs if not name.isidentifier() and re.search(r"[^\d\s.eE+-]", name)]
        names = "|".join(
            re.escape(name) + r"(?!\w)" * name[-1].isalnum() for name in sorted(odd, key=len)[::-1]
        )
        spelled, plain, at = re.compile(names or "(?!)"), self.text.translate(_SPELLINGS), 0
        while found := _TOKEN.search(plain, at):
            if name := spelled.match(self.text, found.start()):
                yield _Token("quoted", name[0], name.start())
            elif found["raised"]:
                yield _Token("sign", "**", found.start())
                yield _Token("number", found[0].translate(_LOWERED), found.start())
            else:
                kind = str(found.lastgroup)
                text = self.text[found.start() + 1 : found.end() - 1] if kind == "quoted" else found[kind]
                yield _Token(kind, ("**" if self.real else "xor") if text == "^" else text, found.start())
            at = (name or found).end()
        yield _Token("end", "", len(self.text))

    def parse(self) -> Program:
        tokens = list(self.tokens())
        if len(tokens) > 3 and tokens[1].text == "=":
            del tokens[:2]
        wants_value, at = True, 0
        while at < len(tokens):
            token = tokens[at]
            is_call = token.kind == "word" and tokens[at + 1].text == "(" and token.text not in _PREFIX
            if wants_value and is_call:
                self.open(token, token.text)
                at += 1
            elif (
                wants_value
                and self.real
                and token.text == "e" not in self.inputs
                and tokens[at + 1].text == "**"
            ):
                self.values.append(self.builder.constant(math.e))
                wants_value = False
            else:
                wants_value = self.before_value(token) if wants_value else self.after_value(token)
            at += 1
        return self.builder.finish(self.values)

    def open(self, token: _Token, function: str) -> None:
        is_known = function.lower() in self.functions or (self.real and function.lower() in _DEFINED)
        if function and not is_known and not self.resolve:
            self.fail(token, unknown("function", function, primitives(self.builder.value_type)))
        self.pending.append(_Pending(token, 0, function, len(self.values)))

    def before_value(self, token: _Token) -> bool:
        """Take a token where a value must begin; return whether one is still wanted."""
        is_name = token.kind == "quoted" or (token.kind == "word" and token.text in self.inputs)
        if token.kind == "number":
            self.values.append(self.number(token))
        elif is_name or (token.kind == "word" and token.text not in _PREFIX):
            self.values.append(self.name(token))
        elif token.text in _PREFIX:
            self.pending.append(_Pending(token, _PREFIX_BINDING, _PREFIX[token.text], 1))
        elif token.text == "(":
            self.open(token, "")
        elif token.text != "+":
            self.fail(token, f"expected a value, and found {repr(token.text) if token.text else 'the end'}")
        return token.kind != "number" and not is_name and token.text in (*_PREFIX, "(", "+")

    def after_value(self, token: _Token) -> bool:
        if token.kind != "quoted" and token.text in _BINARY:
            self.reduce(_BINARY[token.text] + (token.text == "**"))
            self.pending.append(_Pending(token, _BINARY[token.text], token.text, 2))
            return True
        if token.text not in (",", ")") and token.kind != "end":
            advice = "; a product needs its *" * (token.kind != "sign" or token.text == "(")
            self.fail(token, f"expected an operator, and found {token.text!r}{advice}")
        self.reduce(1)
        if token.kind == "end" and self.pending:
            self.fail(self.pending[-1].token, "this parenthesis is never closed")
        if token.text == ")":
            if not self.pending:
                self.fail(token, "this parenthesis closes nothing")
            opened = self.pending.pop()
            count = len(self.values) - opened.height
            if opened.op.lower() in self.functions:
                self.call(opened.token, opened.op, count)
            elif opened.op:
                self.values[-count:] = [self.other_call(opened.token, self.values[-count:])]
            elif count > 1 and (opened.token.at or self.text[token.at + 1 :].strip()):
                self.fail(opened.token, "these parentheses hold a list, where one value was expected")
        return token.text == ","

    def reduce(self, binding: int) -> None:
        while self.pending and self.pending[-1].binding >= binding:
            waiting = self.pending.pop()
            if waiting.op == "<":
                self.values[-2:] = self.values[-2:][::-1]
            self.call(waiting.token, ">" if waiting.op == "<" else waiting.op, waiting.height)

    def call(self, token: _Token, name: str, count: int) -> None:
        if name.lower() not in self.functions:
            self.fail(token, f"the operator {token.text} does not apply to this problem")
        primitive, args = self.functions[name.lower()], self.values[-count:]
        last = self.builder.nodes[args[-1]]
        if primitive.commutative and count > primitive.arity == 2:
            while len(args) > 2:
                args[:2] = [self.builder.apply(primitive.name, *args[:2])]
        if primitive.name == "log" and count == 2:
            primitive, args = self.functions["div"], [self.builder.apply("log", at) for at in args]
        if len(args) != primitive.arity:
            self.fail(token, f"{name} takes {primitive.arity} argument(s), not {count}")
        if primitive.name == "pow" and self.builder.nodes[args[0]] == ("constant", (), math.e):
            result = self.builder.apply("exp", args[1])
        elif primitive.name == "neg" and last.op == "constant":
            result = self.builder.constant(-last.value)
        elif primitive.name == "pow" and last.op == "constant" and last.value in (2, 3):
            result = self.builder.apply("square" if last.value == 2 else "cube", args[0])
        else:
            result = self.builder.apply(primitive.name, *args)
        self.values[-count:] = [result]

    def other_call(self, token: _Token, args: Sequence[int]) -> int:
        """A call of a function that is no primitive."""
        if token.text.lower() not in _DEFINED:
            return self.resolved(token, args)
        definition = parse_formula(_DEFINED[token.text.lower()], "real", "abc")
        if len(args) != (arity := len(definition.used_inputs())):
            self.fail(token, f"{token.text} takes {arity} argument(s), not {len(args)}")
        return self.builder.include(definition, args)[0]

    def resolved(self, token: _Token, args: Sequence[int]) -> int:
        assert self.resolve is not None
        try:
            return self.resolve(self.builder, token.text, args)
        except InputError as error:
            self.fail(token, str(error))

    def number(self, token: _Token) -> int:
        value = float(token.text)
        if not math.isfinite(value) or (not self.real and (value % 1 or value >= 2**31)):
            self.fail(token, f"{token.text} is not {'a finite number' if self.real else 'a 32-bit integer'}")
        return self.builder.constant(value)

    def name(self, token: _Token) -> int:
        if token.text in self.inputs:
            return self.builder.input(self.inputs[token.text])
        if self.resolve and _NAMED_CONSTANTS.get(token.text) != math.pi:
            return self.resolved(token, ())
        alike = {at for name, at in self.inputs.items() if name.casefold() == token.text.casefold()}
        if self.real and token.text in _NAMED_CONSTANTS:
            return self.builder.constant(_NAMED_CONSTANTS[token.text])
        if len(alike) != 1:
            self.fail(token, unknown("name", token.text, self.listed))
        return self.builder.input(alike.pop())
