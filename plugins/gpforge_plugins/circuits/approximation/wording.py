"""A circuit's errors as metrics, and as lines for a person. An estimate is always called one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpforge_plugins.circuits.approximation.bounds import CONFIDENCE, Approximation

if TYPE_CHECKING:  # It loads Numba, which showing a run does not need.
    from gpforge_plugins.circuits.approximation.analysis import Errors

PROOF = "proof"
"""The place, in the `data` of a Solution, of how its worst error was proved, the bound, and the worst row met."""
LABELS = {
    "max_error": "worst error",
    "mean_error": "mean error",
    "mean_squared_error": "mean squared error",
    "mean_relative_error": "mean relative error",
    "bias": "bias",
    "error_rate": "error rate",
}
_COSTS = {"area": "area", "luts": "LUTs", "gates": "gates"}
_PROOFS = {
    "all rows": "",
    "SAT": ", proved by SAT",
    "construction": ", proved by construction",
}


def number(value: float, digits: int = 8) -> str:
    """A whole number in full, and any other to so many digits."""
    if isinstance(value, int) or not 1e-5 < abs(value) < 1e15:
        return str(value) if isinstance(value, int) else f"{value:.{digits}g}"
    return np.format_float_positional(
        value, max(digits, len(f"{abs(value):.0f}")), fractional=False, trim="-"
    )


def flag(name: str, bound: float) -> str:
    """A bound as the user gave it."""
    return f"--{name.replace('_', '-')} {number(bound, 15)}"


def error_metrics(approximation: Approximation, errors: "Errors", proof: str | None) -> dict[str, Any]:
    """`max_error` is only ever a proved figure."""
    metrics: dict[str, Any] = {name: errors.largest(name) for name in list(LABELS)[:-1]}
    metrics |= {"max_error": errors.proved, "error_rate": errors.error_rate}
    metrics |= {"max_error_proof": proof, "max_error_seen": errors.worst, "estimated": bool(errors.samples)}
    if errors.samples:
        metrics |= {f"{name}_interval": errors.interval(name) for name in ("mean_error", "error_rate")}
    if len(errors.ports) > 1:
        worst = "max_error" if proof == "all rows" else "max_error_seen"
        metrics["ports"] = {
            result.name: {
                worst if name == "max_error" else name: value for name, value in port._asdict().items()
            }
            for result, port in zip(approximation.results, errors.ports)
        }
    return metrics


def _worst(errors: "Errors", proof: str | None) -> str:
    if proof is None or errors.proved is None:
        return f"NOT PROVED; the largest that was met is {errors.worst}"
    if errors.proved == errors.worst:
        return f"{errors.proved}{_PROOFS[proof]}"
    return f"at most {errors.proved}{_PROOFS[proof]}; the largest that was met is {errors.worst}"


def _mean(errors: "Errors", name: str) -> str:
    value = errors.error_rate if name == "error_rate" else errors.largest(name)
    if not errors.samples or errors.proved == 0:
        return number(value)
    if name not in ("mean_error", "error_rate"):
        return f"{number(value, 4)} (an estimate)"
    low, high = (number(end, 5) for end in errors.interval(name))
    return f"{number(value, 5)} (an estimate; {CONFIDENCE:.0%} interval {low} to {high})"


def error_facts(approximation: Approximation, errors: "Errors", proof: str | None) -> list[tuple[str, str]]:
    """A line for each kind of error, with its bound; and one on the rows that were measured."""
    facts, bounds, missed = [], approximation.bounds.given, errors.missed(approximation.bounds)
    for name, label in LABELS.items():
        text = _worst(errors, proof) if name == "max_error" else _mean(errors, name)
        if name in bounds:
            is_estimate = errors.samples and errors.proved != 0 and name != "max_error"
            verdict = "NOT shown to be" if name in missed else "estimated to be" if is_estimate else ""
            text += f"; {verdict} within {flag(name, bounds[name])}".replace(";  ", "; ")
        facts.append((label, text))
    if len(errors.ports) > 1:
        facts.append(("ports", "each error is that of the worst output; a row is wrong if any output is"))
    return [*facts, ("rows", _rows(approximation, errors, proof))]


def _rows(approximation: Approximation, errors: "Errors", proof: str | None) -> str:
    counted = f"all {1 << approximation.inputs:,} were measured" if proof == "all rows" else ""
    if approximation.distribution is not None:
        weighted = f"the means and the rate are weighted by {approximation.distribution.file}"
        return f"{counted}; {weighted}".removeprefix("; ")
    return counted or f"{errors.samples:,} random ones were measured, of 2^{approximation.inputs}"


def cost_of(metrics: Mapping[str, Any]) -> tuple[str, float]:
    """What a circuit's size is counted in, and that size."""
    name = next(name for name in _COSTS if name in metrics)
    return _COSTS[name], metrics[name]


def front_columns(metrics: Mapping[str, Any]) -> dict[str, str]:
    """A circuit's line in the table of the front. A tilde marks an estimate."""
    (unit, size), worst = cost_of(metrics), metrics["max_error"]
    speed = (
        {"depth": str(metrics["depth"])}
        if metrics.get("delay") is None
        else {"ns": f"{metrics['delay']:.3g}"}
    )
    bound = "not proved" if worst is None else "<=" * (worst != metrics["max_error_seen"]) + str(worst)
    mark = "~" * (metrics["estimated"] and worst != 0)
    means = {LABELS[name]: mark + number(metrics[name], 4) for name in ("mean_error", "bias", "error_rate")}
    return {unit: number(size, 5), **speed, LABELS["max_error"]: bound, **means}
