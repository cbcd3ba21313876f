"""Reads the Verilog that we write with Pyverilog, which shares nothing with the writer or with Yosys."""

import contextlib
import operator
import os
import random
import re
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from gpforge.plugin import InputError
from gpforge_plugins.circuits.network.network import Network

MOST_GATES = 3000
"""Pyverilog is slow, so larger modules are left to `verify`."""
_ROWS = 1 << 14
_TABLES = Path(__file__).with_name("__pycache__") / "verilog-grammar.tables"
_DIRECTIVES = re.compile(
    r"^\s*`(ifn?def|undef)\b.*?^\s*`endif\b|^`undef[^\n]*|`GPFORGE_SETTLE", re.DOTALL | re.MULTILINE
)
_PORT_VALUE = re.compile(r"^( *output reg .*) = \d+'b[01]+", re.MULTILINE)
"""Pyverilog lacks this form of Verilog-2001."""
_OPERATORS: dict[str, Callable[..., int]] = {
    "Unot": operator.invert,
    "Ulnot": operator.invert,
    "And": operator.and_,
    "Land": operator.and_,
    "Or": operator.or_,
    "Lor": operator.or_,
    "Xor": operator.xor,
    "NotEq": operator.xor,
    "Xnor": lambda a, b: ~(a ^ b),
    "Eq": lambda a, b: ~(a ^ b),
    "Cond": lambda select, high, low: select & high | ~select & low,
}


@cache
def _parser() -> Any:
    """Pyverilog's parser, without its litter or its need for a preprocessor.

    Building the grammar's tables takes two seconds, so they are kept beside the compiled modules.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from ply import yacc  # type: ignore[import-untyped]
        from pyverilog.vparser.lexer import VerilogLexer
        from pyverilog.vparser.parser import VerilogParser

    parser = VerilogParser.__new__(VerilogParser)
    parser.lexer = VerilogLexer(error_func=parser._lexer_error_func)
    parser.lexer.build(errorlog=yacc.NullLogger())
    parser.tokens = parser.lexer.tokens
    with contextlib.suppress(OSError):
        _TABLES.parent.mkdir(exist_ok=True)
    draft = _TABLES.with_suffix(f".{os.getpid()}")
    place = _TABLES if _TABLES.exists() else draft
    parser.parser = yacc.yacc(
        module=parser, debug=False, errorlog=yacc.NullLogger(), picklefile=str(place), write_tables=False
    )
    with contextlib.suppress(OSError):
        draft.replace(_TABLES)
    return parser


def _name(node: Any) -> str:
    kind = type(node).__name__
    if kind == "Pointer":
        return f"{_name(node.var)}[{_name(node.ptr)}]"
    return (
        f"-{_name(node.right)}"
        if kind == "Uminus"
        else node.value
        if kind == "IntConst"
        else node.name.strip()
    )


def _value(node: Any, values: dict[str, int]) -> int:
    if (kind := type(node).__name__) in ("Identifier", "Pointer", "IntConst"):
        return values[_name(node)]
    return _OPERATORS[kind](*(_value(child, values) for child in node.children()))


def read_back(text: str, net: Network, inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """Parse a module, and check on random rows that its assignments compute `net` between these signals."""
    parser = _parser()
    from pyverilog.vparser.parser import ParseError

    draw, ones = random.Random(0), (1 << _ROWS) - 1
    columns = [draw.getrandbits(_ROWS) for _ in inputs]
    values = {name.replace(" ", ""): column for name, column in zip(inputs, columns)} | {
        "1'b0": 0,
        "1'b1": ones,
    }
    try:
        (module,) = parser.parse(
            _PORT_VALUE.sub(r"\1", _DIRECTIVES.sub("", re.sub(r"//.*", "", text)))
        ).description.definitions
        for item in module.items:
            if type(item).__name__ == "Assign":
                values[_name(item.left.var)] = _value(item.right.var, values) & ones
        agrees = [values[name.replace(" ", "")] for name in outputs] == net.outputs_on(columns, ones)
    except (ParseError, KeyError) as error:
        raise InputError(
            f"the generated Verilog does not read back ({error}); check the gates' forms"
        ) from None
    if not agrees:
        raise InputError(
            "the generated Verilog does not read back as the circuit; check the gates' Verilog forms"
        )
