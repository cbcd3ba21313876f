"""A sum of words with constant coefficients, by shifts and adds."""

import math
from collections.abc import Sequence

from gpforge_plugins.formulas.fixed_point import netlist
from gpforge_plugins.formulas.fixed_point.netlist import OutOfReach, Unit, Wire, named
from gpforge_plugins.formulas.fixed_point.tuning import TUNING

Term = tuple[int, Wire, int]
"""A sign, a word, and the power of two by which the word's integer is multiplied."""


def weighted_sum(
    words: Sequence[tuple[float, Wire]], constant: float, inner: int, fraction: int, name: str
) -> Unit:
    """The constant plus each coefficient times its word, added with `inner` bits of fraction and then rounded.

    Half of what each step may lose goes into the constant, which centres the error.
    """
    groups, error = list[list[Term]](), 0.0
    for number, (coefficient, word) in enumerate(words, 1):
        terms, bias, own = _multiple(coefficient, word, inner, f"{name}_term{number}")
        groups, constant, error = [*groups, terms], constant + bias, error + own
    finest = max((-shift for terms in groups for *_, shift in terms), default=fraction)
    if math.ldexp(constant, min(finest, inner)) % 1:
        finest = max(finest, fraction)
    inner = min(inner, finest)
    fraction, unit = min(fraction, inner), math.ldexp(1, -inner)
    for sign, _, shift in (term for terms in groups for term in terms):
        lost = max(unit - math.ldexp(1, shift), 0) / 2
        constant, error = constant + sign * lost, error + lost
    rounding = (math.ldexp(1, -fraction) - unit) / 2
    if not abs(math.ldexp(constant, inner)) < 2.0**TUNING.widest:
        raise OutOfReach(f"it needs a word of more than {TUNING.widest} bits")
    addend = round(math.ldexp(constant + rounding, inner))
    error += abs(addend * unit - constant - rounding) + rounding
    error += TUNING.doubles * abs(constant) * bool(error)
    groups = [[(sign, word, shift + inner) for sign, word, shift in terms] for terms in groups]
    notes = [f"{coefficient:.6g}*{word.name}" for coefficient, word in words]
    full = netlist.total(_in_parts(groups, notes, inner, name), addend, inner)
    if fraction < inner:
        named(full, f"{name}_full", "before rounding")
    return Unit(netlist.rescaled(full, fraction), error)


def _multiple(coefficient: float, word: Wire, inner: int, name: str) -> tuple[list[Term], float, float]:
    """Terms that come within a unit of the product; the middle of what they miss, and its spread."""
    middle, radius = (math.ldexp(word.high + sign * word.low, -word.fraction - 1) for sign in (1, -1))
    digits = netlist.signed_digits(coefficient, math.ldexp(1, -inner) / radius if radius else math.inf)
    if len(digits) > 1 and (word.low, word.high, word.fraction) == (0, 1, 0):
        step = round(math.ldexp(coefficient, inner))
        chosen = netlist.select(word, netlist.constant(step, inner), netlist.constant(0, inner))
        terms, used = [(1, named(chosen, name, f"{coefficient:.6g}, or 0"), -inner)], math.ldexp(step, -inner)
    else:
        terms = [(sign, word, exponent - word.fraction) for sign, exponent in digits]
        used = math.fsum(math.ldexp(sign, exponent) for sign, exponent in digits)
    return terms, (coefficient - used) * middle, abs(coefficient - used) * radius


def _in_parts(groups: list[list[Term]], notes: Sequence[str], fraction: int, name: str) -> list[Term]:
    """The terms, with those of a long sum added on wires of their own, at which a pipeline can cut it."""
    most, terms = TUNING.terms_in_a_sum, list[Term]()
    if len(groups) == 1 or sum(map(len, groups)) <= most:
        return [term for group in groups for term in group]
    for number, (group, note) in enumerate(zip(groups, notes), 1):
        whole = named(netlist.total(group, 0, fraction), f"{name}_term{number}", note) if group[1:] else None
        terms += [(1, whole, 0)] if whole else group
    if len(terms) <= most:
        return terms
    parts = (netlist.total(terms[at : at + most], 0, fraction) for at in range(0, len(terms), most))
    return [(1, named(part, f"{name}_part{n}", "some of the terms"), 0) for n, part in enumerate(parts, 1)]
