"""The progress bar, which appears on a terminal only."""

import contextlib
import itertools
import logging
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
        with _watching_kernels(lambda label: bar.update(task, description=label)):
            yield lambda fraction, label: bar.update(
                task, total=1.0001, completed=fraction, description=label
            )


@contextlib.contextmanager
def _watching_kernels(show: Callable[[str], None]) -> Iterator[None]:
    """Count the kernels as they compile, which they announce in their log."""
    log, numbers = logging.getLogger("gpforge.kernels"), itertools.count(1)

    class Counter(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            show(f"compiling kernel {next(numbers)}; later runs will reuse it")

    counter, level = Counter(), log.level
    log.addHandler(counter)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(counter)
        log.setLevel(level)


@contextlib.contextmanager
def search_progress(quiet: bool) -> Iterator[Callable[[Any], None] | None]:
    with progress_bar(quiet, "preparing") as update:

        def show(state: Any) -> None:
            best = "" if state.error is None else f"error {state.error:.6g}  size {state.size}  "
            if update:
                update(state.fraction, f"{best}{state.evaluations:,} candidates")

        yield show if update else None
