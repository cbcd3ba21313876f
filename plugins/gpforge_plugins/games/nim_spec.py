"""A Nim player: what its exports must do, and a game against it."""

import itertools
import random
from collections.abc import Callable, Sequence
from functools import cache

from gpforge.plugin import Ask, Driver, Program, Specification, Verdict
from gpforge_plugins.exporters.drivers import built_in_driver
from gpforge_plugins.games import nim_rules as rules

_QUESTIONS = 3000


class NimSpec(Specification):
    """`data` holds the starting heaps and max_take."""

    def driver(self, language: str) -> Driver | None:
        return built_in_driver("nim", language, "choose_move", "heaps formula ordered")

    def simplify(self, program: Program) -> Program:
        from gpforge_plugins.formulas.simplify.rewriting import simplify

        return simplify(program, len(self.inputs), lambda _: True)

    def is_losing(self, program: Program) -> Callable[[Sequence[int]], bool]:
        """The formula's verdict on heaps in the order given."""
        fixed = [len(self.data["heaps"]), self.data["max_take"]]
        return cache(lambda heaps: program.evaluate([*heaps, *fixed])[0] == 0)

    def strategy(self, program: Program) -> Callable[[Sequence[int]], tuple[int, int]]:
        """The first move to a position where the formula is 0; else one object from the largest heap."""
        is_losing = self.is_losing(program)

        def choose(heaps: Sequence[int]) -> tuple[int, int]:
            moves = rules.moves(heaps, self.data["max_take"])
            good = ((heap, take) for heap, take, after in moves if is_losing(rules.descending(after)))
            return next(good, (list(heaps).index(max(heaps)), 1))

        return choose

    def _questions(self, largest: int) -> list[rules.Position]:
        """The start's whole game tree as far as there is room, and a sample of the checked range."""
        start, draw = self.data["heaps"], random.Random(0)
        small = itertools.islice(itertools.product(*(range(size + 1) for size in start)), _QUESTIONS)
        large = (tuple(draw.randint(0, largest) for _ in start) for _ in range(_QUESTIONS // 3))
        return [heaps for heaps in dict.fromkeys([*small, *large]) if any(heaps)]

    def check(self, program: Program, ask: Ask) -> Verdict:
        """Who wins is worked out backwards from the end of the game, not taken from the formula."""
        table = rules.positions(tuple(self.data["heaps"]), self.data["max_take"])
        lost = [False] * (len(table.heaps) + 1)
        for at, following in enumerate(table.moves):
            lost[at] = not any(map(lost.__getitem__, following.tolist()))
        is_lost = dict(zip(map(tuple, table.heaps.tolist()), lost))
        questions, choose = self._questions(table.largest), self.strategy(program)
        answers = ask(questions)
        for heaps, answer in itertools.zip_longest(questions, answers):
            heap, take = choose(heaps)
            if answer != [heap, take]:
                return Verdict(
                    False, f"on the heaps {heaps} its move is {answer}, and the model's is {[heap, take]}"
                )
            after = rules.descending([size - take * (at == heap) for at, size in enumerate(heaps)])
            if not is_lost[rules.descending(heaps)] and not is_lost[after]:
                return Verdict(
                    False, f"the heaps {heaps} can be won, and taking {take} from heap {heap} loses"
                )
        message = (
            f"on {len(questions):,} positions with heaps up to {table.largest} it moves as the model does"
        )
        return Verdict(True, f"{message}, and wins every one that can be won", len(questions))

    def play(self, program: Program, ask: Callable[[str], str], say: Callable[[str], None]) -> None:
        heaps, limit = tuple(self.data["heaps"]), self.data["max_take"]
        choose, my_turn = self.strategy(program), False
        amount = f"up to {limit}" if limit else "any number of"
        say(f"Take {amount} objects from one heap; whoever takes the last one wins.")
        say("Give the heap and how many, such as '1 2', or q to stop.")
        while following := {(heap + 1, take): after for heap, take, after in rules.moves(heaps, limit)}:
            if my_turn:
                heap, take = choose(heaps)
                say(f"I take {take} from heap {heap + 1}.")
                heaps, my_turn = following[heap + 1, take], False
                continue
            say("".join(f"\n  heap {n}: {'o ' * size}({size})" for n, size in enumerate(heaps, 1)) + "\n")
            words = ask("Your move: ").replace(",", " ").lower().split()
            if words in (["q"], ["quit"]):
                return
            move = next((move for move in following if words == list(map(str, move))), None)
            if move is None:
                say("That is not a legal move.")
            else:
                heaps, my_turn = following[move], True
        say("You win." if my_turn else "I win.")
