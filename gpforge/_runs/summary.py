"""A run as lines for a person."""

from pathlib import Path

from gpforge._codegen.escaping import printable
from gpforge._plugins.registry import registry
from gpforge._runs.run_record import RunRecord

_STATES = {"interrupted": "interrupted", "running": "a checkpoint of a search that did not finish"}


def facts(record: RunRecord) -> list[tuple[str, str]]:
    """The labelled lines of the summary."""
    best, options = record.best, record.options
    rows = list(best.facts) or [("error", f"{best.error:.6g}"), ("size", str(best.size))]
    if record.solved is not None:
        rows.insert(0, ("solved", "yes" if record.solved else "no"))
    effort = f"{record.evaluations:,} candidate{'s' * (record.evaluations != 1)} in {record.seconds:.1f} s"
    method = f"{options['algorithm']}, seed {options['seed']}"
    if getattr(registry().records["algorithm"].get(options["algorithm"]), "uses_genomes", True):
        method = f"{options['representation']}, {method}"
    rows.append(("search", f"{effort} ({method})"))
    if record.status in _STATES:
        rows.append(("status", f"{_STATES[record.status]}; 'gpforge resume' goes on with it"))
    return rows


def summary(record: RunRecord, path: Path | None, *, front: bool = True) -> list[str]:
    rows = facts(record) + ([] if path is None else [("run", str(path))])
    width = max(len(label) for label, _ in rows)
    lines = [record.spec.title, ""]
    lines += [f"  {line}" for line in record.spec.describe(record.best.program)] + [""]
    lines += [f"{label:<{width}}  {text}" for label, text in rows]
    if front and len(record.front) > 1:
        lines += ["", "The best at each size (* is the one above; take another with --pick N):"]
        table = front_table(record)
        lines += [
            f"{numbers}  {row[-1]}".rstrip()
            for numbers, row in zip(aligned([row[:-1] for row in table]), table)
        ]
    return [printable(line) for line in lines]


def front_table(record: RunRecord) -> list[list[str]]:
    """A heading, and a row for each pick. The last cell is its formula, unless the problem has columns of its own."""
    if headings := list(record.spec.front_columns(record.front[0])):
        rows = ([*record.spec.front_columns(solution).values(), ""] for solution in record.front)
        return [
            ["pick", *headings, ""],
            *([_pick(record, number), *row] for number, row in enumerate(rows, 1)),
        ]
    kept = record.front[0].metrics
    names = ["cv_error"] if "cv_error" in kept else ["validation_error", "test_error"]
    scores = [name for name in names if name in kept]
    table = [["pick", "size", "error", *(name.removesuffix("_error") for name in scores), ""]]
    for number, solution in enumerate(record.front, 1):
        errors = [solution.error, *(solution.metrics.get(name) for name in scores)]
        text = "; ".join(record.spec.describe(solution.program))
        numbers = ["-" if error is None else f"{error:.4g}" for error in errors]
        table.append(
            [_pick(record, number), str(solution.size), *numbers, text[:77] + "..." * (len(text) > 77)]
        )
    return table


def _pick(record: RunRecord, number: int) -> str:
    return "*" * (record.front[number - 1].program == record.best.program) + str(number)


def aligned(table: list[list[str]], left: int = 0) -> list[str]:
    """Columns padded to the right, but for the first `left`."""
    widths = [max(map(len, column)) for column in zip(*table)]
    return [
        "  ".join([*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])])
        for row in table
    ]
