"""PROBEN1's .dt files: seven counts, then the training, validation and test rows."""

import re

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.grid import Grid
from gpforge_plugins.files.text import content_lines, decode, whole_number

_WIDTHS = ("bool_in", "real_in", "bool_out", "real_out")
_PARTS = ("training_examples", "validation_examples", "test_examples")


def is_proben1(data: bytes, file: str) -> bool:
    """Whether the file's name or first lines are those of a PROBEN1 file."""
    start = data[:600].replace(b"\0", b"")
    return file.lower().endswith(".dt") or re.search(rb"(bool|real)_in\s*=", start) is not None


def read_proben1(data: bytes, file: str, encoding: str | None) -> tuple[Grid, int, tuple[int, ...]]:
    """The grid, its number of outputs, and the rows in each part. Several Boolean outputs become one class."""
    counts: dict[str, int] = {}
    rows, lines, line = [], [], 1
    for line, content in content_lines(decode(data, file, encoding)):
        key, equals, value = (part.strip() for part in content.partition("="))
        if equals:
            counts[key.lower()] = whole_number(value, key, file, line)
            continue
        if absent := [key for key in _WIDTHS + _PARTS if key not in counts]:
            raise InputError(f"the header lacks {', '.join(absent)}", file, line)
        width = sum(counts[key] for key in _WIDTHS)
        try:
            rows.append([float(word) for word in content.split()])
        except ValueError as error:
            raise InputError(str(error), file, line) from None
        if len(rows[-1]) != width:
            raise InputError(
                f"the row has {len(rows[-1])} numbers, and the header promises {width}", file, line
            )
        lines.append(line)
    split = tuple(counts.get(key, 0) for key in _PARTS)
    if len(rows) != sum(split) or not rows:
        raise InputError(
            f"the header promises {sum(split)} rows, and there are {len(rows)}; is it cut off?", file, line
        )
    values, inputs = np.array(rows), counts["bool_in"] + counts["real_in"]
    columns, names = list(values.T), [f"x{n}" for n in range(1, inputs + 1)]
    if counts["bool_out"] > 1 and not counts["real_out"]:
        columns[inputs:], outputs = [values[:, inputs:].argmax(axis=1).astype(float)], ["class"]
    else:
        outputs = [f"y{n}" for n in range(1, len(columns) - inputs + 1)]
    return Grid(file, " ", names + outputs, columns, np.array(lines)), len(outputs), split
