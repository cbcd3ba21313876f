"""Reads a user's formula into a Program. Nothing is evaluated, and nesting may be of any depth."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from gpforge._basics.errors import InputError, unknown
from gpforge._codegen.names import Names
from gpforge._model.program import Builder, Program
from gpforge._plugins.registry import primitives

_BINARY = {"<": 1, ">": 1, "|": 2, "or": 2, "xor": 3, "&": 4, "and": 4, "+": 5, "-": 5}
_BINARY |= {"*": 6, "/": 6, "//": 6, "%": 6, "div": 6, "mod": 6, "**": 8}
_PREFIX = {"-": "neg", "~": "not", "not": "not"}
_PREFIX_BINDING = 7
_NAMED_CONSTANTS = {"pi": math.pi, "E": math.e, "e": math.e}
_SPELLINGS = str.maketrans({"−": "-", "×": "*", "·": "*", "÷": "/", ";": ","})
_TOKEN = re.compile(
    r"(?P<number>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)|(?P<quoted>`[^`]*`|\"[^\"]*\"|'[^']*')"
    r"|(?P<word>[^\W\d]\w*)|(?P<sign>\*\*|//|\S)"
)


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
    text: str, value_type: str, inputs: Sequence[str], aliases: Mapping[str, str] | None = None
) -> Program:
    """Read a formula over the named inputs. Commas separate the formulas of several outputs.

    Operators bind as in Python; `^` is a power for reals and exclusive or for integers. A name may stand
    in backquotes. `aliases` maps other spellings to the inputs' names.
    """
    return _Parser(text, value_type, inputs, aliases or {}).parse()


class _Parser:
    def __init__(self, text: str, value_type: str, inputs: Sequence[str], aliases: Mapping[str, str]) -> None:
        self.text, self.builder, self.real = text, Builder(value_type), value_type == "real"
        self.listed = inputs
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
            else:
                kind = str(found.lastgroup)
                text = self.text[found.start() + 1 : found.end() - 1] if kind == "quoted" else found[0]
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
            else:
                wants_value = self.before_value(token) if wants_value else self.after_value(token)
            at += 1
        return self.builder.finish(self.values)

    def open(self, token: _Token, function: str) -> None:
        if function and function.lower() not in self.functions:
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
            self.fail(token, f"expected an operator, and found {token.text!r}")
        self.reduce(1)
        if token.kind == "end" and self.pending:
            self.fail(self.pending[-1].token, "this parenthesis is never closed")
        if token.text == ")":
            if not self.pending:
                self.fail(token, "this parenthesis closes nothing")
            opened = self.pending.pop()
            count = len(self.values) - opened.height
            if opened.op:
                self.call(opened.token, opened.op, count)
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
        if len(args) != primitive.arity:
            self.fail(token, f"{name} takes {primitive.arity} argument(s), not {count}")
        if primitive.name == "neg" and last.op == "constant":
            result = self.builder.constant(-last.value)
        elif primitive.name == "pow" and last.op == "constant" and last.value in (2, 3):
            result = self.builder.apply("square" if last.value == 2 else "cube", args[0])
        else:
            result = self.builder.apply(primitive.name, *args)
        self.values[-count:] = [result]

    def number(self, token: _Token) -> int:
        value = float(token.text)
        if not math.isfinite(value) or (not self.real and (value % 1 or value >= 2**31)):
            self.fail(token, f"{token.text} is not {'a finite number' if self.real else 'a 32-bit integer'}")
        return self.builder.constant(value)

    def name(self, token: _Token) -> int:
        if token.text in self.inputs:
            return self.builder.input(self.inputs[token.text])
        alike = {at for name, at in self.inputs.items() if name.casefold() == token.text.casefold()}
        if self.real and token.text in _NAMED_CONSTANTS:
            return self.builder.constant(_NAMED_CONSTANTS[token.text])
        if len(alike) != 1:
            self.fail(token, unknown("name", token.text, self.listed))
        return self.builder.input(alike.pop())
