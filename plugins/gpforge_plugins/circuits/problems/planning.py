"""From a circuit problem's options to its task: the start, the kind of search and its default budget."""

import os
from typing import Any

from gpforge.plugin import InputError, Options, unknown
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.circuits.decompose.support import least_depth
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.truth_table import MAX_INPUTS, MAX_OUTPUTS
from gpforge_plugins.circuits.problems import thesis
from gpforge_plugins.circuits.problems.approximate import ApproximateTask
from gpforge_plugins.circuits.problems.approximating import approximated, bounds_of
from gpforge_plugins.circuits.problems.loading import specification, start_netlist
from gpforge_plugins.circuits.problems.mapped import load_library
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.primitives.gates import GATES

_STARTS = ("random", "decompose", "textbook")
_MOST_ROWS, _MOST_CELLS = 1 << 16, 1 << 21
"""Annealing on the whole truth table pays up to so many rows that matter, and so many rows times a file's gates."""


def load(problem: str, options: Options) -> CircuitTask:
    """The task of the named problem."""
    bounds, library = bounds_of(problem, options), load_library(options)
    spec, given_mapping = specification(problem, options, library)
    spec = spec if bounds is None else approximated(spec, bounds, options)
    gates, is_thesis = "xaig", options.preset == "thesis"
    defaults: dict[str, Any] = {"evaluations": 20_000_000, "polish": 100_000, "restart": 500_000}
    if is_thesis:
        gates, defaults = thesis.settings(problem, options, len(spec.inputs), len(spec.outputs))
    if is_thesis and options.representation == "cgp":
        defaults = thesis.CGP
    task = (CircuitTask if bounds is None else ApproximateTask)(
        spec, gate_set(options.gates or gates), options
    )
    task.library, task.lut = library, options.lut
    if library is not None:
        task.bound, task.given_mapping = options.max_delay, given_mapping if options.start is None else None
    if not is_thesis:
        defaults["evaluations"] = int(min(2e7, 4e10 / (task.work * task.length)))
    shrinks = (options.algorithm or (options.representation or options.preset or "shrink")) == "shrink"
    if shrinks and spec.family is None:
        task.netlist, task.netlist_file = spec.reference, options.file
    _choose_start(task, options.start)
    if task.is_exact:
        _choose_search(task, shrinks, options.windows)
        _check_depth(task, shrinks)
    elif not task.gates.is_complete:
        raise InputError(
            f"--gates {task.gates.text} cannot express every function, as an approximate circuit needs"
        )
    elif task.start_kind == "decompose" and task.table is None:
        raise InputError(f"--start decompose needs the whole truth table, and so at most {MAX_INPUTS} inputs")
    task.defaults = {
        "terminals_first": True,
        "windows": task.windows,
        **defaults,
        **(PLAIN if is_thesis else {}),
    }
    if not task.gates.is_complete and all(gate.name in {g.name for g in GATES} for gate in task.primitives):
        task.first_circuit("decompose")
    has_start = task.start_kind != "random" and (task.start_kind or task.netlist is not None)
    if has_start and not (task.library or task.lut) and (not shrinks or options.generations == 0):
        task.start = task.gates.program(task.first_circuit(task.first_kind))
        if not shrinks:
            task.primitives += tuple(
                gate for gate in GATES[:2] if gate.name in {n.op for n in task.start.nodes}
            )
    return task


def _choose_start(task: CircuitTask, start: str | None) -> None:
    if start == "textbook" and not task.has_textbook:
        raise InputError("this problem has no textbook circuit; use --start decompose")
    if start is None or start in _STARTS:
        task.start_kind = start
    elif os.path.exists(start):
        task.start_kind, task.netlist_file = "file", start
        task.netlist, task.given_mapping = start_netlist(task.spec, start, task.library)
        if isinstance(task, ApproximateTask):
            task.start_proved = None
    else:
        raise InputError(
            f"--start takes a netlist file, and there is none; {unknown('start', start, _STARTS)}"
        )


def _choose_search(task: CircuitTask, shrinks: bool, windows: bool | None) -> None:
    """Each search has its needs. Among those that are left, take what the user asked for, or what pays."""
    inputs, outputs = len(task.spec.inputs), len(task.spec.outputs)
    needs_windows = {
        f"a circuit of {inputs:,} inputs and {outputs:,} outputs, which is too large for a truth table "
        f"(those have at most {MAX_INPUTS} and {MAX_OUTPUTS})": task.table is None,
        "--liberty or --lut": bool(task.library or task.lut),
        "--no-anneal": not task.anneals,
        "--windows": windows,
    }
    needs_table = {
        "a --preset, --representation or --algorithm other than shrink": not shrinks,
        "--start random": task.start_kind == "random",
        f"--gates {task.gates.text}, which cannot express every function": not task.gates.is_complete,
        "--no-windows": windows is False,
    }
    one, other = (
        next((why for why, holds in needs.items() if holds), None) for needs in (needs_windows, needs_table)
    )
    if task.table is None and task.start_kind == "decompose":
        other = "--start decompose"
    if one and other:
        raise InputError(f"{other} works on the whole truth table, so it does not go with {one}")
    gates = 0 if task.netlist is None else len(task.netlist)
    task.windows = bool(one) or (
        not other and (task.care_rows > _MOST_ROWS or task.care_rows * gates > _MOST_CELLS)
    )


def _check_depth(task: CircuitTask, shrinks: bool) -> None:
    if task.depth_first and not shrinks:
        raise InputError(
            "--minimize depth needs the default search; with this one, bound it with --max-depth"
        )
    if task.max_depth is None or task.table is None:
        return
    least = least_depth(task.table, task.lut or max(gate.arity for gate in task.primitives))
    if task.max_depth < least:
        cause = f"an output depends on more inputs than {task.max_depth} levels of these gates can reach"
        raise InputError(f"--max-depth must be at least {least}: {cause}")
