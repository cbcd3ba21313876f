"""The statistics of repeated runs. Intervals are at 95%."""

import math
import statistics
from collections.abc import Sequence

_CERTAINTY = 0.99


def wilson_interval(successes: int, runs: int) -> tuple[float, float]:
    """Wilson's interval for a rate of success."""
    from scipy.stats import binomtest

    low, high = binomtest(successes, runs).proportion_ci(method="wilson")
    return float(low), float(high)


def mean_interval(values: Sequence[float]) -> tuple[float, float] | None:
    """Student's interval for the mean."""
    from scipy.special import stdtrit

    if len(values) < 2 or not all(map(math.isfinite, values)):
        return None
    margin = float(stdtrit(len(values) - 1, 0.975)) * statistics.stdev(values) / math.sqrt(len(values))
    return statistics.fmean(values) - margin, statistics.fmean(values) + margin


def _runs_needed(chance: float) -> int:
    return 1 if chance >= 1 else max(1, math.ceil(math.log(1 - _CERTAINTY) / math.log(1 - chance) - 1e-9))


def computational_effort(
    solved_at: Sequence[int], runs: int, generation_size: int
) -> tuple[int, int, int] | None:
    """Koza's least number of candidates that gives a solution with 99% certainty, and its interval.

    Generations count from 0, so generation i has cost i + 1 populations. The interval puts the ends of
    Wilson's in place of the success rate at the best generation.
    """
    efforts = [
        (generation_size * (generation + 1) * _runs_needed(successes / runs), generation, successes)
        for successes, generation in enumerate(sorted(solved_at), 1)
    ]
    if not efforts:
        return None
    effort, generation, _ = min(efforts)
    low, high = wilson_interval(sum(at <= generation for at in solved_at), runs)
    return effort, *(generation_size * (generation + 1) * _runs_needed(chance) for chance in (high, low))  # type: ignore[return-value]
