"""Leaves out the lightest terms of a polynomial, and makes up for them with other terms and a constant."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpforge.kernels import new_rng
from gpforge_plugins.circuits.approximation.bounds import Bounds, Number
from gpforge_plugins.circuits.network.adders import Term
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.search.approximate.compensation import (
    ABSENT,
    COLUMN,
    SIGN,
    Sum,
    adder_gates,
    anneal_terms,
    count_term,
)
from gpforge_plugins.circuits.search.approximate.polynomials import Polynomial, product_of, weight_of
from gpforge_plugins.circuits.search.approximate.tuning import TERMS, TUNING

_WIDEST = 48
"""The bits of the widest result whose errors, summed over the probe, fit a kernel's integers."""
_FAR = 1 << 60


def _extent(terms: Sequence[Term]) -> tuple[int, int]:
    """No sum of these terms is outside of this range."""
    weights = list(map(weight_of, terms))
    return sum(min(weight, 0) for weight in weights), sum(max(weight, 0) for weight in weights)


class Truncator:
    """Draws truncations of a polynomial. `bits` are the inputs of typical rows, which judge the mean and the rate."""

    def __init__(self, result: Number, whole: Polynomial, bits: Array) -> None:
        self.result, self.whole, self.bits, self.work = result, whole, bits, 0
        self.values = np.array([product_of(bits, term) for term in whole.terms])
        self.weights = np.array([float(weight_of(term)) for term in whole.terms])
        least, greatest = self._room(whole.terms)
        self.has_room = least <= 0 <= greatest
        """Whether the exact sum's extent fits the result, so that the same can be asked of others."""

    def draw(self, random: np.random.Generator, bounds: Bounds, effort: int) -> list[Polynomial]:
        """One choice of terms that seems to meet the bounds, with each of a few constants.

        `effort` is the work for annealing the terms.
        """
        order = self._lightest_first(random, bounds)
        low, high = 0, len(order)
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self._cuts(order, middle, bounds) else (low, middle - 1)
        can_anneal = (
            bounds.error_rate is None and all(bounds.given.values()) and len(self.result.places) <= _WIDEST
        )
        is_worth_it = effort and can_anneal and 0 < low < len(order)
        if is_worth_it and (cuts := self._compensated(random, order[:low], bounds, effort)):
            return cuts
        dropped = max(low - (int(random.geometric(TUNING.spare_terms)) - 1), 0)
        return self._cuts(order, dropped, bounds) or [self.whole]

    def _lightest_first(self, random: np.random.Generator, bounds: Bounds) -> list[int]:
        """Terms that share an input tend to go together, since that leaves a regular array."""
        spreads, inputs = random.choice(TUNING.disorders, 2), len(self.bits)
        slants = random.normal(0, spreads[0], inputs) + random.normal(0, TUNING.slant) * np.linspace(
            -1, 1, inputs
        )
        keys = np.array([term.column + slants[list(term.inputs)].sum() for term in self.whole.terms])
        if bounds.max_error is None or (bounds.mean_error is not None and random.random() < 0.5):
            rarer = np.minimum(self.values.mean(axis=1), 1 - self.values.mean(axis=1))
            keys += np.log2(rarer + 1e-30) / 2
        return np.argsort(keys + random.normal(0, spreads[1], len(keys))).tolist()

    def _room(self, terms: Sequence[Term]) -> tuple[int, int]:
        """The least and the greatest that can be added to the constant, with no risk of overflow."""
        (low, high), lowest = _extent(terms), self.result.lowest - self.whole.constant
        return lowest - low, lowest + self.result.span - high

    def _cuts(self, order: Sequence[int], count: int, bounds: Bounds) -> list[Polynomial]:
        """The polynomial without the first terms of an order."""
        dropped, kept = order[:count], [self.whole.terms[at] for at in sorted(order[count:])]
        extent = _extent([self.whole.terms[at] for at in dropped])
        return self._with_constants(kept, extent, self.weights[dropped] @ self.values[dropped], bounds)

    def _with_constants(
        self, terms: list[Term], extent: tuple[int, int], lost: Array, bounds: Bounds
    ) -> list[Polynomial]:
        """The terms with each round constant that is near enough to what they lack: `lost` on the typical rows.

        The cheapest comes first.
        """
        (low, high), room = extent, self._room(terms) if self.has_room else extent
        reach = high - low if bounds.max_error is None else bounds.max_error
        least, greatest = max(high - reach, low, room[0]), min(low + reach, high, room[1])
        centre = (low + high) // 2 if bounds[1:] == (None, None) else int(np.median(lost))
        if bounds.error_rate is not None:
            levels, counts = np.unique(lost, return_counts=True)
            centre = int(levels[counts.argmax()])
        centre = min(max(centre, least), greatest)
        offset = self.whole.constant + _extent(terms)[0]
        rounded = [
            ((middle + offset >> at) + up << at) - offset
            for middle in (centre, least, greatest)[: 3 if bounds[1:] == (None, None) else 1]
            for at in range(abs(high - low).bit_length() + 1)
            for up in (0, 1)
        ]
        self.work += 500_000
        cuts = [
            Polynomial(terms, self.whole.constant + constant, max(constant - low, high - constant))
            for constant in dict.fromkeys(rounded)
            if least <= constant <= greatest
            and (bounds.mean_error is None or np.abs(lost - constant).mean() <= bounds.mean_error)
            and (bounds.error_rate is None or (lost != constant).mean() <= bounds.error_rate)
        ]
        heights = np.bincount([term.column for term in terms], minlength=_WIDEST)[:_WIDEST]
        shift = offset - self.whole.constant
        return sorted(
            cuts, key=lambda cut: (adder_gates(heights, (cut.constant + shift) % 2**_WIDEST), cut.worst)
        )

    def _compensated(
        self, random: np.random.Generator, dropped: Sequence[int], bounds: Bounds, effort: int
    ) -> list[Polynomial]:
        """A truncation after `anneal_terms`; nothing if too many inputs would have to be listed."""
        exact, edge = self.whole.terms, max(self.whole.terms[at].column for at in dropped)
        light = [at for at, term in enumerate(exact) if term.column <= edge + TERMS.above]
        listed = _cover([exact[at] for at in light]) * (bounds.max_error is not None)
        if len(listed) > TERMS.most_listed:
            return []
        inputs = sorted({number for at in light for number in exact[at].inputs})
        slots = [*exact, *(Term(ABSENT, (number,), False) for number in inputs)]
        movable = [at for at in light if exact[at].column >= edge - TERMS.below] + [
            *range(len(exact), len(slots))
        ]
        terms = self._sum(random, slots, np.array(movable), listed, edge, bounds)
        for at in dropped:
            count_term(terms, at, -1)
            terms.slots[at, COLUMN] = ABSENT
        terms.best[:], cost = terms.slots, 150 + len(terms.lows) + len(terms.lost)
        anneal_terms(terms, effort // cost)
        self.work += effort
        for at in movable:
            count_term(terms, at, -1)
            terms.slots[at] = terms.best[at]
            count_term(terms, at, 1)
        chosen = zip(slots, terms.slots[:, COLUMN].tolist(), terms.slots[:, SIGN].tolist())
        kept = [Term(column, term.inputs, sign < 0) for term, column, sign in chosen if column != ABSENT]
        extent = _extent(
            [
                *_surplus(exact, kept),
                *(one._replace(negative=not one.negative) for one in _surplus(kept, exact)),
            ]
        )
        extent = (int(terms.lows.min()), int(terms.highs.max())) if len(terms.lows) else extent
        return self._with_constants(kept, extent, terms.lost.astype(float), bounds)

    def _sum(
        self,
        random: np.random.Generator,
        slots: list[Term],
        movable: Array,
        listed: list[int],
        edge: int,
        bounds: Bounds,
    ) -> Sum:
        """The exact sum, in which nothing is lost yet."""
        rows = [
            [
                column,
                1 - 2 * negative,
                column,
                sum(1 << listed.index(number) for number in inputs if number in listed),
                next((1 + number for number in inputs if number not in listed), 0),
                len(inputs) - 1,
            ]
            for column, inputs, negative in slots
        ]
        count = (bounds.max_error is not None) << len(listed)
        bits = self.bits[:, : self.bits.shape[1] * (bounds.mean_error is not None)]
        return Sum(
            rng=new_rng(int(random.integers(1 << 62))),
            slots=np.array(rows),
            movable=movable,
            edge=edge,
            heights=np.bincount(
                [term.column for term in self.whole.terms], minlength=len(self.result.places)
            ),
            products=sum(len(term.inputs) - 1 for term in self.whole.terms),
            room=np.array(self._room(self.whole.terms) if self.has_room else (-_FAR, _FAR)),
            offset=self.whole.constant + _extent(self.whole.terms)[0],
            constants=np.zeros(2, np.int64),
            amounts=np.zeros((1 + len(bits), count), np.int64),
            lows=np.zeros(count, np.int64),
            highs=np.zeros(count, np.int64),
            values=np.array([product_of(bits, term) for term in slots]),
            lost=np.zeros(bits.shape[1], np.int64),
            max_error=min(bounds.max_error or 0, _FAR),
            mean_error=(bounds.mean_error or 0) * TERMS.margin,
            best=np.array(rows),
            undo=np.zeros((TERMS.changes, 3), np.int64),
        )


def _surplus(terms: Sequence[Term], others: Sequence[Term]) -> list[Term]:
    return list((Counter(terms) - Counter(others)).elements())


def _cover(terms: Sequence[Term]) -> list[int]:
    """Inputs of which every product has one. Taking the first of each is best for a product of two operands."""
    return sorted({term.inputs[0] for term in terms if len(term.inputs) == 2})
