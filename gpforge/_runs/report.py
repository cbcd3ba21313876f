"""One self-contained HTML page about a run."""

import re
from typing import Any

from gpforge._basics.errors import InputError
from gpforge._codegen.escaping import printable
from gpforge._codegen.mathml import typeset
from gpforge._codegen.templates import render
from gpforge._runs import exporting
from gpforge._runs.run_record import RunRecord
from gpforge._runs.summary import facts, front_table
from gpforge._tasks.specification import Figure
from gpforge._version import VERSION
from gpforge.charts import Series, chart

_LONGEST_CODE = 200_000
_WIDEST_IN_A_COLUMN = 560


def _progress(history: list[dict[str, Any]]) -> list[Figure]:
    """The best error over the search, and the size too."""
    if not history:
        return []
    candidates, figures = [point["evaluations"] for point in history], []
    for name in ("error", "size"):
        values = [point[name] for point in history]
        known = [value for value in values if value is not None]
        if name == "size" or len(set(known)) > 1:
            wide = min(known) > 0 and max(known) > 100 * min(known)
            picture = chart([Series("", candidates, values, "steps")], "candidates", name, log_y=wide)
            figures.append(Figure(f"Progress: the best candidate's {name}", picture))
    return figures


def _exports(record: RunRecord) -> dict[str, str]:
    sources = {}
    for format in dict.fromkeys([record.spec.default_format(), "c", "python"]):
        try:
            exporter, export = exporting.prepare(record, format, {"allow_inexact": True})
            text = str(exporter.render(export))
        except InputError:  # A plugin's primitive may lack this language.
            continue
        sources[format] = (
            text if len(text) <= _LONGEST_CODE else f"Too long to show. Use: gpforge export --{format}"
        )
    return sources


def _is_wide(figure: Figure) -> bool:
    """Whether a picture, such as a schematic, needs the page's whole width."""
    width = re.match(r'<svg[^>]* width="(\d+)', figure.svg)
    return width is None or int(width[1]) > _WIDEST_IN_A_COLUMN


def _front(record: RunRecord) -> list[list[str]]:
    """The summary's table of the front, with each formula in full."""
    if record.spec.front_columns(record.front[0]):
        return [row[:-1] for row in front_table(record)]
    formulas = ["\n".join(map(printable, record.spec.describe(each.program))) for each in record.front]
    return [[*row[:-1], text] for row, text in zip(front_table(record), ["formula", *formulas])]


def report(record: RunRecord, command: str) -> str:
    end = {"generation": record.generations, "evaluations": record.evaluations, "seconds": record.seconds}
    history = [*record.history, *(point | end for point in record.history[-1:])]
    lines = list(map(printable, record.spec.describe(record.best.program)))
    figures = [*record.spec.figures(record.best, record.front, history), *_progress(history)]
    return render(
        "report/page.html.j2",
        version=VERSION,
        record=record,
        command=printable(command),
        lines=lines,
        equations=list(map(typeset, lines)) if record.spec.value_type == "real" else [],
        facts=facts(record),
        front=_front(record) if len(record.front) > 1 else [],
        figures=[(figure, _is_wide(figure)) for figure in figures],
        options={name: value for name, value in record.options.items() if value is not None},
        exports=_exports(record),
    )
