"""From options to a task: the data, the functions, the constants and the search's defaults."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gpforge.plugin import Constants, InputError, Options, find_primitives, unknown
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.text import label, stem
from gpforge_plugins.formulas.knowledge import ALGORITHMS
from gpforge_plugins.formulas.knowledge.statement import Statement, aliases_of
from gpforge_plugins.formulas.knowledge.units import column_units
from gpforge_plugins.formulas.problems import genomes
from gpforge_plugins.formulas.problems import thesis as thesis_settings
from gpforge_plugins.formulas.problems.spec import TableSpec
from gpforge_plugins.formulas.problems.task import TableTask
from gpforge_plugins.formulas.search.expansions import inverse_trigonometry
from gpforge_plugins.formulas.starts import apply_start
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.dataset import Dataset, load_dataset, training_table
from gpforge_plugins.formulas.tables.targets import TARGETS, sample_target

_ARITHMETIC = "add,sub,mul,div"
_DEFAULT_FUNCTIONS = f"{_ARITHMETIC},square,sqrt,pow,exp,log,sin,cos,tanh"
_TUNING_SEARCHES = ("graft", *(each.name for each in ALGORITHMS))
_SAMPLE_ROWS = 300
_POWERS_OF_TWO = ",".join(str(2.0**exponent) for exponent in range(-20, 21))


def load_regression(options: Options) -> TableTask:
    """The task of fitting the target columns, or one of the thesis's targets."""
    named = options.file in TARGETS and not os.path.isfile(options.file)
    if options.file and not named and not os.path.exists(options.file) and options.file.isalnum():
        raise InputError(
            f"there is no such file, and this is an {unknown('target', options.file, TARGETS)}", options.file
        )
    thesis = options.preset == "thesis"
    classic = thesis or (named and _names_a_search(options))
    functions = _ARITHMETIC + ",sin" * (named and "sine" in options.file) if classic else _DEFAULT_FUNCTIONS
    functions, settings = (
        thesis_settings.regression(options.representation, functions) if thesis else (functions, {})
    )
    is_absolute = options.loss == "absolute" or (thesis and not options.loss)
    search = _Search(
        options,
        losses.ABSOLUTE if is_absolute else losses.SQUARED,
        functions,
        "none" if classic else "evolve",
    )
    noise = _noise(options, search)
    _check_knowledge(options, search, named)
    data, statement = (sample_target(options), None) if named else search.dataset(False)
    source = options.file if named else Path(label(options.file or "data")).name
    outputs = [statement.left] if statement and statement.transform else data.targets
    title = f"{', '.join(outputs)} as a formula, fitted to {source}"
    if search.grafts and not (options.functions or options.model or options.units):
        arcs = {
            name for y in data.train.y for name in inverse_trigonometry(data.train.x, y, functions.split(","))
        }
        search.primitives = find_primitives("real", ",".join([functions, *sorted(arcs)]))
    task = search.task(_specification(options, data, title, outputs, None), data)
    _inform(task, options, statement)
    task.has_answer, task.noise = named, noise
    if thesis:
        task.defaults = {**settings, **PLAIN}
    return task


def load_classification(options: Options) -> TableTask:
    """The task of telling the target column's classes apart."""
    thesis = options.preset == "thesis"
    rule = options.rule or ("nearest" if thesis or _names_a_search(options) else "score")
    functions = _ARITHMETIC + (",sin,exp" if thesis else ",square,sqrt,exp,log,tanh")
    loss = losses.NEAREST if rule == "nearest" else losses.LOGISTIC
    search = _Search(options, loss, functions, _POWERS_OF_TWO if thesis else "evolve")
    data = search.dataset(True)[0]
    one_each = rule == "score" and len(data.classes) > 2
    outputs = [f"score[{label}]" for label in data.classes] if one_each else ["score"]
    title = f"A classifier for {data.targets[0]}, fitted to {Path(label(options.file or 'data')).name}"
    spec = _specification(options, data, title, outputs, rule)
    task = search.task(spec, data)
    if thesis:
        task.defaults = {**thesis_settings.classification(options.representation), **PLAIN}
    return task


def _names_a_search(options: Options) -> bool:
    return (options.algorithm or options.representation or "graft") not in _TUNING_SEARCHES


def _check_knowledge(options: Options, search: "_Search", is_named_target: bool) -> None:
    for name in (name for name in ("guess", "bounds", "fix") if options[name] and options.model is None):
        raise InputError(f"--{name} is for the constants of a --model")
    known = [name for name in ("model", "units", "lags") if options[name] not in (None, False)]
    if known and is_named_target:
        raise InputError(f"--{known[0]} needs a table, and {options.file} is one of the thesis's targets")
    if set(known) - {"lags"} and (not search.grafts or options.algorithm == "graft"):
        others = "--representation, --algorithm, --preset or --constants, and with add and mul among the --functions"
        raise InputError(f"--{known[0]} has a search of its own, so it goes with no {others}")
    if options.model is not None and options.start is not None:
        raise InputError(
            "--model is the whole formula, so it goes with no --start; --guess gives starting values"
        )


def _inform(task: TableTask, options: Options, statement: Statement | None) -> None:
    """Give the task the units and the model, and the search that uses them."""
    if options.units:
        task.column_units, task.specialist = (
            column_units(task.data, label(options.file or "data")),
            "buckingham",
        )
    if statement is not None:
        model = statement.model(task.data.features)
        if task.known.size <= len(model.form.fitted):
            cause = f"--model has {len(model.form.fitted)} constants to fit, and the rows are only {task.known.size}"
            raise InputError(cause, statement.table.file)
        task.model = task.column_units.checked(model) if task.column_units else model
        task.specialist = "backfit" if model.holes else "multistart"


def _specification(
    options: Options, data: Dataset, title: str, outputs: list[str], rule: str | None
) -> TableSpec:
    tested = data.test.take(slice(_SAMPLE_ROWS // 2))
    parts = [tested, data.train.take(slice(_SAMPLE_ROWS - tested.size))]
    rows = parts[0].join(parts[1])
    facts: dict[str, Any] = {
        "features": data.features,
        "targets": data.targets,
        "classes": data.classes,
        "rule": rule,
    }
    facts |= asdict(data.layout)
    ranges = _ranges(data.train.x, data.validation.x)
    facts["ranges"], facts["extent"] = ranges.tolist(), _ranges(ranges, data.test.x).tolist()
    sample = {"x": rows.x.T.tolist(), "y": rows.y.T.tolist(), "tested": parts[0].size}
    name = stem(options.file) if options.file else "model"
    inputs = [feature.name for feature in data.features]
    return TableSpec(name, title, "real", inputs, outputs, {**facts, "sample": sample})


def _ranges(*parts: Array) -> Array:
    """(inputs, 2): the lowest and the highest value in any of the parts."""
    ends = np.array([end(x, axis=1) for x in parts if x.size for end in (np.min, np.max)])
    return np.column_stack([ends.min(axis=0), ends.max(axis=0)])


def _constants(text: str) -> Constants | None:
    if text.lower() in ("none", "evolve"):
        return None if text.lower() == "none" else Constants()
    try:
        pool = tuple(float(word) for word in text.split(","))
        if not all(map(math.isfinite, pool)):
            raise ValueError
    except ValueError:
        raise InputError(
            f"--constants takes 'evolve', 'none' or numbers such as 1,2,0.5; not {text!r}"
        ) from None
    return Constants(pool=pool)


class _Search:
    """What the options say of the search. That decides how the rows are split, so it comes before them."""

    def __init__(self, options: Options, loss: int, functions: str, constants: str) -> None:
        self.options, self.loss = options, loss
        self.primitives = find_primitives("real", options.functions or functions)
        self.constants = _constants(options.constants or constants)
        self.is_tunable = self.constants is not None and not self.constants.pool and loss != losses.NEAREST
        self.can_graft = self.is_tunable and {"add", "mul"} <= {each.name for each in self.primitives}
        is_chosen = options.algorithm in _TUNING_SEARCHES or not (options.preset or _names_a_search(options))
        self.grafts = self.can_graft and is_chosen

    def dataset(self, classify: bool) -> tuple[Dataset, Statement | None]:
        """The rows, and any model, which chooses their columns. Any search but graft chooses by validation rows."""
        options, table = self.options, training_table(self.options)
        statement = None if classify or options.model is None else Statement(table, options)
        values = options.to_dict() | {"holdout": options.holdout or not self.grafts}
        values |= statement.chosen_columns() if statement else {}
        data = load_dataset(table, Options(values, options.given), classify)
        return statement.transformed(data) if statement else data, statement

    def task(self, spec: TableSpec, data: Dataset) -> TableTask:
        options, task = self.options, TableTask(spec, self.primitives, data, self.loss)
        apply_start(task, options, aliases_of(data.features))
        task.constants, task.can_graft = self.constants, self.can_graft
        task.specialist = "graft" if self.can_graft else None
        task.wants_test_scores = options.test_fraction != 0
        if self.is_tunable and not (self.grafts or options.preset or task.start or data.classes):
            task.scale_targets()
        budget = int(np.clip(1e10 / (task.work * task.length), 2000, 2e6))
        task.defaults = {"evaluations": budget}
        if not (self.grafts or options.preset):
            genomes.set_defaults(task, options.representation)
        return task


def _noise(options: Options, search: _Search) -> str:
    if options.sigma and (options.weight or options.noise != "auto"):
        raise InputError("--sigma says all about the noise, so it goes with neither --weight nor --noise")
    if options.sigma and search.loss != losses.SQUARED:
        raise InputError("--sigma needs the squared loss")
    if options.noise == "proportional" and not (search.grafts and search.loss == losses.SQUARED):
        raise InputError("--noise proportional needs the default search, graft, and the squared loss")
    return "given" if options.sigma else options.noise
