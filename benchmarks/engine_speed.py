"""The whole MEP loop on the 3-bit multiplier beside a C loop that only scores; threads; start-up."""

import argparse
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import common
import gpforge


def c_rate(folder: str, seconds: float) -> float:
    source, program = Path(__file__).with_name("score_limit.c"), Path(folder, "score_limit")
    subprocess.run(["cc", "-O3", "-march=native", source, "-o", program], check=True)
    return float(subprocess.check_output([program, str(seconds)]).split()[0])


def mep_rate(seconds: float, seed: int, jobs: int) -> float:
    settings = {"representation": "mep", "genes": 100, "islands": jobs, "jobs": jobs}
    run = gpforge.evolve("multiplier", bits=3, time=seconds, seed=seed, **settings)
    return run.evaluations / run.seconds


def figures(folder: str, seconds: float, repeats: int) -> Iterator[tuple[str, object]]:
    rates = [
        (c_rate(folder, seconds), mep_rate(seconds, seed, 1), mep_rate(seconds, seed, 2))
        for seed in range(repeats)
    ]
    limit, one, two = map(statistics.median, zip(*rates))
    yield "C, scoring alone: million candidates a second", round(limit / 1e6, 2)
    yield "gpforge, whole loop: million candidates a second", round(one / 1e6, 2)
    yield "gpforge over C", round(one / limit, 2)
    yield "two jobs over one", round(two / one, 2)
    yield "`--help`: seconds", statistics.median(common.command("--help", folder=folder)[1] for _ in range(5))
    for label in ("empty kernel cache", "warm"):
        _, took, megabytes = common.command("evolve", "--quiet", folder=folder, NUMBA_CACHE_DIR=folder)
        yield f"`gpforge evolve`, {label}: seconds", round(took, 1)
        yield f"`gpforge evolve`, {label}: MB", round(megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        common.print_table(["", "measured"], figures(folder, args.seconds, args.repeats))


if __name__ == "__main__":
    main()
