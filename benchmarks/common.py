"""What the benchmarks share: the data, gpforge as a command, tables, and the journal of finished measurements."""

import argparse
import hashlib
import json
import math
import multiprocessing
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed gpforge starts from cached bytecode.

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD = ROOT / "build" / "benchmarks"
SOURCE = ("gpforge", "plugins/gpforge_plugins", "templates")
PACKAGES = ("numba", "numpy", "scipy", "pyosys", "pyoperon", "gplearn", "deap", "statsmodels")
_METER = """
import os, signal, sys, time
signal.signal(signal.SIGINT, signal.SIG_DFL)
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", os.waitstatus_to_exitcode(status), time.perf_counter() - started, usage.ru_maxrss, end="")
"""
"""A small parent for a command, because a process's peak memory starts from its parent's."""
origins: set[str] = set()
"""When and at which commit each result that `measured` has returned was measured."""


def data(*parts: str) -> Path:
    """A path within the public data."""
    folder = Path(os.environ.get("GPFORGE_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        sys.exit(
            f"{folder} does not exist; point GPFORGE_DATA at the benchmark data (see docs/benchmarks.md)"
        )
    return folder.resolve().joinpath(*parts)


def new_folder() -> Path:
    """A folder for one measurement's files, which lasts as long as the journal does."""
    (BUILD / "files").mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(dir=BUILD / "files"))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""

    def line(cells: Sequence[Any]) -> str:
        forms = {float: "{:.4g}", int: "{:,}"}
        return f"| {' | '.join(forms.get(type(cell), '{}').format(cell) for cell in cells)} |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    """Print a Markdown table, and return its rows."""
    listed = list(rows)
    print(table(header, listed), flush=True)
    return listed


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = [math.log(value) for value in values]
    return math.exp(sum(logarithms) / len(logarithms))


def command(
    *arguments: object, folder: str | Path, python: str = sys.executable, **environment: str
) -> tuple[dict[str, Any], float, float]:
    """Run gpforge as a user does. Return any JSON that it prints, its wall seconds, and its peak megabytes.

    A search that ends with status 1 has missed its goal, which is a result, and its JSON says so.
    """
    words = [python, "-m", "gpforge", *map(str, arguments)]
    metered = [sys.executable, "-S", "-c", _METER, *words]
    done = subprocess.run(
        metered, cwd=folder, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )
    output, _, figures = done.stdout.rpartition("\n")
    status, seconds, memory = map(float, figures.split())
    if status and not (status == 1 and words[3] == "evolve" and output.startswith("{")):
        sys.exit(f"{' '.join(words[2:])} failed:\n{output}")
    megabytes = memory / (1 << (20 if sys.platform == "darwin" else 10))
    return json.loads(output) if "--json" in words else {}, seconds, megabytes


def timed_search(*arguments: object) -> dict[str, Any]:
    """The JSON of a whole `gpforge evolve` command, with its `wall` seconds, `megabytes` and `run` file."""
    run = new_folder() / "run.json"
    found, wall, megabytes = command("evolve", *arguments, "--out", run, "--json", "-q", folder=run.parent)
    return found | {"run": str(run), "wall": wall, "megabytes": megabytes}


def parser(description: str | None, names: str = "") -> argparse.ArgumentParser:
    """The flags of every benchmark. `names` says what its instances are, if the user can choose among them."""
    flags = argparse.ArgumentParser(description=description)
    if names:
        flags.add_argument("names", nargs="*", help=f"{names}; by default, all")
        flags.add_argument("--every", type=int, default=1, help="take only every Nth of them")
    flags.add_argument("--processes", type=int, default=2, help="how many one-core tasks run at a time")
    flags.add_argument("--redo", action="store_true", help="measure again what the journal holds")
    flags.add_argument("--reuse", action="store_true", help="accept the journal's results of other code")
    flags.add_argument("--page", action="store_true", help="write the results into docs/benchmarks.md")
    return flags


def chosen(known: Iterable[str], args: argparse.Namespace) -> list[str]:
    """The instances that the command line asks for."""
    names = list(known)
    if unknown := [name for name in args.names if name not in names]:
        sys.exit(f"there is no {', '.join(unknown)}; choose from {', '.join(names)}")
    return (args.names or names)[:: args.every]


def output_of(*words: str) -> str:
    """What a program prints in the project's folder; nothing if the program is missing."""
    try:
        return subprocess.run(words, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def processor() -> str:
    """The name of this machine's processor, and its number of cores."""
    file = Path("/proc/cpuinfo")
    facts = dict(re.findall(r"^(.+?)\s*: (.*)$", file.read_text() if file.exists() else "", re.MULTILINE))
    model = f" (family {facts['cpu family']}, model {facts['model']})" if "cpu family" in facts else ""
    return f"{os.cpu_count()} cores of {facts.get('model name', platform.machine())}{model}"


def versions() -> list[str]:
    """Of Python, and of the installed libraries and peers."""
    found = [f"{name} {each.version}" for name in PACKAGES for each in metadata.distributions(name=name)]
    return [f"Python {platform.python_version()}", *dict.fromkeys(found)]


@cache
def _stamp() -> str:
    """A digest of what a result depends on: the machine, gpforge, this script, and the scripts that it imports."""
    loaded = {
        Path(getattr(module, "__file__", None) or "").resolve() for module in sys.modules.copy().values()
    }
    scripts = [file for file in loaded if file.parent == HERE and file.stem not in ("common", "page")]
    source = [file for part in SOURCE for file in (ROOT / part).rglob("*") if "__pycache__" not in file.parts]
    digest = hashlib.sha256(repr((processor(), versions())).encode())
    for file in sorted(filter(Path.is_file, [*scripts, *source])):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _origin() -> str:
    commit = output_of("git", "rev-parse", "--short", "HEAD") or "unknown"
    changes = " with changes" * bool(output_of("git", "status", "--porcelain", *SOURCE))
    return f"{time.strftime('%Y-%m-%d')} at commit {commit}{changes}"


def _entries(journal: Path) -> Iterator[dict[str, Any]]:
    for line in journal.read_text("utf-8").splitlines() if journal.exists() else []:
        try:
            yield json.loads(line)
        except ValueError:  # An interruption cut it short.
            continue


def _attempt(function: Callable[..., Any], arguments: Sequence[Any]) -> tuple[Any, str]:
    """The result as the journal would give it back, or else why there is none."""
    try:
        return json.loads(json.dumps(function(*arguments), default=lambda number: number.item())), ""
    except SystemExit as stop:
        return None, str(stop)
    except Exception:
        return None, traceback.format_exc()


def _attempts(
    function: Callable[..., Any], jobs: Mapping[str, Sequence[Any]], processes: int
) -> Iterator[tuple[str, tuple[Any, str]]]:
    if processes == 1:
        yield from ((name, _attempt(function, arguments)) for name, arguments in jobs.items())
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        names = {pool.submit(_attempt, function, arguments): name for name, arguments in jobs.items()}
        yield from ((names[future], future.result()) for future in as_completed(names))
    except KeyboardInterrupt:  # Or the workers would go on with the jobs that they have queued.
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def measured(
    function: Callable[..., Any],
    jobs: Mapping[str, Sequence[Any]],
    args: argparse.Namespace,
    alone: bool = False,
) -> dict[str, Any]:
    """The result of `function` for each named list of arguments, from the script's journal or else measured now.

    Jobs run side by side, unless each needs the machine `alone`. If one fails, the rest are still measured and
    kept, and then the script stops.
    """
    journal, origin = BUILD / f"{Path(sys.argv[0]).stem}.jsonl", _origin()
    journal.parent.mkdir(parents=True, exist_ok=True)
    calls = {name: json.dumps([function.__name__, *job], default=str) for name, job in jobs.items()}
    keys = {name: hashlib.sha256(call.encode()).hexdigest()[:16] for name, call in calls.items()}
    usable = (
        each for each in _entries(journal) if not args.redo and (args.reuse or each["code"] == _stamp())
    )
    done, failed = {each["key"]: each for each in usable}, []
    due = {name: job for name, job in jobs.items() if keys[name] not in done}
    print(f"{function.__name__}: {len(due)} to do, {len(jobs) - len(due)} in the journal", file=sys.stderr)
    stamp = _stamp()
    for name, (result, failure) in _attempts(function, due, 1 if alone else args.processes):
        print(f"  {name}: {failure or json.dumps(result)[:150]}", file=sys.stderr, flush=True)
        if failure:
            failed.append(name)
            continue
        done[keys[name]] = {
            "key": keys[name],
            "name": name,
            "code": stamp,
            "origin": origin,
            "result": result,
        }
        with journal.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(done[keys[name]]))
    if failed:
        sys.exit(f"{function.__name__} failed on {', '.join(failed)}")
    origins.update(done[key]["origin"] for key in keys.values())
    return {name: done[key]["result"] for name, key in keys.items()}
