"""From options to a task: the data, the functions, the constants and the search's defaults."""

import math
import os
from dataclasses import asdict
from pathlib import Path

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
    data = sample_target(options) if named else load_dataset(options, False)
    is_absolute = options.loss == "absolute" or (thesis and not options.loss)
    loss = losses.ABSOLUTE if is_absolute else losses.SQUARED
    source = options.file if named else Path(label(options.file or "data")).name
    title = f"{', '.join(data.targets)} as a formula, fitted to {source}"
    spec = _specification(options, data, title, data.targets, None)
    classic = thesis or (named and _names_a_search(options))
    functions = _ARITHMETIC + ",sin" * (named and "sine" in source) if classic else _DEFAULT_FUNCTIONS
    functions, settings = (
        thesis_settings.regression(options.representation, functions) if thesis else (functions, {})
    )
    task = _task(spec, data, loss, options, functions, "none" if classic else "evolve")
    task.has_answer = named
    if thesis:
        task.defaults = {**settings, **PLAIN}
    return task


def load_classification(options: Options) -> TableTask:
    """The task of telling the target column's classes apart."""
    thesis, data = options.preset == "thesis", load_dataset(options, True)
    rule = options.rule or ("nearest" if thesis or _names_a_search(options) else "score")
    one_each = rule == "score" and len(data.classes) > 2
    outputs = [f"score[{label}]" for label in data.classes] if one_each else ["score"]
    title = f"A classifier for {data.targets[0]}, fitted to {Path(label(options.file or 'data')).name}"
    spec = _specification(options, data, title, outputs, rule)
    functions = _ARITHMETIC + (",sin,exp" if thesis else ",square,sqrt,exp,log,tanh")
    task = _task(spec, data, spec.loss, options, functions, _POWERS_OF_TWO if thesis else "evolve")
    if thesis:
        task.defaults = {**thesis_settings.classification(options.representation), **PLAIN}
    return task


def _names_a_search(options: Options) -> bool:
    return (options.algorithm or (options.representation or "graft")) != "graft"


def _specification(
    options: Options, data: Dataset, title: str, outputs: list[str], rule: str | None
) -> TableSpec:
    parts = [part.take(slice(_SAMPLE_ROWS // 2)) for part in (data.test, data.train)]
    rows = parts[0].join(parts[1])
    facts = {"features": data.features, "targets": data.targets, "classes": data.classes, "rule": rule}
    facts |= asdict(data.layout)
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


def _task(
    spec: TableSpec, data: Dataset, loss: int, options: Options, functions: str, constants: str
) -> TableTask:
    primitives = find_primitives("real", options.functions or functions)
    task = TableTask(spec, primitives, data, loss)
    apply_start(task, options)
    task.constants = _constants(options.constants or constants)
    is_tunable = task.constants is not None and not task.constants.pool and loss != losses.NEAREST
    task.can_graft = is_tunable and {"add", "mul"} <= {primitive.name for primitive in primitives}
    task.specialist = "graft" if task.can_graft else None
    grafts = task.can_graft and not options.preset and not _names_a_search(options)
    if is_tunable and not (grafts or options.preset or task.start or data.classes):
        task.scale_targets()
    budget = int(np.clip(1e10 / (task.work * task.length), 2000, 2e6))
    restart = 20_000 if options.file in TARGETS else 0
    task.defaults = {"population": 200, "evaluations": budget, "restart": restart}
    return task
