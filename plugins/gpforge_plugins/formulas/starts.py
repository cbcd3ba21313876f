"""`--start FORMULA`, for any problem whose programs are formulas."""

from collections.abc import Mapping

from gpforge.plugin import InputError, Options, Task, parse_formula


def apply_start(task: Task, options: Options, aliases: Mapping[str, str] | None = None) -> None:
    """Read the formula, and allow whatever primitives it uses."""
    if options.start is None:
        return
    task.start = start = parse_formula(options.start, task.spec.value_type, task.spec.inputs, aliases)
    if len(start.outputs) != len(outputs := task.spec.outputs):
        several = f"{len(outputs)} formulas, for {', '.join(outputs)}, separated by commas"
        wanted = several if len(outputs) > 1 else "one formula"
        raise InputError(f"--start takes {wanted}, and this is a list of {len(start.outputs)}")
    used = (start.primitives[node.op] for node in start.nodes if not node.is_terminal)
    task.primitives = tuple(dict.fromkeys([*task.primitives, *used]))
