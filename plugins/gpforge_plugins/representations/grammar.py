"""Grammars for GE: derived from a task's primitives, or read from a BNF file."""

import re
import struct
from collections.abc import Iterator
from typing import Any

from gpforge.kernels import CONSTANT, INPUT
from gpforge.plugin import InputError, Task, unknown
from gpforge_plugins.files.text import read_text
from gpforge_plugins.representations.infix import BETWEEN, CALLED, CLOSE, COMMA, DIGIT, OPEN, POINT

Token = tuple[int, int, int]
Grammar = dict[str, list[list[str | Token]]]
"""Each rule's productions, with the start rule first. A string in a production names a rule."""
_MARKS = {"(": OPEN, ")": CLOSE, ",": COMMA}
_OPEN, _CLOSE, _COMMA = ((mark, 0, 0) for mark in _MARKS.values())
_INFIX_WORDS = ("and", "or", "xor", "mod", "div")
_RULE = re.compile(r"\s*<([^<>]+)>\s*::=(.*)")
_PIECE = re.compile(r"""<([^<>\s][^<>]*)>|"([^"]*)"|'([^']*)'|(\|)|([^<"'|]+|.)""")


def _inputs(task: Task) -> list[list[str | Token]]:
    return [[(INPUT, number, 0)] for number in range(len(task.spec.inputs))]


def derived_grammar(task: Task) -> Grammar:
    """The grammar of all expressions over the task's functions, inputs and constants."""
    calls: list[list[str | Token]] = []
    leaves, constants = _inputs(task), task.constants
    for op, primitive in enumerate(task.primitives):
        arguments: list[str | Token] = [
            part for _ in range(primitive.arity) for part in (_COMMA, "expression")
        ]
        (calls if arguments else leaves).append(
            [(op, CALLED, 0), *([_OPEN, *arguments[1:], _CLOSE] if arguments else [])]
        )
    grammar: Grammar = {"expression": [["call"], ["leaf"]], "call": calls, "leaf": leaves}
    if constants:
        leaves += [["number"]] * max(1, round(len(leaves) * constants.rate))
        listed: list[list[Any]] = [
            [(CONSTANT, *struct.unpack("<ii", struct.pack("<d", v)))] for v in constants.pool
        ]
        grammar["number"] = listed or [["digit", (DIGIT, POINT, 0), "digit"]]
        grammar["digit"] = [[(DIGIT, digit, 0)] for digit in range(10)]
    return grammar


class _Speller:
    """Turns the text of a production into tokens."""

    def __init__(self, task: Task, file: str) -> None:
        self.task, self.file = task, file
        self.inputs = {f"x[{n}]": n for n in range(len(task.spec.inputs))} | {
            name: n for n, name in enumerate(task.spec.inputs)
        }
        self.functions = {
            alias: op
            for op, p in enumerate(task.primitives)
            for alias in (*p.aliases, p.name)
            if not alias.isdigit()
        }
        if task.spec.value_type == "bit":
            signs = {"&": "and", "|": "or", "^": "xor", "~": "not"}
            self.functions |= {
                sign: self.functions[name] for sign, name in signs.items() if name in self.functions
            }
        names = "|".join(
            re.escape(name) + r"(?!\w)" * name[-1].isalnum()
            for name in sorted(self.inputs, key=len, reverse=True)
        )
        self.pattern = re.compile(rf"{names or '(?!)'}|[^\W\d]\w*|\*\*|//|\S")

    def tokens(self, text: str, line: int) -> Iterator[Token]:
        for found in self.pattern.finditer(text):
            word = found[0]
            if word in self.inputs:
                yield INPUT, self.inputs[word], 0
            elif word in _MARKS:
                yield _MARKS[word], 0, 0
            elif word in "0123456789." and self.task.spec.value_type in ("real", "int")[: 1 + (word != ".")]:
                yield DIGIT, POINT if word == "." else int(word), 0
            elif word.lower() in self.functions:
                op = self.functions[word.lower()]
                is_call = word.isidentifier() and (
                    word.lower() not in _INFIX_WORDS or text[found.end() :][:1] == "("
                )
                yield op, CALLED if is_call or self.task.primitives[op].arity != 2 else BETWEEN, 0
            else:
                known = [*self.task.spec.inputs, *(primitive.name for primitive in self.task.primitives)]
                advice = "a grammar may use the inputs, and what --functions or --gates allows"
                raise InputError(f"{unknown('symbol', word, known)} ({advice})", self.file, line)


def read_grammar(file: str, task: Task) -> Grammar:
    """Rules are `<name> ::= a | b`, and may go on over lines. `<var>` is any input unless it is defined."""
    grammar: Grammar = {}
    speller, productions, places = _Speller(task, file), None, {}
    for line, text in enumerate(read_text(file).split("\n"), 1):
        text = re.sub(r"(^|\s)#.*", "", text)
        if rule := _RULE.fullmatch(text):
            productions, text = grammar.setdefault(rule[1].strip(), []), rule[2]
            productions.append([])
            places[rule[1].strip()] = line
        if text.strip() and productions is None:
            raise InputError(
                f"expected a rule such as <expr> ::= ..., and found {text.strip()[:30]!r}", file, line
            )
        for name, double, single, bar, plain in _PIECE.findall(text) if productions is not None else ():
            assert productions is not None
            if bar:
                productions.append([])
            elif name:
                productions[-1].append(name.strip())
                places.setdefault(name.strip(), line)
            else:
                productions[-1] += speller.tokens(double or single or plain, line)
    if not grammar:
        raise InputError("it has no rules", file)
    grammar.setdefault("var", _inputs(task))
    for name in places.keys() - grammar.keys():
        raise InputError(f"<{name}> has no rule", file, places[name])
    for name in _endless(grammar)[:1]:
        raise InputError(
            f"<{name}> can never be finished: each of its productions leads on for ever",
            file,
            places.get(name),
        )
    return grammar


def _endless(grammar: Grammar) -> list[str]:
    endless = list(grammar)
    while ending := [
        n for n in endless if any(not set(production) & set(endless) for production in grammar[n])
    ]:
        endless = [name for name in endless if name not in ending]
    return [name for name in endless if grammar[name]]
