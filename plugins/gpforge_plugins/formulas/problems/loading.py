"""From options to a task: the data, the functions, the constants and the search's defaults."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gpforge.plugin import Constants, InputError, Options, find_primitives, unknown
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.files.text import label, stem
from gpforge_plugins.formulas.problems import thesis as thesis_settings
from gpforge_plugins.formulas.problems.spec import TableSpec
from gpforge_plugins.formulas.problems.task import TableTask
from gpforge_plugins.formulas.starts import apply_start
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.dataset import Dataset, load_dataset
from gpforge_plugins.formulas.tables.targets import TARGETS, sample_target

_ARITHMETIC = "add,sub,mul,div"
_DEFAULT_FUNCTIONS = f"{_ARITHMETIC},square,sqrt,pow,exp,log,sin,cos,tanh"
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
    data = sample_target(options) if named else search.dataset(False)
    source = options.file if named else Path(label(options.file or "data")).name
    title = f"{', '.join(data.targets)} as a formula, fitted to {source}"
    spec = _specification(options, data, title, data.targets, None)
    task = search.task(spec, data)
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
    data = search.dataset(True)
    one_each = rule == "score" and len(data.classes) > 2
    outputs = [f"score[{label}]" for label in data.classes] if one_each else ["score"]
    title = f"A classifier for {data.targets[0]}, fitted to {Path(label(options.file or 'data')).name}"
    spec = _specification(options, data, title, outputs, rule)
    task = search.task(spec, data)
    if thesis:
        task.defaults = {**thesis_settings.classification(options.representation), **PLAIN}
    return task


def _names_a_search(options: Options) -> bool:
    return (options.algorithm or (options.representation or "graft")) != "graft"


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
    known = data.train.join(data.validation).x
    facts["ranges"] = np.column_stack([known.min(axis=1), known.max(axis=1)]).tolist()
    sample = {"x": rows.x.T.tolist(), "y": rows.y.T.tolist(), "tested": parts[0].size}
    name = stem(options.file) if options.file else "model"
    inputs = [feature.name for feature in data.features]
    return TableSpec(name, title, "real", inputs, outputs, {**facts, "sample": sample})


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
        is_chosen = options.algorithm == "graft" or not (options.preset or _names_a_search(options))
        self.grafts = self.can_graft and is_chosen

    def dataset(self, classify: bool) -> Dataset:
        """Any search but graft chooses by validation rows."""
        values = self.options.to_dict() | {"holdout": self.options.holdout or not self.grafts}
        return load_dataset(Options(values, self.options.given), classify)

    def task(self, spec: TableSpec, data: Dataset) -> TableTask:
        options, task = self.options, TableTask(spec, self.primitives, data, self.loss)
        apply_start(task, options)
        task.constants, task.can_graft = self.constants, self.can_graft
        task.specialist = "graft" if self.can_graft else None
        task.wants_test_scores = options.test_fraction != 0
        if self.is_tunable and not (self.grafts or options.preset or task.start or data.classes):
            task.scale_targets()
        budget = int(np.clip(1e10 / (task.work * task.length), 2000, 2e6))
        restart = 20_000 if options.file in TARGETS else 0
        task.defaults = {"population": 200, "evaluations": budget, "restart": restart}
        return task


def _noise(options: Options, search: _Search) -> str:
    if options.sigma and (options.weight or options.noise != "auto"):
        raise InputError("--sigma says all about the noise, so it goes with neither --weight nor --noise")
    if options.sigma and search.loss != losses.SQUARED:
        raise InputError("--sigma needs the squared loss")
    if options.noise == "proportional" and not (search.grafts and search.loss == losses.SQUARED):
        raise InputError("--noise proportional needs the default search, graft, and the squared loss")
    return "given" if options.sigma else options.noise
