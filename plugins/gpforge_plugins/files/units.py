"""Units as tables write them: in the names, in a row below them, or after each number."""

import re
from collections import Counter
from collections.abc import Sequence

from gpforge_plugins.files.dates import parse_moment
from gpforge_plugins.files.numbers import looks_numeric

_PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "": 1.0}
_PREFIXES |= {"h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_SYMBOLS = "m|g|s|A|K|mol|Hz|N|Pa|J|W|V|F|Ω|Ω|[Oo]hm|S|T|H|L|l|M|B|eV|bar|Wh|Ah|cal|Nm|Bq|Gy|Sv|Da|rad"
_OTHERS = (
    r"[°º] ?[CFK]?|℃|C|t|h|d|y|(?i:deg(?:ree)?s? ?[CFK]?|secs?|mins?|hrs?|yrs?|in|ft|yd|mi|lbs?|lbf|oz|gal|psi|atm"
    r"|torr|mmHg|rpm|bpm|mph|kph|kn|hp|pp[mb]|dBm?|lux|lx|ha|cP|a\.?u\.?|USD|EUR|GBP|pcs|percent|celsius|feet|inch(?:es)?"
    r"|(?:kilo|centi|milli|micro|nano)?(?:second|minute|hour|day|week|month|year|met(?:er|re)|gram|lit(?:er|re)|volt"
    r"|amp|ampere|watt|joule|newton|pascal|kelvin|hertz|ohm|radian|mile|pound|tonne|count)s?)|%|‰|[$€£]"
)
_FACTOR = rf"(?:[{''.join(_PREFIXES)}]?(?:{_SYMBOLS})|{_OTHERS})(?:(?:\^|\*\*)?-?\d|⁻?[¹²³⁴])?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:[/*·⋅. ]\(?{_FACTOR}\)?){{0,4}}")
_SYMBOLIC = re.compile(rf"[kmµμ](?:{_SYMBOLS})|.*[/°%].*")
"""Units that nobody would take for a column's name."""
_CLOCK = re.compile(r"(?i)(?:(?:yy|yyyy|mm|dd|hh|ss)(?:[-/.: T]|$)){2,6}|UTC|GMT")
_QUANTITY = re.compile(r"([-+−]?[\d.,](?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?) ?((?:[^\W\d]|[°℃‰]|1/).{0,15})")
_HEADER = re.compile(r"(.*?[^\s_])(?:[ _]*\[([^\[\]]*)\]|[ _]*\(((?:[^()]|\([^()]*\))*)\)| / (.+))")
_CALL = re.compile(r"\w+[(\[]t(-\d+)?[)\]]|(log|log10|ln|exp|sqrt|sin|cos|mean|sd|sigma)\(.*\)")
_SECONDS = {"sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400, "week": 604800}


def is_unit(text: str) -> bool:
    """Whether the text is a known unit, or a product of them such as kg/m^3."""
    return _UNIT.fullmatch(text) is not None


def is_time_unit(text: str) -> bool:
    """Whether the text is what a row of units gives for dates or times, such as dd.mm.yyyy."""
    return _CLOCK.fullmatch(bare_unit(text)) is not None


def bare_unit(cell: str) -> str:
    """A cell of a row of units without its brackets; empty for the marks of a pure number."""
    cell = cell.strip()
    cell = cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\([^()]*\)", cell) else cell
    return "" if cell in ("-", "–", "1") else cell


def split_header(name: str) -> tuple[str, str]:
    """A column's name and what follows it as a unit might: `length [m]`, `speed (km/h)` or `T / K`."""
    found = _HEADER.fullmatch(name)
    return (found[1], found[found.lastindex or 0].strip()) if found else (name, "")


def unit_in_header(name: str) -> str:
    """The unit in a column's name. Parentheses also hold remarks, so there it must look like a unit."""
    word, unit = split_header(name)
    is_bracketed = name.endswith("]") and (name[len(word)] in " _" or not re.fullmatch(r"[\w+-]+", unit))
    return (
        unit
        if not _CALL.fullmatch(name) and (is_bracketed or is_unit(unit) or _SYMBOLIC.fullmatch(unit))
        else ""
    )


def without_unit(name: str) -> str:
    """A column's name less the unit in it, if there is one."""
    return split_header(name)[0] if unit_in_header(name) else name


def short_names(names: Sequence[str]) -> list[str]:
    """The names without their units, where that leaves them distinct."""
    counts = Counter(map(without_unit, names))
    return [without_unit(name) if counts[without_unit(name)] == 1 else name for name in names]


def are_units(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a row holds the units of the names above it, and not names below a row of headings."""
    cells = [cell.strip() for cell, name in zip(cells, names) if cell.strip() and cell != name]
    units = [cell for cell in cells if bare_unit(cell) != cell or is_unit(cell) or is_time_unit(cell)]
    if len(set(names)) < len(names):  # Names differ, and m, g or F is as likely a name as a unit.
        units = [unit for unit in units if len(unit) > 1 or not unit.isalpha()]
    elif len(set(cells)) < len(cells):
        return bool(units)
    elif 3 * sum(_SYMBOLIC.fullmatch(unit) is not None for unit in units) >= len(cells) > 0:
        return True
    return 2 * len(units) > len(cells)


def split_quantity(cell: str) -> tuple[str, str]:
    """The number and the word after it, as in `3.2 kg`. Any other cell comes back whole, with no unit."""
    found = None if looks_numeric(cell) else _QUANTITY.fullmatch(cell)
    return (found[1], found[2]) if found and looks_numeric(found[1]) else (cell, "")


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, with or without a known unit."""
    return looks_numeric(cell) or is_unit(split_quantity(cell.strip())[1])


def common_unit(cells: Sequence[str]) -> str:
    """The unit that a column's cells carry; empty if they are plain numbers, or codes such as 3A and 2nd."""
    if all(not cell.strip("0123456789.,-") for cell in cells):
        return ""
    units = [split_quantity(cell)[1] for cell in cells]
    if len(set(units)) == 1 and not parse_moment(cells[0]):
        is_word = units[0].isalpha() and all(f" {units[0]}" in cell for cell in cells)
        return units[0] if is_word or is_unit(units[0]) else ""
    sure = Counter(u for u, cell in zip(units, cells) if is_unit(u) and (len(u) > 1 or f" {u}" in cell))
    if sure and 2 * (sure.total() + sum(map(looks_numeric, cells))) >= len(cells):
        return sure.most_common(1)[0][0]
    return ""


def conversion(unit: str, wanted: str) -> float | None:
    """The factor from one unit to another, if they differ by an SI prefix or are both times; else None."""
    if not unit or not wanted or unit == wanted:
        return 1.0
    (base, size), (wanted_base, wanted_size) = _in_base_unit(unit), _in_base_unit(wanted)
    return float(f"{size / wanted_size:.15g}") if base == wanted_base else None


def _in_base_unit(unit: str) -> tuple[str, float]:
    singular = unit.lower().removesuffix("s") if len(unit) > 2 else unit
    if singular in _SECONDS:
        return "s", _SECONDS[singular]
    found = re.fullmatch(rf"([{''.join(_PREFIXES)}]?)({_SYMBOLS})(/.+)?", unit)
    return (found[2].replace("L", "l") + (found[3] or ""), _PREFIXES[found[1]]) if found else (unit, 1.0)
