"""Numbers as people and spreadsheets write them."""

import math
import re

MISSING = frozenset({"", "?", "na", "n/a", "nan", "null", "#n/a", "<na>", "#null!"})
"""Marks of a gap, in lower case."""
_NOT_FINITE = {"inf", "-inf", "+inf", "infinity", "-infinity"}
_SPREADSHEET_ERRORS = {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#nv"}
MISSING_NUMBERS = MISSING | {"-", "--", "–", "—", ".", "none", "n.a.", "nat", "missing"}
"""Marks of a gap in a column of numbers. In a column of text, some of them are values."""
MISSING_NUMBERS |= _NOT_FINITE | _SPREADSHEET_ERRORS

_DECORATED = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+])?\s*(?:[$€£¥₹]\s*)?(?P<late_sign>-)?(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    r"(?:[eEdD](?P<exponent>[-+]?\d{1,4}))?\s*(?P<unit>[%$€£¥₹])?(?P<end>[-)])?",
    re.ASCII,
)
_LIMIT = re.compile(
    r"[<>≤≥]=? ?(-?[\d.,]+(e[-+]?\d+)?( .+)?|lo[dq]|m?dl)|n\.?d\.?|b[dq]l|(below )?lo[dq]", re.I
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PLAIN |= {ord(mark) + 0xFEE0: mark for mark in "0123456789.,-+%"}  # Their full-width forms.
_ORDINARY = {sign: re.compile(rf"-?\d{{1,30}}([{sign}]\d+)?", re.ASCII) for sign in ".,"}


def _convention(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:{re.escape(group)}\d\d)+{re.escape(group)}\d{{3}}"
    return re.compile(rf"({whole})(?:{re.escape(decimal)}(\d*))?")


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}


def parse_number(text: str, decimal: str) -> float | None:
    """The value with this decimal sign; None if the text is not a number under it."""
    if _ORDINARY[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    found = _DECORATED.fullmatch(text.strip().translate(_PLAIN))
    if not found or bool(found["open"]) != (found["end"] == ")"):
        return None
    digits = _CONVENTIONS[decimal].fullmatch(found["digits"])
    if not digits or not (digits[1] or digits[2]):
        return None
    exponent = int(found["exponent"] or 0) - 2 * (found["unit"] == "%")
    value = float(f"0{re.sub(r'[^0-9]', '', digits[1])}.{digits[2] or 0}e{exponent}")
    value = value if math.isfinite(value) else math.nan
    return -value if found["sign"] == "-" or found["late_sign"] or found["end"] else value


def looks_numeric(text: str) -> bool:
    """Whether the text is a number with a decimal point or with a decimal comma."""
    first, second = ",." if "," in text else ".,"
    return parse_number(text, first) is not None or parse_number(text, second) is not None


def is_text(cell: str) -> bool:
    """Whether the cell holds something that is neither a number nor the mark of a gap."""
    return cell.strip().lower() not in MISSING_NUMBERS and not looks_numeric(cell)


def is_limit(cell: str) -> bool:
    """Whether the cell says only that a value was beyond an instrument's limit, as `<0.01` and `ND` do."""
    return _LIMIT.fullmatch(cell) is not None
