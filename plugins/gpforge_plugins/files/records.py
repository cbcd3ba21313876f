"""A table file as records: lists of cells, each with its line number."""

import csv
import datetime
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gpforge.plugin import InputError, Options, unknown
from gpforge_plugins.files.text import decode, read_bytes
from gpforge_plugins.files.units import is_quantity

Record = tuple[int, list[str]]
MAX_ROWS = 5_000_000
SPACE, WORKBOOK = " ", ""
"""In place of a delimiter: any run of white space, and the cells of a spreadsheet."""
_DELIMITERS = ("\t", ";", "|", ",", SPACE)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NIST_MARK = "NIST/ITL StRD"
_SAMPLE_LINES = 200
_COMMENT = r"[#%]+(?=\s)"


class TextRecords(Iterator[Record]):
    """The records of a text that are not blank. The text begins on the file's line `first`."""

    def __init__(self, text: str, delimiter: str, file: str, first: int = 1) -> None:
        self.text, self.delimiter, self.file = text, delimiter, file
        self._records = filter(_is_filled, _split(_lines(text), delimiter, file, first))

    def __next__(self) -> Record:
        return next(self._records)


def read_records(file: str, options: Options) -> tuple[str, Iterator[Record]]:
    """The delimiter, and the records that are not blank."""
    return records_of(read_bytes(file), file, options)


def records_of(data: bytes, file: str, options: Options) -> tuple[str, Iterator[Record]]:
    """As `read_records`, for content that has been read."""
    if data.startswith(_WORKBOOK_MARKS):
        return WORKBOOK, filter(_is_filled, _worksheet(data, file, options.sheet))
    if Path(file).suffix.lower() in (".xlsx", ".ods"):
        raise InputError("this is not a workbook, or it is damaged; save it again, or as CSV", file)
    check_rows(data.count(b"\n") - 100, file)
    text = decode(data, file, options.encoding)
    declared = re.match(r'\s*"?sep=(.)"?\n', text, re.IGNORECASE)
    text = "\n" * declared[0].count("\n") + text[declared.end() :] if declared else text
    text = _without_preamble(_without_description(text))
    delimiter = _named(options.delimiter) or (declared[1] if declared else _sniff(text))
    return delimiter, TextRecords(text, delimiter, file)


def _is_filled(record: Record) -> bool:
    return bool("".join(record[1]).strip())


def check_rows(rows: int, file: str) -> None:
    """Refuse a table that has too many rows."""
    if rows > MAX_ROWS:
        raise InputError(
            f"it has more than {MAX_ROWS:,} rows, which is the limit; use a sample of them", file
        )


def is_nist(data: bytes) -> bool:
    """Whether this is one of NIST's Statistical Reference Datasets, whose first column is the response."""
    return _NIST_MARK.encode() in data[:100].replace(b"\0", b"")


def _without_description(text: str) -> str:
    """Blanks what stands above the columns' names in a file of NIST's. They follow the last `Data:`."""
    start = text.rfind("\nData:") if _NIST_MARK in text[:100] else -1
    return text if start < 0 else "\n" * text.count("\n", 0, start + 1) + text[start + len("\nData:") :]


def _without_preamble(text: str) -> str:
    """Blanks the comments that open a file, but for the last two, which may hold the names and the units."""
    preamble = re.match(rf"(?:\s*{_COMMENT}.*\n)*", text)
    lines = (
        preamble[0].splitlines(keepends=True)
        if preamble and preamble[0] and text[preamble.end() :].strip()
        else []
    )
    cut = len("".join(lines[:-2]))
    return "\n" * text.count("\n", 0, cut) + text[cut:] if cut else text


def _lines(text: str) -> Iterator[str]:
    """The lines with their ends, without a second copy of a large text."""
    at = 0
    while at < len(text):
        end = text.find("\n", at + (1 << 20)) + 1 or len(text)
        yield from io.StringIO(text[at:end])
        at = end


def _named(delimiter: str | None) -> str | None:
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(str(delimiter).lower(), delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise InputError(f"--delimiter takes one character, 'tab' or 'space', not {delimiter!r}")
    return delimiter


def _split(lines: Iterable[str], delimiter: str, file: str, first: int = 1) -> Iterator[Record]:
    if delimiter == SPACE:
        for number, line in enumerate(lines, first):
            quoted = (
                re.findall(r'"((?:[^"]|"")*)"|([^ \t\n]+)', line)
                if '"' in line or not line.isascii()
                else None
            )
            yield number, line.split() if quoted is None else [a.replace('""', '"') or b for a, b in quoted]
        return
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), first
    try:
        for cells in reader:
            if first + reader.line_num > number + 21 or (
                cells and cells[-1].count("\n") > 1 and cells[-1].endswith("\n")
            ):
                raise csv.Error
            yield number, cells
            number = reader.line_num + first
    except csv.Error:
        raise InputError("a quotation mark opens here and is never closed", file, number) from None


def _sniff(text: str) -> str:
    """The delimiter that gives the most even rows, and the most cells that are numbers."""
    sample = list(itertools.islice(filter(str.strip, _lines(text)), _SAMPLE_LINES))
    sample = [line for line in sample if not re.match(_COMMENT, line)] or sample

    def merit(delimiter: str) -> float:
        rows = []
        try:
            for _, cells in _split(sample, delimiter, ""):
                rows.append(cells)
        except InputError:
            pass
        width, even = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width < 2:
            return 0.1 * (delimiter == ",")
        cells = [cell for row in rows if len(row) == width for cell in row if cell.strip()]
        numeric = sum(map(is_quantity, cells)) / max(len(cells), 1)
        return (even / len(rows) + numeric) * (0.9 if delimiter == SPACE else 1.0)

    return max(_DELIMITERS, key=merit)


def _worksheet(data: bytes, file: str, sheet: str | None) -> Iterator[Record]:
    import python_calamine

    try:
        book = python_calamine.load_workbook(io.BytesIO(data))
        shown = [
            s.name for s in book.sheets_metadata if s.visible == python_calamine.SheetVisibleEnum.Visible
        ]
        names = [n for n in book.sheet_names if n.lower() == sheet.lower()] if sheet else shown
        sheets = [book.get_sheet_by_name(name) for name in names]
    except python_calamine.CalamineError as error:
        raise InputError(f"this is not a workbook, or it is damaged ({error})", file) from None
    if sheet and not sheets:
        raise InputError(unknown("sheet", sheet, book.sheet_names), file)
    tables = [s for s in sheets if s.height > 2 and s.width > 1] or [s for s in sheets if s.height]
    if len(tables) > 1:
        raise InputError(
            f"several sheets hold tables ({', '.join(s.name for s in tables)}); choose with --sheet", file
        )
    rows = tables[0].to_python(skip_empty_area=False) if tables else []
    for first, last in (tables[0].merged_cell_ranges or ()) if tables else ():
        _fill_merged(rows[first[0] : last[0] + 1], first[1], last[1] + 1)
    return ((number, list(map(_cell_text, row))) for number, row in enumerate(rows, 1))


def _fill_merged(rows: list[list[Any]], left: int, right: int) -> None:
    """Copies a merged cell's value down its range, and across it too in rows of data. A title stays one cell."""
    if rows and left < len(rows[0]):
        value = rows[0][left]
        for row in rows:
            is_data = any(isinstance(cell, int | float) for cell in row[:left] + row[right:])
            for at in range(left, min(right, len(row)) if is_data else left + 1):
                row[at] = value


def _cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
