"""Sums of products: Minato and Morreale's irredundant cover, flat or factored."""

from collections import Counter
from collections.abc import Sequence

from gpforge_plugins.circuits.decompose.diagrams import TooLarge
from gpforge_plugins.circuits.decompose.support import Function
from gpforge_plugins.circuits.network.truth_table import all_rows
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig

Product = frozenset[int]


class Covers:
    """A flat cover is shallow, and a factored one is small."""

    def __init__(self, xaig: Xaig, signals: Sequence[int], factored: bool, limit: float) -> None:
        self.xaig, self.signals, self.factored, self.limit = xaig, signals, factored, limit
        self.products = 0

    def build(self, function: Function) -> int:
        covers = [self._cover(*sides, len(self.signals))[0] for sides in (function, function[::-1])]
        inverted = sum(map(len, covers[1])) < sum(map(len, covers[0]))
        return self._sum(covers[inverted]) ^ inverted

    def _cover(self, on: int, off: int, count: int) -> tuple[list[Product], int]:
        """Products over the first `count` variables, and the rows that they cover."""
        if not on:
            return [], 0
        if not off:
            self.products += 1
            if self.products > 2 * self.limit:
                raise TooLarge
            return [frozenset()], all_rows(count)
        half, lower, x = 1 << (count - 1), all_rows(count - 1), self.signals[count - 1]
        on0, off0, on1, off1 = on & lower, off & lower, on >> half, off >> half
        low, low_rows = self._cover(on0 & off1, off0, count - 1)
        high, high_rows = self._cover(on1 & off0, off1, count - 1)
        both, both_rows = self._cover(on0 & ~low_rows | on1 & ~high_rows, off0 | off1, count - 1)
        products = [*(p | {x ^ 1} for p in low), *(p | {x} for p in high), *both]
        return products, low_rows | both_rows | (high_rows | both_rows) << half

    def _sum(self, products: list[Product]) -> int:
        xaig, terms = self.xaig, []
        while self.factored and (common := Counter(x for p in products for x in sorted(p)).most_common(1)):
            literal, uses = common[0]
            if uses < 2:
                break
            terms.append(xaig.and_(literal, self._sum([p - {literal} for p in products if literal in p])))
            products = [p for p in products if literal not in p]
        return xaig.tree(xaig.or_, [*terms, *(xaig.tree(xaig.and_, p, TRUE) for p in products)], FALSE)
