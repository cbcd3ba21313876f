"""What the benchmarks share."""

import json
import math
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")


def data(*parts: str) -> Path:
    folder = Path(os.environ.get("GPFORGE_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
    if not folder.is_dir():
        sys.exit(
            f"{folder} does not exist; point GPFORGE_DATA at the benchmark data (see docs/benchmarks.md)"
        )
    return folder.resolve().joinpath(*parts)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    """Print Markdown, a row as soon as it is ready, and return the rows."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    printed = []
    for row in rows:
        print(f"| {' | '.join(f'{c:.4g}' if isinstance(c, float) else str(c) for c in row)} |", flush=True)
        printed.append(row)
    return printed


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = [math.log(value) for value in values]
    return math.exp(sum(logarithms) / len(logarithms))


def in_processes(
    function: Callable[..., Any], jobs: Sequence[Sequence[Any]], processes: int
) -> Iterator[Any]:
    """For one-core runs: as many at a time as there are cores, with the results in order."""
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(function, *zip(*jobs))


def command(
    *arguments: object, folder: str | Path, **environment: str
) -> tuple[dict[str, Any], float, float]:
    """Run gpforge as a user does. Return any JSON that it prints, its seconds, and its peak megabytes."""
    words = [sys.executable, "-m", "gpforge", *map(str, arguments)]
    started = os.times().elapsed
    process = subprocess.Popen(
        words, cwd=folder, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(words[2:])} failed:\n{output}")
    megabytes = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    return json.loads(output) if "--json" in words else {}, os.times().elapsed - started, megabytes
