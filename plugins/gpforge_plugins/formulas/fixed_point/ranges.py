"""Range analysis: bounds on every operation, over boxes that together cover the inputs' ranges."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point.curves import Curve, Profile
from gpforge_plugins.formulas.fixed_point.expression import Expression, text
from gpforge_plugins.formulas.fixed_point.intervals import Interval
from gpforge_plugins.formulas.fixed_point.operations import Graph, Operation
from gpforge_plugins.formulas.fixed_point.tuning import TUNING

Bounds = dict[Operation, Interval]


class Ranges:
    """A set of boxes is an Interval of two (inputs, boxes) arrays.

    Interval arithmetic forgets that two operands move together. Small boxes lose less by that, so boxes
    are halved where the bounds are loosest (branch and bound).
    """

    def __init__(
        self,
        graph: Graph,
        whole: Interval,
        indicators: Sequence[bool],
        points: Array,
        names: Mapping[Expression, str],
    ) -> None:
        self.graph, self._names, self._indicators = graph, names, np.array(indicators)
        self._whole = Interval(whole.low[:, None], whole.high[:, None])
        self.limits: Bounds = {}
        """Each operation's bounds over all of the ranges."""
        self.profiles: dict[Operation, Profile] = {}
        seen: Bounds = {}
        for each in graph.operations:
            if each.curve:
                self.profiles[each] = self._profile(each, each.curve, _taken(each.args[0], seen))
            seen[each] = self._enclose(each, seen, Interval(points, points))
            if each.curve:
                seen[each] = Interval(*[each.curve(seen[each.args[0]].low)] * 2)
            self.limits[each] = self._enclose(each, self.limits, self._whole).hull()
            if not np.isfinite(self.limits[each].width):
                raise InputError(
                    f"{text(each.expression, names)} is too large, or undefined, in the inputs' ranges"
                )
        boxes = self._halved(graph.operations, self._sensitivity, TUNING.error_rounds, TUNING.boxes_a_round)
        self.boxes = self._bounds(graph.operations, boxes)
        """Each operation's bounds on each of the boxes that the error analysis uses."""
        self.limits = {each: bounds.hull() for each, bounds in self.boxes.items()}

    def _enclose(self, operation: Operation, bounds: Bounds, boxes: Interval) -> Interval:
        args = [bounds[arg] for arg in operation.args]
        if operation.kind == "input":
            found = Interval(*(side[operation.expression.value] for side in boxes))
        elif operation.curve:
            found = self.profiles[operation].values(Interval(*np.atleast_1d(*args[0])))
        else:
            zeros = np.zeros(boxes.low.shape[1])
            found = Interval(*(end + zeros for end in operation.expression.enclose(args)))
        return found.within(self.limits[operation]) if operation in self.limits else found

    def _bounds(self, operations: Sequence[Operation], boxes: Interval) -> Bounds:
        bounds: Bounds = {}
        for each in operations:
            bounds[each] = self._enclose(each, bounds, boxes)
        return bounds

    def _profile(self, operation: Operation, curve: Curve, seen: Interval) -> Profile:
        """The curve's profile, over a range that is tightened to near what its argument was `seen` to take."""
        (argument,) = operation.args
        self._tighten(argument, seen, Interval(*(_margin(curve, seen, side) for side in (-1, 1))), 1)
        profile = Profile(curve, self.limits[argument])
        if profile.pole is not None and (reached := Profile(curve, seen)).pole is not None:
            raise InputError(
                f"{self._pole(curve, reached.pole)}, which is in range; narrow the inputs with --range"
            )
        if profile.pole is not None:
            margins = Interval(*(_margin(curve, seen, side) * 1.9 for side in (-1, 1)))
            self._tighten(argument, seen, margins, TUNING.pole_effort)
            profile = Profile(curve, self.limits[argument])
        if profile.pole is not None:
            doubt = "and that could not be ruled out in the inputs' ranges"
            raise InputError(f"{self._pole(curve, profile.pole)}, {doubt}; narrow them with --range")
        return profile

    def _pole(self, curve: Curve, place: float) -> str:
        formula, argument = (text(each, self._names) for each in (curve.expression, curve.argument))
        return f"{formula} has a pole where {argument} is {place:.6g}"

    def _tighten(self, operation: Operation, seen: Interval, margins: Interval, effort: int) -> None:
        def excess(bounds: Bounds) -> Array:
            low, high = bounds[operation]
            return np.maximum(seen.low - margins.low - low, 0) + np.maximum(
                high - seen.high - margins.high, 0
            )

        known, needed = self.limits.pop(operation), self.graph.before([operation])
        boxes = self._halved(needed, excess, TUNING.range_rounds * effort, TUNING.boxes_a_round * effort)
        self.limits[operation] = self._bounds(needed, boxes)[operation].within(known).hull()

    def _sensitivity(self, bounds: Bounds) -> Array:
        """The outputs' relative error on each box, if each operation erred by the same small share of its size."""
        errors: dict[Operation, Array] = {}
        for each, own in bounds.items():
            passed = self.passed_on(each, bounds, errors) if each.args else []
            errors[each] = sum(passed, np.full_like(own.low, 2.0**-24 * self.limits[each].magnitude))
        return sum(
            (errors[each] / (self.limits[each].magnitude or 1) for each in self.graph.outputs), np.zeros(1)
        )

    def passed_on(
        self, operation: Operation, bounds: Bounds, errors: Mapping[Operation, Array]
    ) -> list[Array]:
        """For each argument, the most by which its error moves the operation's exact result, on each box.

        The outcome of a comparison is taken to be right.
        """
        args, given = [bounds[arg] for arg in operation.args], [errors[arg] for arg in operation.args]
        match operation.kind:
            case "sum":
                return [abs(own) * error for own, error in zip(operation.expression.value[1:], given)]
            case "product":
                return [(args[1].magnitude + given[1]) * given[0], args[0].magnitude * given[1]]
            case "curve":
                reached = Interval(args[0].low - given[0], args[0].high + given[0])
                if operation.args[0].kind == "input":  # It saturates.
                    reached = reached.within(self.limits[operation.args[0]])
                return [self.profiles[operation].change(reached, given[0])]
            case "above" | "test":
                return [0 * given[0]]
            case "min" | "max" | "select":
                share = np.maximum(*given[-2:]) / np.maximum(given[-2] + given[-1], 1e-300)
                return [share * error for error in given]
        return given

    def _halved(
        self, operations: Sequence[Operation], score: Callable[[Bounds], Array], rounds: int, each_round: int
    ) -> Interval:
        """Boxes, after halving those with the highest scores along the input that lowers them the most."""

        def scored(boxes: Interval) -> Array:
            return np.fmin(score(self._bounds(operations, boxes)), 1e300)

        boxes, inputs = self._whole, [each.expression.value for each in operations if each.kind == "input"]
        scores = scored(boxes)
        for _ in range(rounds * bool(inputs)):
            worst = np.argsort(-scores, kind="stable")[: min(each_round, np.count_nonzero(scores))]
            if not len(worst):
                break
            parents = Interval(*(side[:, worst] for side in boxes))
            halves = self._halves(parents, inputs)
            trials = scored(Interval(*(side.reshape(len(side), -1) for side in halves))).reshape(
                2, len(inputs), -1
            )
            shares = np.nan_to_num(parents.width / self._whole.width)[inputs]
            best, all_ = np.argmin(trials.sum(axis=0) * (1 - 0.02 * shares), axis=0), np.arange(len(worst))
            chosen = [side[:, :, best, all_].reshape(len(side), -1) for side in halves]
            boxes = Interval(
                *(np.hstack([np.delete(old, worst, axis=1), new]) for old, new in zip(boxes, chosen))
            )
            scores = np.concatenate([np.delete(scores, worst), trials[:, best, all_].ravel()])
        return boxes

    def _halves(self, boxes: Interval, inputs: Sequence[int]) -> Interval:
        """(inputs, 2, len(inputs), boxes): both halves of each box, along each of the given inputs."""
        low, high = (np.tile(side[:, None, None, :], (1, 2, len(inputs), 1)) for side in boxes)
        for place, number in enumerate(inputs):
            ends = boxes.low[number], boxes.high[number]
            middles = ends if self._indicators[number] else [ends[0] / 2 + ends[1] / 2] * 2
            high[number, 0, place], low[number, 1, place] = middles
        return Interval(low, high)


def _taken(operation: Operation, seen: Bounds) -> Interval:
    """Values that an operation does take. If it was seen on both sides of a kink, it passes through that."""
    if operation.kind in ("abs", "fold"):
        return operation.expression.enclose([seen[operation.args[0]].hull()]).hull()
    return seen[operation].hull()


def _margin(curve: Curve, seen: Interval, side: int) -> float:
    """How far the argument's bound may lie beyond what was seen on one side: half-way to any pole at most."""
    end, distances = seen.high if side > 0 else seen.low, seen.width * 2.0 ** -np.arange(2.0, 50.0)
    stretch = Interval(np.minimum(end, end + side * distances), np.maximum(end, end + side * distances))
    is_clear = np.isfinite(curve.enclose(stretch)[0].width)
    return float(distances[is_clear.argmax()]) / 2 + seen.magnitude * 2.0**-40 * bool(is_clear[0])
