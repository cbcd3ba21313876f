"""Pyverilog's parser, without its litter, its warnings or its need for a preprocessor."""

import contextlib
import os
import re
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from gpforge.plugin import InputError

_HARMLESS = ("timescale", "default_nettype", "resetall", "celldefine", "endcelldefine")
_TABLES = Path(__file__).with_name("__pycache__") / "verilog-grammar.tables"
_NOISE = re.compile(r"(\\\S+)|//[^\n]*|/\*.*?\*/|\(\*(?!\s*\)).*?\*\)|`(\w*)[^\n]*", re.DOTALL)


@cache
def _parser() -> Any:
    """Building the grammar's tables takes two seconds, so they are kept beside the compiled modules."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from ply import yacc  # type: ignore[import-untyped]
        from pyverilog.vparser.lexer import VerilogLexer
        from pyverilog.vparser.parser import VerilogParser

    parser = VerilogParser.__new__(VerilogParser)
    parser.lexer = VerilogLexer(error_func=parser._lexer_error_func)
    parser.lexer.build(errorlog=yacc.NullLogger())
    parser.tokens = parser.lexer.tokens
    draft = _TABLES.with_suffix(f".{os.getpid()}")
    place = _TABLES if _TABLES.exists() else draft
    parser.parser = yacc.yacc(
        module=parser, debug=False, errorlog=yacc.NullLogger(), picklefile=str(place), write_tables=False
    )
    with contextlib.suppress(OSError):
        draft.replace(_TABLES)
    return parser


def without_comments(text: str, file: str) -> str:
    """Blank out comments, attributes and harmless directives, keeping every line in its place."""

    def blank(found: re.Match[str]) -> str:
        if found[2] is not None and found[2] not in _HARMLESS:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"the directive `{found[2]} is not supported; run 'iverilog -E' first", file, line
            )
        return found[1] or " " + "\n" * found[0].count("\n")

    return _NOISE.sub(blank, text)


def _one_assignment_each(statement: re.Match[str]) -> str:
    """Pyverilog cannot parse `assign a = x, b = y;`, so make each a statement."""
    depth, pieces = 0, []
    for piece in re.findall(r"\\\S+|[^\\(){}\[\],]+|.", statement[2], re.DOTALL):
        depth += (piece in "({[") - (piece in ")}]")
        pieces.append(f"; {' '.join(statement[1].split())} " if piece == "," and depth == 0 else piece)
    return statement[1] + "".join(pieces)


def parse_modules(text: str, file: str) -> list[Any]:
    """The syntax tree of each module."""
    parser = _parser()
    from pyverilog.vparser.parser import ParseError

    text = without_comments(text, file)
    text = re.sub(r"\b((?:assign|wire)\b\s*(?:\[[^\]]*\])?)([^;=]*=[^;]*)", _one_assignment_each, text)
    parser.lexer.reset_lineno()
    try:
        return list(parser.parse(text).description.definitions)
    except ParseError as error:
        place = re.search(r"line:(\d+)\S*(?: column:\S+)? (.*)", str(error))
        if place is None:
            raise InputError(
                "the Verilog ends early; is it cut off?", file, text.rstrip().count("\n") + 1
            ) from None
        cause = f"this is not structural Verilog-2001 ({place[2].replace('before:', 'at')})"
        raise InputError(cause, file, int(place[1])) from None
