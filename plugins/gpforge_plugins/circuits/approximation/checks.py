"""Checks a circuit from a file against the bounds: as a netlist, or by its answers on some rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpforge.plugin import Verdict
from gpforge_plugins.circuits.approximation.analysis import Analysis, Errors
from gpforge_plugins.circuits.approximation.bounds import Number
from gpforge_plugins.circuits.approximation.rows import extreme_rows, packed, unpacked
from gpforge_plugins.circuits.approximation.wording import LABELS, error_facts, flag, number
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.tools.abc import Undecided
from gpforge_plugins.circuits.windows.netlist import as_netlist

_SAMPLED = 1 << 14
"""Where there are too many rows to run, so many random ones are, with a quarter as many extreme ones."""


def check_netlist(
    analysis: Analysis, net: Network, seconds: float, claim: Mapping[str, Any] | None = None
) -> Verdict:
    """Measure a netlist, and if it is wide prove its worst error. `claim` is the run's PROOF of it."""
    approximation, errors = analysis.approximation, analysis.measure(as_netlist(net))
    bound, claim, cause = approximation.bounds.max_error, claim or {}, ""
    if claim and not analysis.counts_all:
        errors = analysis.with_row(errors, net, claim["row"])
    needs_proof = bound is not None or (errors.samples and approximation.bounds.mean_error is not None)
    for limit in sorted({bound, claim.get("bound")} - {None}) if needs_proof else ():  # type: ignore[type-var]
        try:
            if errors.proved is None and limit is not None and errors.worst <= limit:
                row = analysis.violation(net, limit, seconds)
                errors = replace(errors, proved=limit) if row is None else analysis.with_row(errors, net, row)
        except Undecided as undecided:
            cause = f": {undecided}"
            break
    errors = (
        analysis.tightened(errors, net) if needs_proof and errors.proved is None and not cause else errors
    )
    return _judged(analysis, errors, "all rows" if analysis.counts_all else "SAT", cause)


def check_copy(analysis: Analysis, net: Network, claim: Mapping[str, Any]) -> Verdict:
    """Measure a netlist that is equal to the run's circuit, whose worst error follows from its construction."""
    errors = analysis.with_row(analysis.measure(as_netlist(net)), net, claim["row"])
    verdict = _judged(analysis, replace(errors, proved=max(claim["bound"], errors.worst)), "construction")
    return replace(verdict, message=f"proved equal to the run's circuit, {verdict.message}")


def _judged(analysis: Analysis, errors: Errors, proof: str, cause: str = "") -> Verdict:
    """Whether the errors are within the bounds. `cause` says why a proof is missing."""
    approximation = analysis.approximation
    for name in errors.missed(approximation.bounds):
        bound = approximation.bounds.given[name]
        if errors.interval(name)[0] <= bound:
            return Verdict(
                False, f"{flag(name, bound)} is not proved, though it was not seen to break{cause}"
            )
        where = f", at {approximation.describe(errors.worst_row)}" * (name == "max_error")
        size = f"{'about ' * bool(errors.samples and not where)}{number(errors.figure(name))}"
        return Verdict(False, f"the {LABELS[name]} is {size}{where}, which breaks {flag(name, bound)}")
    facts = dict(error_facts(approximation, errors, proof if errors.proved is not None else None))
    shown = (
        f"{LABELS[name]} {facts[LABELS[name]].rpartition('; ')[0]}" for name in approximation.bounds.given
    )
    rows = f"on all {1 << analysis.inputs:,} rows " * analysis.counts_all
    return Verdict(True, f"found {rows}to keep its bounds ({', '.join(shown)})")


def rows_to_run(analysis: Analysis, most: int, row: Sequence[int] | None) -> tuple[Array, Array]:
    """Rows of input bits, and the weight of each in the means; 0 for one that counts only towards the worst.

    These are all rows if there are at most `most`. Otherwise they are seeded ones, the distribution's if those
    are few enough, and `row`.
    """
    inputs, approximation, random = analysis.inputs, analysis.approximation, np.random.default_rng(1)
    listed = None if approximation.distribution is None else approximation.distribution.rows(inputs)
    if 1 << inputs <= most:
        bits = (np.arange(1 << inputs, dtype=np.int32) >> np.arange(inputs, dtype=np.int32)[:, None]) & 1
        if listed is None:
            return bits.astype(np.uint8), np.ones(1 << inputs)
        return bits.astype(np.uint8), np.bincount(
            (1 << np.arange(inputs)) @ listed[0], listed[1], 1 << inputs
        )
    if listed is None:
        listed = random.integers(0, 2, (inputs, _SAMPLED), np.uint8), np.ones(_SAMPLED)
    elif len(listed[1]) > most:
        drawn = random.choice(len(listed[1]), _SAMPLED, p=listed[1] / listed[1].sum())
        listed = listed[0][:, drawn], np.ones(_SAMPLED)
    extremes = extreme_rows(random, approximation.operands, inputs, _SAMPLED // 4).view(np.uint8)
    given = np.array([row] if row else [], np.uint8).reshape(-1, inputs).T
    bits = np.hstack([listed[0], np.unpackbits(extremes, axis=1, bitorder="little"), given])
    return bits, np.pad(listed[1], (0, bits.shape[1] - len(listed[1])))


def means_are_exact(analysis: Analysis, most: int) -> bool:
    """Whether `rows_to_run` gives all rows that the means are taken over."""
    sample = analysis.approximation.distribution
    rows = (
        1 << analysis.inputs
        if sample is None
        else len(sample.weights) << analysis.inputs - len(sample.places)
    )
    return rows <= most


def exact_outputs(analysis: Analysis, bits: Array) -> tuple[Array, Array]:
    """For rows of input bits, the bits of the exact outputs, and where they are specified."""
    rows = analysis.rows(packed(bits))
    columns = unpacked(rows, np.arange(bits.shape[1]), rows.columns.shape[1])[analysis.inputs :]
    order = np.argsort(analysis.places)
    return columns[order], columns[rows.outputs + order] if rows.has_cares else np.ones_like(columns)


def _values(result: Number, bits: Array) -> Array:
    kind = object if len(result.places) > 60 else np.int64
    patterns: Any = sum(bits[place].astype(kind) << at for at, place in enumerate(result.places))
    return (patterns - result.lowest & result.span) + result.lowest


def differences(analysis: Analysis, bits: Array, found: Array) -> Iterator[Array]:
    """For each result, by how much the outputs `found` on some rows are above the exact ones."""
    exact, cares = exact_outputs(analysis, bits)
    for result in analysis.approximation.results:
        yield _values(result, found & cares) - _values(result, exact)


def check_answers(
    analysis: Analysis, bits: Array, weights: Array, found: Array, exact_means: bool
) -> Verdict:
    """Measure the outputs that an export gave on `rows_to_run`. A sampled mean fails only if it is clearly over."""
    approximation, count = analysis.approximation, bits.shape[1]
    if found.shape != (len(analysis.places), count) or not np.isin(found, (0, 1)).all():
        return Verdict(
            False, f"expected {count:,} answers of {len(analysis.places)} bits, and got something else"
        )
    errors = np.abs(np.array(list(differences(analysis, bits, found.astype(np.uint8)))))
    worst, rows = errors.max(axis=0), {"mean_error": errors, "error_rate": (errors != 0).any(axis=0)[None]}
    figures = {"max_error": int(worst.max())}
    limits: dict[str, float] = dict(figures)
    for name, values in rows.items():
        means = values.astype(float) @ weights / weights.sum()
        spreads = np.sqrt((values.astype(float) - means[:, None]) ** 2 @ weights) / weights.sum()
        figures[name], limits[name] = (
            means.max(),
            (means * (1 - 1e-12) - 5 * spreads * (not exact_means)).max(),
        )
    for name, bound in approximation.bounds.given.items():
        if limits[name] > bound:
            where = f", at {approximation.describe(bits[:, worst.argmax()].tolist())}" * (name == "max_error")
            broken = f"the {LABELS[name]} is {number(figures[name])}{where}, which breaks {flag(name, bound)}"
            return Verdict(False, broken, count)
    measured = ", ".join(f"{LABELS[name]} {number(value)}" for name, value in figures.items())
    rows_run = (
        f"all {count:,} rows" if count == 1 << analysis.inputs else f"{count:,} rows, which prove nothing,"
    )
    return Verdict(True, f"{rows_run} keep the bounds ({measured})", count)
