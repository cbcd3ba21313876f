"""One output's search, and the reviews at which it learns what noise to expect.

The kernels fit under fixed weights. A review judges the best formulas so far, each under the noise that suits it,
takes the weights of the winner's noise, and scores the front again. In a large table, the search also looks
for rows of a rare regime (`regimes.py`), which take the places of some rows of its sample.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpforge.kernels import Array, Rng, Struct, new_rng
from gpforge.plugin import Program
from gpforge_plugins.algorithms.states import gather, scatter
from gpforge_plugins.formulas.search import families
from gpforge_plugins.formulas.search.expansions import short_sums
from gpforge_plugins.formulas.search.groups import bent_products
from gpforge_plugins.formulas.search.judge import Judge, Judged
from gpforge_plugins.formulas.search.population import Archive, Population, admit, archive, work
from gpforge_plugins.formulas.search.regimes import gated
from gpforge_plugins.formulas.search.workspace import Workspace
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.baseline import linear_program
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_SEEDS = 8
_RIVALS, _RIVALS_IF_LARGE, _LARGE = 8, 2, 500
"""The formulas that a review judges; fewer in a table with more rows than `_LARGE`."""
_WITH_FAMILIES, _BEYOND_FAMILIES = 4, 25
"""The families are tried again at so many reviews, until the winner has so many rows of code."""
_WITHOUT_OUTLIERS = (0, 2)
"""After these reviews every row counts in full, since what a poor formula calls outliers may be the signal."""
_FEW = 0.01
"""The same goes whenever a formula that is too long for a law has more than this share of outliers."""
_WITH_SUMS = (5, 3)
"""The review that tries `short_sums`, which are slow: on an island that seeks a law, and on one that predicts."""
_GUEST_PLACES, _GUESTS_AT_ONCE = 8, 64
"""One place in so many of the sample is open to rows of rare regimes, and so many may come at a time."""
_PULL = 0.4
"""The missed guests' squares are those of all the noise, times this, times the root of their distance in deviations."""
_CLOSE = 10.0
"""A formula within this many nats of the best is a candidate, even if a smaller one fits better."""


class Weighting(Struct):
    """What the last review decided."""

    roots: Array
    """The square root of each row's weight."""
    champion: Archive
    """One slot, with the formula that won."""


class Output:
    """The population for one output, with its weights."""

    def __init__(self, task: FitTask, space: Workspace, rng: Rng, number: int, members: int) -> None:
        self.space, self.rng, self.number = space, rng, number
        max_size, length = space.tape.settings.max_size, len(space.tree.code) // 2
        self.task, self.sample = task, space.rows
        self.guests = np.zeros(0, np.int64)
        """The numbers of the training rows that were brought into the sample."""
        self.rows, self.judge = space.rows, Judge(task, space.rows, number, max_size)
        self.starts = [task.start.with_outputs([task.start.outputs[number]]).pruned()] if task.start else []
        self.weighting = Weighting(roots=self.judge.models.roots.copy(), champion=archive(1, length))
        self.population = self._population(members)

    def _population(self, members: int) -> Population:
        max_size, length = self.space.tape.settings.max_size, len(self.space.tree.code) // 2
        return Population(
            members=archive(members, length),
            records=np.full(members, np.inf),
            stalls=np.zeros(members, np.int64),
            limits=np.full(members, max_size),
            temperatures=np.zeros(members),
            samples=np.zeros((members, 2), np.int64),
            front=archive(max_size + 1, length),
            seeds=archive(_SEEDS, length),
        )

    def aim(self) -> None:
        """Turn the workspace, which all outputs share, to this one."""
        if self.space.rows is not self.rows:
            self.space.use(self.rows)
        self.space.aim(self.number, self.weighting.roots)

    def compile(self) -> None:
        """Load every kernel, so that none is compiled on the clock. The search stays as it was."""
        rng, tape = new_rng(0, 0), self.space.tape
        self.space.load(linear_program(np.ones((1, 1))))
        self.judge.judge(self.space.code(), 1)
        admit(rng, self.space.fit, self._population(1))
        work(rng, self.space.fit, self.population, 0)
        tape.work = 0

    def least_nats(self) -> float:
        """The front's shortest description, with the part that depends on the weights."""
        return float(self.population.front.nats.min() - np.log(self.weighting.roots).sum())

    def review(self, count: int, predicts: bool) -> None:
        """Hold the review that has `count` before it. With `predicts`, long formulas get plain weights."""
        models, y = self.judge.models, self.judge.y
        learns = self.space.tape.loss == losses.SQUARED
        if count == 0:
            self._reweigh(models.roots, True)
            if learns and len(models.models) > 1 and max((y > 0).mean(), (y < 0).mean()) > 0.9:
                self._crown()
                self._reweigh(models.roots / np.hypot(y, np.quantile(np.abs(y[y != 0]), 0.02)), True)
        if learns and count == _WITH_SUMS[predicts] and not self.population.exact_size:
            self._try(short_sums(self.rows.x, y, self._shares(), self.space.functions, count))
        if not learns or self.population.exact_size or (winner := self._crown()) is None:
            return
        if predicts and (plain := self.judge.for_prediction(winner)):
            winner = plain.judge(winner.code, 2, 4) or winner
        roots = winner.noise.roots if count in _WITHOUT_OUTLIERS else self._roots_about(winner)
        if np.ptp(np.log(roots / self.weighting.roots)) > 0.3:
            self._reweigh(roots, count < _WITH_FAMILIES and len(winner.code) < _BEYOND_FAMILIES)
        else:
            self.admit(codes_of(self.weighting.champion))

    def _roots_about(self, winner: Judged) -> Array:
        """The weights to search under. Missed guests share one pull, however many they are."""
        noise, residuals = winner.noise, self.judge.y - winner.values
        missed = np.intersect1d(noise.outliers, self._places())
        is_long = winner.price > self.space.tape.prior.longest_law
        is_misfit = is_long and len(noise.outliers) - len(missed) > self.rows.size * _FEW
        roots = noise.roots.copy() if is_misfit else noise.searching_roots(residuals)
        if len(missed):
            misses = np.abs(noise.roots * residuals)[missed]
            shares = 1 / np.maximum(misses, np.quantile(misses, 0.75))
            squares = _PULL * (np.median(misses) / noise.scale) ** 0.5
            pull = noise.scale * (squares * self.rows.size) ** 0.5 / np.linalg.norm(shares * misses)
            roots[missed] = noise.roots[missed] * np.minimum(pull * shares, 1.0)
        return roots

    def look(self, most: int) -> bool:
        """Bring in what the best formula misses of a rare regime, among `most` rows. Return whether it did."""
        if (winner := self._crown()) is None:
            return False
        train = self.task.data.train
        missed = self.judge.missed(winner, Rows(*(part[..., :most] for part in train)))
        if len(missed) and most < train.size:
            missed = self.judge.missed(winner, train)
        fresh = np.setdiff1d(missed[missed >= self.sample.size], self.guests)[:_GUESTS_AT_ONCE]
        if not len(fresh):
            if len(self.guests) and not self.population.exact_size:
                self._reweigh(self._roots_about(winner), False)
            return False
        is_missed = np.isin(self._places(), winner.noise.outliers)
        staying = [self.guests[~is_missed], self.guests[is_missed][: _GUESTS_AT_ONCE - len(fresh)]]
        self._seat(np.concatenate([*staying, fresh])[-self.sample.size // _GUEST_PLACES :])
        judged = self.judge.judge(winner.code, 0)
        self._reweigh(self._roots_about(judged) if judged else self.judge.models.roots, False)
        self._try(gated(self.space.program(winner.code), train.take(missed), train.x, self.number))
        return True

    def _places(self) -> Array:
        """Where the guests are. They are spread out, so that a member's stretch of the rows has some."""
        places = np.arange(self.sample.size // _GUEST_PLACES) * _GUEST_PLACES
        return np.random.default_rng(0).permutation(places)[: len(self.guests)]

    def _seat(self, guests: Array) -> None:
        self.guests, numbers = guests, np.arange(self.sample.size)
        numbers[self._places()] = guests
        self.rows = self.task.data.train.take(numbers) if len(guests) else self.sample
        self.judge = Judge(self.task, self.rows, self.number, self.space.tape.settings.max_size)

    def _try(self, programs: Iterable[Program]) -> None:
        with np.errstate(all="ignore"):
            self.admit(self._codes(filter(self.space.allows, programs)))

    def _shares(self) -> Array:
        return (self.weighting.roots / self.weighting.roots.max()) ** 2

    def admit(self, codes: Iterable[Array]) -> list[tuple[float, Array]]:
        """Offer trees to the front. Return each one's nats and code, after fitting and trimming."""
        self.aim()
        results = []
        for code in codes:
            self.space.put(code)
            results.append((admit(self.rng, self.space.fit, self.population), self.space.code()))
        return results

    def _crown(self) -> Judged | None:
        front, champion = self.population.front, self.weighting.champion
        most = _RIVALS if self.space.tape.rows <= _LARGE else _RIVALS_IF_LARGE
        sizes = sorted(self.sizes(), key=lambda size: front.nats[size])
        smaller = [size for size in sizes[most // 2 :] if size < sizes[0]]
        codes = [
            *codes_of(champion),
            *(code_at(front, size) for size in (sizes[: most // 2] + smaller)[:most]),
        ]
        judged = filter(None, (self.judge.judge(code, 3, 4) for code in codes))
        winner = min(judged, key=lambda each: each.nats, default=None)
        if winner is not None:
            _put(champion, 0, winner.code)
        return winner

    def _reweigh(self, roots: Array, with_families: bool) -> None:
        pop, self.weighting.roots[:] = self.population, roots
        earlier = [*codes_of(self.weighting.champion), *codes_of(pop.front)]
        pop.front.lengths[:], pop.front.losses[:], pop.front.nats[:] = 0, np.inf, np.inf
        pop.members.nats[:], pop.records[:], pop.exact_size = np.inf, np.inf, 0
        self.admit(earlier)
        if with_families:
            with np.errstate(all="ignore"):
                basics, groups = self._codes(self._basics()), [self._codes(each) for each in self._families()]
            self.admit(basics)
            best = [min(self.admit(codes), key=lambda each: each[0]) for codes in groups if codes]
            for slot, code in enumerate([*basics, *(code for nats, code in best if nats < np.inf)]):
                _put(pop.seeds, slot, code)

    def _codes(self, programs: Iterable[Program]) -> list[Array]:
        return [self.space.code() for program in programs if self.space.load(program, frozen=False)]

    def _basics(self) -> Iterator[Program]:
        """A constant, the linear model, and the user's formula."""
        tape, y = self.space.tape, self.judge.y
        logistic, most = tape.loss == losses.LOGISTIC, (tape.settings.max_size - 2) // 3
        yield linear_program(np.array([[0.0 if logistic else np.median(y)]]))
        yield families.linear(self.rows.x, y, self._shares(), logistic, most)
        yield from self.starts

    def _families(self) -> list[Iterable[Program]]:
        """In groups, the best of each of which becomes a seed."""
        if self.space.tape.loss == losses.LOGISTIC:
            return []
        rows = self.rows.x, self.judge.y, self._shares()
        products = families.products(*rows, False), families.products(*rows, True)
        groups = *products, families.curves(*rows), bent_products(*rows), families.root_of_squares(*rows)
        return [filter(self.space.allows, group) for group in groups]

    def sizes(self) -> list[int]:
        """The sizes at which the front fits better than at every smaller one, or is close to its best."""
        front = self.population.front
        is_record = front.losses[1:] < np.minimum.accumulate(front.losses)[:-1]
        return (1 + np.flatnonzero(is_record | (front.nats[1:] < front.nats.min() + _CLOSE))).tolist()

    def _parts(self) -> dict[str, Struct]:
        pop, weighting = self.population, self.weighting
        parts = {"population": pop, "members": pop.members, "front": pop.front, "seeds": pop.seeds}
        parts |= {"weighting": weighting, "champion": weighting.champion}
        return {f"{name}{self.number}": part for name, part in parts.items()}

    def state(self) -> dict[str, Any]:
        """All that has changed, by name."""
        return gather(self._parts()) | (
            {f"guests{self.number}": self.guests.copy()} if len(self.guests) else {}
        )

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from `state`. One from before there were reviews gives its formulas, which are scored anew."""
        pop, k = self.population, self.number
        if f"flock{k}.steps" not in state:
            scatter(self._parts(), state)
            if len(guests := np.array(state.get(f"guests{k}", ()), np.int64)) or len(self.guests):
                self._seat(guests)
            return
        for name, part in ((f"walkers{k}", pop.members), (f"front{k}", pop.front)):
            for slot, length in enumerate(state[f"{name}.lengths"]):
                _put(part, slot, state[f"{name}.codes"][slot, :length])
        pop.restore({field: state[f"flock{k}.{field}"] for field in ("steps", "turn", "limits")})
        self.review(0, False)


def code_at(source: Archive, slot: int) -> Array:
    """A copy of the code in one slot."""
    return source.codes[slot, : source.lengths[slot]].copy()


def codes_of(source: Archive) -> list[Array]:
    """Copies of all the trees in an archive."""
    return [code_at(source, slot) for slot in np.flatnonzero(source.lengths).tolist()]


def _put(target: Archive, slot: int, code: Array) -> None:
    target.codes[slot, : len(code)], target.lengths[slot] = code, len(code)
