"""Keeps users' text as text in comments and string literals."""

import json
import re


def printable(text: object) -> str:
    """One line, with control and invisible characters written as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def comment(text: object) -> str:
    """Text that cannot end, nest or continue a comment in C, Python, Verilog, VHDL, BLIF or LaTeX."""
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|(?<=\^)(?=\^)", " ", printable(text))
    line = re.sub(r"(?<=coding)(?=[:=])", " ", line).rstrip()
    return line + "." if line.endswith("\\") else line


def docstring(text: object) -> str:
    """Text for the inside of a Python string in triple double quotes."""
    return re.sub(r'"(?="|$)', r'\\"', comment(text).replace("\\", "\\\\"))


def spreadsheet_text(cell: str) -> str:
    """A spreadsheet would run a cell that begins as a formula does, so such a cell gets a leading quote."""
    return (
        f"'{cell}"
        if re.match(r"[=@\t\r]|[-+].", cell) and not re.fullmatch(r"[-+][\d.,]+([eE][-+]?\d+)?", cell)
        else cell
    )


def python_string(text: object) -> str:
    characters = (json.dumps(c, ensure_ascii=False)[1:-1] if c in '"\\' else printable(c) for c in str(text))
    return '"' + "".join(characters) + '"'


def c_string(text: object) -> str:
    """A literal of UTF-8 bytes. Octal escapes end by themselves, and `?` could begin a trigraph."""
    data = str(text).encode(errors="replace")
    return '"' + "".join(chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in data) + '"'
