"""The one criterion: the nats that it takes to state a formula, its constants, and the rows given both.

The three parts are those of Bartlett, Desmond and Ferreira, "Exhaustive Symbolic Regression" (2023). Here the
operations differ in price, and the constants are priced together, by Laplace's approximation under priors as wide as
each is large. So two constants that do the work of one cost more than that one.
"""

import math

from gpforge.kernels import CONSTANT, INPUT, OP, A, B, constant_at, inline, kernel
from gpforge_plugins.formulas.search.jacobian import Tape
from gpforge_plugins.formulas.search.least_squares import RIDGE, Fit, factorise
from gpforge_plugins.formulas.search.settings import Prior
from gpforge_plugins.formulas.search.tree import (
    ADD,
    COS,
    EXP,
    MUL,
    POW,
    SIN,
    SQRT,
    TANH,
    Tree,
    arity_of,
    is_exponent,
    is_parameter,
    top_of_chain,
)
from gpforge_plugins.formulas.tables.losses import ABSOLUTE, LOGISTIC

_QUANTITY, _INDICATOR, _FUNCTION = 1, 2, 4
"""Bits of `Tree.contents`: a subtree has an ordinary input, a column of 0 and 1, or a function such as exp."""


@inline
def variance_of(tape: Tape, loss: float) -> float:
    """The variance of a weighted residual that this loss implies."""
    return 1.0 if tape.loss == LOGISTIC else max(max(loss, tape.floor) / tape.rows, tape.least_variance)


@kernel
def misfit(tape: Tape, loss: float) -> float:
    """The negative log-likelihood, but for terms that all formulas share."""
    loss, variance = max(loss, tape.floor), variance_of(tape, loss)
    if tape.loss == ABSOLUTE:
        return tape.rows * math.log(variance)
    return 0.5 * (tape.rows * math.log(variance) + loss / variance)


@inline
def exact_price(tape: Tape, row: int, value: float) -> float:
    """The price of a simple number that is not fitted."""
    prior = tape.prior
    if not is_exponent(tape.tree, row):
        parent = tape.tree.parents[row]
        if (
            parent >= 0
            and tape.tree.code[parent, OP] == ADD
            and top_of_chain(tape.tree, parent) == tape.tree.root
        ):
            return prior.offset
        is_sign = parent >= 0 and tape.tree.code[parent, OP] == MUL
        return prior.closed_form if abs(value) != 1.0 else prior.sign if is_sign else prior.unit
    fraction = 0.0 if value % 1.0 == 0.0 else prior.half if value % 0.5 == 0.0 else prior.fraction
    return fraction + prior.degree * (abs(abs(value) - 1.0) + 0.5 * (value < 0.0))


@inline
def fitted_price(tape: Tape, row: int, error: float, variance: float) -> float:
    """The price of a constant with this standard error. It need not be finer than the rows can call for."""
    prior, size = tape.prior, abs(constant_at(tape.tree.code, row))
    steep = 0.0
    if is_exponent(tape.tree, row):
        size, steep = max(size, 1.0), prior.steep * math.log(max(size / prior.usual_degree, 1.0))
    finest = 0.5 * math.log1p(tape.spread / variance) + prior.spare_precision
    return prior.constant + steep + min(0.5 * math.log1p((size / error) ** 2), finest)


@inline
def _operation_price(tape: Tape, row: int) -> float:
    """Also notes whether the row is a function. `contents` already has what its arguments hold."""
    tree, prior, op = tape.tree, tape.prior, tape.tree.code[row, OP]
    a, b, inside, price = tree.code[row, A], tree.code[row, B], tree.contents[row], tree.operations.prices[op]
    if op <= MUL:
        return price
    is_power = op == POW and tree.code[b, OP] == CONSTANT
    is_function = op >= EXP or (op == POW and not is_power)
    if inside & _INDICATOR:
        is_needless = not inside & _QUANTITY or SIN <= op <= TANH
        price += prior.forbidden if is_needless else prior.inner_indicator * is_function
    is_uneven = is_power and (is_parameter(tree.code, b) or constant_at(tree.code, b) % 1.0 != 0.0)
    if inside & _FUNCTION and (is_function or is_uneven):
        price += prior.nesting
    if op == POW and not is_power:
        price += prior.nesting
    if op in (SIN, COS) and tree.code[a, OP] != INPUT:
        turns = (tape.ranges.high[a] - tape.ranges.low[a]) / math.tau
        price += prior.short_wave * max(1.0 - turns, 0.0)
    tree.contents[row] |= _FUNCTION * is_function
    return price


@inline
def _linear_factor(tree: Tree, row: int) -> int:
    """The row of x or of sqrt(x), if this row is a term of a sum that is a constant times that; or else -1."""
    code, parent = tree.code, tree.parents[row]
    if code[row, OP] != MUL or parent < 0 or code[parent, OP] != ADD:
        return -1
    a, b = code[row, A], code[row, B]
    factor = b if is_parameter(code, a) else a if is_parameter(code, b) else row
    leaf = code[factor, A] if code[factor, OP] == SQRT else factor
    return factor if code[leaf, OP] == INPUT else -1


@inline
def _is_scaled(tree: Tree) -> bool:
    """Whether fitted constants can take up a change in the target's unit. It overwrites `contents`."""
    code, scaled = tree.code, tree.contents
    for row in range(tree.length):
        op, a, b = code[row, OP], code[row, A], code[row, B]
        if op in (ADD, MUL):
            scaled[row] = scaled[a] & scaled[b] if op == ADD else scaled[a] | scaled[b]
        else:
            scaled[row] = scaled[a] if MUL < op <= SQRT else is_parameter(code, row)
    return scaled[tree.root] > 0


@kernel
def discounted(prior: Prior, price: float) -> float:
    """The price of a formula whose parts add up to `price`."""
    return price - prior.discount * max(price - prior.long_formula, 0.0)


@kernel
def prices(fit: Fit, variance: float) -> tuple[float, float]:
    """The nats for the whole formula, and those for its form alone, before any discount.

    The tree must have been linearised, and is left factorised. Each subtree's price is left in `Tree.prices`.
    """
    tape, tree, prior = fit.tape, fit.tape.tree, fit.tape.prior
    inputs, at, terms, for_constants = len(tape.x), 0, 0, 0.0
    for i in range(fit.count):
        width = max(
            abs(constant_at(tree.code, fit.rows[i])), 1.0 if is_exponent(tree, fit.rows[i]) else 1e-300
        )
        fit.priors[i] = min(variance * (fit.units[i] / width) ** 2, 1e30)
    factorise(fit, RIDGE, True)
    for row in range(tree.length):
        op, price, tree.contents[row] = tree.code[row, OP], 0.0, 0
        for position in range(arity_of(tree, row)):
            price += tree.prices[tree.code[row, A + position]]
            tree.contents[row] |= tree.contents[tree.code[row, A + position]]
        if op == INPUT:
            price = prior.input + math.log(inputs)
            tree.contents[row] = _INDICATOR if tape.indicators[tree.code[row, A]] else _QUANTITY
        elif is_parameter(tree.code, row):
            information = fit.factor[at, at] ** 2 - fit.priors[at]
            is_felt = fit.units[at] > 0.0 and information > 0.0 and fit.priors[at] < 1e6
            error = fit.units[at] * math.sqrt(variance / information) if is_felt else math.inf
            price = fitted_price(tape, row, error, variance)
            at, for_constants = at + 1, for_constants + price
        elif op == CONSTANT:
            price = exact_price(tape, row, constant_at(tree.code, row))
        else:
            price += _operation_price(tape, row)
            factor = _linear_factor(tree, row)
            terms += factor >= 0
            if factor >= 0 and terms > prior.linear_terms:  # Only the subset of the inputs is left to state.
                price -= tree.prices[factor] + tree.operations.prices[ADD] + tree.operations.prices[MUL]
                price += prior.linear_term + max(
                    math.log(max(inputs - terms + 1, 1) / terms), prior.least_share
                )
        tree.prices[row] = price
    factorise(fit, RIDGE, False)
    is_constant = tree.code[tree.root, OP] == CONSTANT
    surcharge = 0.0 if is_constant else prior.any_formula + prior.unscaled * (not _is_scaled(tree))
    price = tree.prices[tree.root] + surcharge
    price += tape.ranges.observed * (
        prior.unproved if price < prior.long_formula else prior.forbidden * tape.rows
    )
    return discounted(prior, price), price - for_constants
