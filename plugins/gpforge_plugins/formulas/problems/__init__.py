"""Regression and classification from a table (thesis, chapters 4, 7 and 8)."""

from gpforge.plugin import Option, Problem, lazy
from gpforge_plugins.files.options import DATE_ORDER, DECIMAL, GRID

_HERE = "gpforge_plugins.formulas.problems"
_MISSING = Option("missing", str, None, "Another mark of a gap, such as -999.", multiple=True, metavar="MARK")
_READING = (*GRID, DECIMAL, DATE_ORDER, _MISSING)


def _columns(name: str, help: str) -> Option:
    return Option(name, str, None, help, multiple=True, metavar="NAME")


def _fraction(name: str, help: str) -> Option:
    return Option(name, float, None, help, minimum=0, maximum=0.9, metavar="F")


def _by_name(name: str, help: str, value: str) -> Option:
    return Option(name, str, None, help, multiple=True, metavar=f"NAME={value}")


_KNOWLEDGE = (
    Option("model", str, None, "The formula to fit, such as 'a*exp(-k*t)'; f(x) in it is a hole to evolve."),
    _by_name("guess", "A starting value for a constant of the model.", "X"),
    _by_name("bounds", "The range of such a constant; either end may be left out.", "LOW:HIGH"),
    _by_name("fix", "The known value of such a constant.", "X"),
    Option("units", bool, False, "Allow only dimensionally consistent formulas."),
    Option(
        "lags",
        int,
        None,
        "For a series: also offer the last N values of each column.",
        minimum=1,
        maximum=1000,
    ),
    Option(
        "time_column", str, None, "For --lags, the column that orders the rows, or 'none'.", metavar="NAME"
    ),
)
_SHARED = (
    Option("file", str, None, "The table; - is standard input.", positional=True, file=True),
    Option("data", object, None, "In Python, the columns by name, in place of a file."),
    Option("earlier", object, None, "Set by resume: the inputs and the classes that the run had."),
    _columns("target", "The column to predict; by default the last."),
    _columns("features", "Use exactly these columns as inputs."),
    _columns("ignore", "Leave these columns out."),
    _columns("categorical", "Treat these columns as text, even if they hold numbers."),
    Option("weight", str, None, "The column of sample weights.", metavar="NAME"),
    _by_name("unit", "A column's unit, if the table lacks it.", "UNIT"),
    Option("test", str, None, "A second table, to score the result on.", file=True, metavar="FILE"),
    _fraction(
        "test_fraction", "The share of rows kept for the test score; by default 0.2 of a table of over 500."
    ),
    _fraction(
        "validation_fraction",
        "The share of the other rows that the search does not see, but the choice does.",
    ),
    Option(
        "holdout", bool, False, "Keep a fifth of the rows for each of those two, even from a small table."
    ),
    Option("functions", str, None, "The operations allowed, such as add,sub,mul,div,sin.", metavar="LIST"),
    Option(
        "constants", str, None, "'evolve', 'none', or the only ones allowed, such as 1,2,0.5.", metavar="LIST"
    ),
)

PROBLEMS = (
    Problem(
        "regression",
        "A formula for a column of numbers.\n\n"
        "FILE is a table, or one of the thesis's targets: quartic, sextic, sine1 and sine2.",
        lazy(f"{_HERE}.loading:load_regression"),
        options=(
            *_SHARED,
            Option(
                "loss",
                str,
                None,
                "The error to minimise; by default squared.",
                choices=("squared", "absolute"),
            ),
            Option(
                "noise",
                str,
                "auto",
                "How the errors vary with the value; 'auto' also considers a mix.",
                choices=("auto", "additive", "proportional"),
            ),
            Option("sigma", str, None, "The column of each row's known standard error.", metavar="NAME"),
            *_KNOWLEDGE,
            Option("cases", int, 20, "For a named target, the number of points.", minimum=2, maximum=10**6),
            Option("interval", str, None, "For a named target, where the points lie.", metavar="LOW,HIGH"),
            *_READING,
        ),
        presets=("thesis",),
        starts=True,
        specification=lazy(f"{_HERE}.spec:TableSpec"),
        apply_options=(
            *_READING,
            Option("interval", bool, False, "Add the lower and upper ends of a prediction interval."),
            Option(
                "level", float, 0.95, "The interval's coverage.", minimum=0.5, maximum=0.9999, metavar="P"
            ),
            Option(
                "forecast",
                int,
                None,
                "For a run with --lags: give the H rows after the table.",
                minimum=1,
                metavar="H",
            ),
        ),
    ),
    Problem(
        "classification",
        "A formula that tells the classes of a column apart.",
        lazy(f"{_HERE}.loading:load_classification"),
        options=(
            *_SHARED,
            Option(
                "rule",
                str,
                None,
                "'score' (the default) has a formula for each class's log-odds; "
                "'nearest' rounds one formula to the class's number, as the thesis does.",
                choices=("score", "nearest"),
            ),
            *_READING,
        ),
        presets=("thesis",),
        starts=True,
        specification=lazy(f"{_HERE}.spec:TableSpec"),
        apply_options=(
            *_READING,
            Option("probabilities", bool, False, "Add a column for each class's probability."),
        ),
    ),
)
