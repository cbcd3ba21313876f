"""TSPLIB instances and tours (Reinelt, TSPLIB 95), and coordinates in a table."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpforge.plugin import InputError, Options, unknown
from gpforge_plugins.files.reading import read_table
from gpforge_plugins.files.text import decode, read_bytes, read_text, whole_number

Array = np.ndarray[Any, Any]
RULES = ("EXPLICIT", "EXACT_2D", "EUC_2D", "CEIL_2D", "ATT", "GEO", "MAN_2D", "MAX_2D")
"""EXACT_2D is the unrounded Euclidean distance."""
MAX_CITIES = 100_000
_MAX_EXPLICIT = 5000
_TRIANGLES = {
    "UPPER_ROW": (True, 1),
    "LOWER_ROW": (False, 1),
    "UPPER_DIAG_ROW": (True, 0),
    "LOWER_DIAG_ROW": (False, 0),
}
_TRIANGLES |= {name.replace("ROW", "COL"): (not upper, gap) for name, (upper, gap) in _TRIANGLES.items()}
"""Whether the numbers run along the rows of the upper triangle, and how far they keep from the diagonal."""
_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]+)\s*:?\s*(.*)")


@dataclass(frozen=True)
class Instance:
    """Cities: `numbers` holds their coordinates or, if `rule` is EXPLICIT, the matrix of their distances."""

    name: str
    rule: str
    numbers: Array
    """The matrix of an EXPLICIT instance; otherwise (cities, 2) coordinates."""

    def __len__(self) -> int:
        return len(self.numbers)

    def unrounded(self) -> "Instance":
        """Plain Euclidean distances, as the thesis uses even for ATT."""
        return self if self.rule in ("EXPLICIT", "GEO") else Instance(self.name, "EXACT_2D", self.numbers)


class _File:
    """A TSPLIB file, split into its fields and sections."""

    def __init__(self, text: str, file: str) -> None:
        self.file, self.last = file, 1
        self.fields: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, list[tuple[int, list[str]]]] = {}
        section = None
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            self.last = number if line else self.last
            keyword = _KEYWORD.fullmatch(line)
            key = keyword[1].upper() if keyword else ""
            if key == "EOF":
                break
            if key.endswith("_SECTION"):
                section = self.sections.setdefault(key, [])
            elif keyword and (section is None or ":" in line):
                self.fields[key], section = (number, keyword[2]), None
            elif line and not line.startswith("#"):
                if section is None:
                    raise InputError(
                        f"expected a keyword such as DIMENSION, and found {line[:30]!r}", file, number
                    )
                section.append((number, line.split()))

    def field(self, key: str, choices: tuple[str, ...]) -> str:
        if key not in self.fields:
            raise InputError(f"there is no {key}", self.file, self.last)
        line, text = self.fields[key]
        value = [*text.upper().split(), ""][0]
        if value not in choices:
            raise InputError(unknown(key, value, choices), self.file, line)
        return value

    def section(self, key: str) -> list[tuple[int, list[str]]]:
        if key not in self.sections:
            raise InputError(f"there is no {key}; is the file cut off?", self.file, self.last)
        return self.sections[key]

    def numbers(self, line: int, words: list[str]) -> list[float]:
        try:
            values = [float(word) for word in words]
        except ValueError as error:
            raise InputError(f"expected numbers; {error}", self.file, line) from None
        if not all(abs(value) < 1e15 for value in values):
            raise InputError("the numbers must be finite, and below 1e15", self.file, line)
        return values


def _check_count(count: int, limit: int, file: str, line: int | None = None) -> None:
    if not 2 <= count <= limit:
        raise InputError(
            f"it has {count:,} cities; there must be at least 2, and the limit is {limit:,}", file, line
        )


def _coordinates(source: _File, count: int) -> Array:
    points = np.full((count, 2), math.nan)
    for line, words in source.section("NODE_COORD_SECTION"):
        if len(words) != 3:
            raise InputError(
                f"expected a city's number, x and y, and found {len(words)} value(s)", source.file, line
            )
        city, *place = source.numbers(line, words)
        if city % 1 or not 1 <= city <= count or not np.isnan(points[int(city) - 1, 0]):
            raise InputError(f"the city {words[0]} is repeated, or not from 1 to {count}", source.file, line)
        points[int(city) - 1] = place
    if absent := int(np.isnan(points[:, 0]).sum()):
        raise InputError(
            f"DIMENSION is {count}, and {absent} cities are missing; is the file cut off?",
            source.file,
            source.last,
        )
    return points


def _matrix(source: _File, count: int) -> Array:
    layout = source.field("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES))
    lines = source.section("EDGE_WEIGHT_SECTION")
    values = np.array([value for line, words in lines for value in source.numbers(line, words)])
    upper, gap = _TRIANGLES.get(layout, (True, -count))
    cells = np.triu_indices(count, gap) if upper else np.tril_indices(count, -gap)
    if len(values) != len(cells[0]):
        cause = f"{layout} needs {len(cells[0]):,} weights for {count} cities, and there are {len(values):,}"
        raise InputError(cause, source.file, lines[-1][0] if lines else source.last)
    matrix = np.zeros((count, count))
    matrix[cells[::-1]] = values
    matrix[cells] = values
    np.fill_diagonal(matrix, 0.0)
    if (matrix < 0).any():
        raise InputError(
            "a distance is negative", source.file, next(n for n, words in lines if "-" in "".join(words))
        )
    return matrix


def read_instance(file: str, options: Options) -> Instance:
    """Read a TSPLIB instance, or a table of coordinates."""
    data = read_bytes(file)
    marked = re.search(rb"DIMENSION|_SECTION", data[:5000].replace(b"\0", b""), re.IGNORECASE)
    if Path(file).suffix.lower() not in (".tsp", ".atsp") and (not marked or data.startswith(b"PK")):
        return _from_table(file, options)
    source = _File(decode(data, file, options.encoding), file)
    if "TYPE" in source.fields:
        source.field("TYPE", ("TSP", "ATSP"))
    rule, (line, text) = (
        source.field("EDGE_WEIGHT_TYPE", RULES),
        source.fields.get("DIMENSION", (source.last, "")),
    )
    count = whole_number(text, "DIMENSION", file, line)
    _check_count(count, _MAX_EXPLICIT if rule == "EXPLICIT" else MAX_CITIES, file, line)
    if "FIXED_EDGES_SECTION" in source.sections:
        raise InputError("fixed edges are not supported", file)
    return Instance(Path(file).stem, rule, (_matrix if rule == "EXPLICIT" else _coordinates)(source, count))


def _from_table(file: str, options: Options) -> Instance:
    """The columns named x and y, or else the only two of numbers, after any that numbers the rows."""
    table = read_table(file, options)
    numeric = [at for at in range(len(table.names)) if table.is_numbers(at)]
    if len(numeric) == 3 and (np.diff(table.numbers(numeric[0])[0]) == 1).all():
        del numeric[0]
    named = [at for at in map(table.find, "xy") if at is not None]
    columns = (
        table.select("--columns", [options.columns])
        if options.columns
        else named
        if len(named) == 2
        else numeric
    )
    if len(columns) != 2:
        raise InputError(
            f"which two of {', '.join(table.names)} are the coordinates? Name them with --columns", file
        )
    points = np.column_stack([table.numbers(at)[0] for at in columns])
    for row in np.flatnonzero(~(np.abs(points) < 1e15).all(axis=1))[:1]:
        raise InputError(
            "a coordinate is missing, or is not a number below 1e15", file, int(table.grid.lines[row])
        )
    _check_count(len(points), MAX_CITIES, file)
    return Instance(Path(file).stem, "EXACT_2D", points)


def read_tour(file: str, count: int) -> list[int]:
    """The cities in order, counted from 0."""
    source, tour, line = _File(read_text(file), file), [], 1
    for line, words in source.section("TOUR_SECTION"):
        tour += [whole_number(word, "a city", file, line) - 1 for word in words if word != "-1"]
    if sorted(tour) != list(range(count)):
        raise InputError(
            f"the tour must visit each of the {count} cities once; it has {len(tour)} entries", file, line
        )
    return tour


def tour_text(name: str, tour: list[int], length: float) -> str:
    """A tour as a TSPLIB file."""
    head = [
        f"NAME : {' '.join(name.split())}.tour",
        f"COMMENT : Length = {length:.10g}",
        "TYPE : TOUR",
        f"DIMENSION : {len(tour)}",
    ]
    return "\n".join([*head, "TOUR_SECTION", *(str(city + 1) for city in tour), "-1", "EOF", ""])
