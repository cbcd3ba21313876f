"""Options of the file readers, for the problems that take files."""

from gpforge.plugin import Option

ENCODING = Option("encoding", str, None, "The file's encoding, if it is not UTF-8 or UTF-16.", metavar="NAME")
GRID = (
    ENCODING,
    Option(
        "delimiter", str, None, "What separates the columns: a character, 'tab' or 'space'.", metavar="CHAR"
    ),
    Option("header", bool, None, "Whether the table has a row of column names."),
    Option("sheet", str, None, "The worksheet to read.", metavar="NAME"),
)
DECIMAL = Option(
    "decimal", str, None, "The decimal sign, where 1,234 could be read both ways.", choices=(".", ",")
)
DATE_ORDER = Option(
    "date_order",
    str,
    None,
    "The order of day, month and year, where 01/02/2024 could be read both ways.",
    choices=("dmy", "mdy", "ymd"),
)
