"""The progress bar, which appears on a terminal only."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def progress_bar(quiet: bool, first: str) -> Iterator[Callable[[float, str], None] | None]:
    """Yields `update(fraction, text)`, or None if there is nobody to watch."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    text = progress.TextColumn("{task.description}", markup=False)
    columns = (progress.BarColumn(24), progress.TimeElapsedColumn(), text)
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=5
    ) as bar:
        task = bar.add_task(first, total=None)
        yield lambda fraction, label: bar.update(task, total=1.0001, completed=fraction, description=label)


@contextlib.contextmanager
def search_progress(quiet: bool) -> Iterator[Callable[[Any], None] | None]:
    with progress_bar(quiet, "preparing (the first run compiles kernels)") as update:

        def show(state: Any) -> None:
            best = "" if state.error is None else f"error {state.error:.6g}  size {state.size}  "
            if update:
                update(state.fraction, f"{best}{state.evaluations:,} candidates")

        yield show if update else None
