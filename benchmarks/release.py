"""The first run's wait for kernels, and the time around a search on a large table, beside the first release."""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import venv
from importlib import metadata
from pathlib import Path

import numpy as np

import common
import page

RELEASE = "fd9bde2"
EXAMPLES = common.ROOT / "examples" / "data"
FIRST_RUNS = {
    "circuit": ["multiplier", "--bits", 2],
    "regression": ["regression", EXAMPLES / "pendulum.csv", "--generations", 10],
    "design": ["circuit", EXAMPLES / "meter.v", "--liberty", EXAMPLES / "pebble.lib", "--generations", 1],
}
"""Each counts work, so that both of its runs make the same search. The release reads no RTL and no library."""


def installed_release() -> str:
    """The Python of an environment that holds the release, with the same Numba and NumPy as this one."""
    folder = common.ROOT / "build" / "release"
    python, ready = folder / "venv" / "bin" / "python", folder / "ready"
    if not ready.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=common.ROOT, capture_output=True)
        if archive.returncode:
            sys.exit(f"this clone lacks the commit {RELEASE}; fetch it, or give --release")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "source")
        venv.create(folder / "venv", clear=True, symlinks=True, with_pip=True)
        same = [f"{name}=={metadata.version(name)}" for name in ("numba", "numpy")]
        subprocess.run([python, "-m", "pip", "install", "--quiet", folder / "source", *same], check=True)
        ready.touch()
    return str(python)


def cache_of(version: str, case: str) -> Path:
    return common.BUILD / "kernels" / version / case


def first_run(version: str, python: str, case: str) -> list[float]:
    """The whole command's seconds with an empty kernel cache, and then with the cache that it has filled."""
    shutil.rmtree(cache := cache_of(version, case), ignore_errors=True)
    cache.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as folder:
        words = ["evolve", *FIRST_RUNS[case], "--seed", 1, "--quiet"]
        common.command("--help", folder=folder, python=python)
        return [
            common.command(*words, folder=folder, python=python, NUMBA_CACHE_DIR=str(cache))[1]
            for _ in range(2)
        ]


def large_table(version: str, python: str, rows: int) -> list[float]:
    """The seconds in all and of search, and the megabytes. A first run compiles whatever the table needs."""
    x = np.random.default_rng(1).uniform(1, 5, (6, rows))
    table = np.vstack([x[:5], x[0] * x[1] + np.sin(x[2]) + 0.1 * x[5]]).T
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "t.csv"), table, "%.6f", ",", header="a,b,c,d,e,y", comments="")
        words = ["evolve", "regression", "t.csv", "--time", 2, "--seed", 1, "--json", "--quiet"]
        cache = str(cache_of(version, "regression"))
        for _ in range(2):
            found, wall, megabytes = common.command(
                *words, folder=folder, python=python, NUMBA_CACHE_DIR=cache
            )
    return [wall, found["seconds"], megabytes]


def first_runs(args: argparse.Namespace, pythons: dict[str, str]) -> None:
    jobs = {
        f"{case}, {version}": (version, python, case)
        for case in common.chosen(FIRST_RUNS, args)
        for version, python in pythons.items()
        if (case, version) != ("design", RELEASE)
    }
    results = common.measured(first_run, jobs, args, alone=True)
    waits = {name: cold - warm for name, (cold, warm) in results.items()}
    rows = []
    for name, (version, _, case) in jobs.items():
        before = waits.get(f"{case}, {RELEASE}") if version != RELEASE else None
        seconds = (f"{each:.1f}" for each in (*results[name], waits[name]))
        rows.append([case, version, *seconds, f"**{waits[name] / before:.2f}**" if before else ""])
    header = [
        "run",
        "code",
        "seconds with an empty cache",
        "with a warm one",
        "the wait",
        "over the release's",
    ]
    ours = (
        f"{waits[name]:.1f} s for a {case}" for name, (version, _, case) in jobs.items() if version != RELEASE
    )
    headline = page.Headline("The wait for compiling, on the first run alone", page.listed(ours))
    page.publish(args, "first-run", common.table(header, rows), headline=headline)


def large_tables(args: argparse.Namespace, pythons: dict[str, str]) -> None:
    jobs = {version: (version, python, args.rows) for version, python in pythons.items()}
    results = common.measured(large_table, jobs, args, alone=True)
    outside = {version: wall - search for version, (wall, search, _) in results.items()}
    rows = (
        [version, f"{wall:.1f}", f"{search:.1f}", f"{outside[version]:.1f}", round(megabytes)]
        for version, (wall, search, megabytes) in results.items()
    )
    page.publish(
        args,
        "large-table",
        common.table(["code", "seconds in all", "of search", "outside the search", "MB"], rows),
        f"With {args.rows:,} rows, the time outside the search is "
        f"**{outside['current'] / outside[RELEASE]:.2f}** of the release's.",
    )


def main() -> None:
    parser = common.parser(__doc__, f"the first runs, of {', '.join(FIRST_RUNS)}")
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the large table; 0 leaves it out")
    parser.add_argument(
        "--release", help="the Python of an installed release; by default one is made in build/"
    )
    args = parser.parse_args()
    pythons = {"current": sys.executable, RELEASE: os.path.abspath(args.release or installed_release())}
    first_runs(args, pythons)
    if args.rows:
        large_tables(args, pythons)


if __name__ == "__main__":
    main()
