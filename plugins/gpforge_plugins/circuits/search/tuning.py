"""The tuned numbers of the search on whole truth tables. Work is in units of about a nanosecond."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """How trials are chosen, and how moves are made."""

    generation: int = 6_000_000  # The work in a generation.
    find: int = 3  # Generations that MEP gets, whatever the budget, so that a run can be extended.
    forced_find: int = 50  # The same with --start random.
    meetings_apart: int = 100  # Generations between two offers to the next island.

    capacity: int = 12  # Circuits on an island.
    promise: float = 0.25  # The share by which a new circuit is expected to shrink.
    fading: float = 0.6  # What is left of that promise after each trial.
    fatigue: float = 0.004  # What each trial without gain adds to a circuit's expected size.
    noise: float = 0.02  # The spread of that expectation, when a circuit is chosen.

    fresh_share: float = 0.15  # Of the work, for new starts.
    draw_work: int = 500  # For choosing among decompositions, times the gates of the smallest squared.
    few_gates: int = 120  # The gates that do not count for that: small circuits need variety more.
    most_draws: int = 6  # The most decompositions to choose among.
    textbook_rate: float = 0.3  # Of new starts, those from the textbook circuit, where there is one.
    crossover_rate: float = 0.05  # Of trials, those on a cross of two circuits.
    draft_rate: float = 0.1  # Where inverters cost, the trials that make them free for a while.
    first_moves: int = 200  # Moves for each gate in a circuit's first trial.
    growth: float = 2.5  # Each trial is so many times as long as the one before.
    most_moves: int = 8000  # Moves for each gate in the longest trial.
    patching_moves: int = 100  # Moves for each gate between two patches.
    patching_heat: float = 0.15  # The heat of those moves.
    first_heat: float = 0.6  # About what a new circuit's first trial begins with.
    many_gates: int = 400  # A start with more has too few moves for each gate to recover from that heat,
    gentle_heat: float = 0.3  # and begins with this one.
    heats: tuple[float, float] = (0.08, 0.95)  # The least and the most heat that a trial begins with.
    heat_drift: float = 0.35  # The spread of its logarithm, about the last heat that gained.
    cooling: float = 0.2  # A trial's last heat, over its first.
    quench: int = 10  # Moves without heat, for each node allowed, after three times as many with it.

    sampled_blocks: int = 8  # A table of at least so many blocks of 512 rows is annealed on a sample.
    sample_blocks: int = 16  # The most blocks in a sample, which never has over half of the rows.
    random_rows: int = 256  # The rows of a sample that no counterexample replaces.
    longest_burst: int = 20  # The most work between two checks on all rows, over that of a check.

    level_price: int = 3  # The extra gates allowed for shortening a path that is too deep.
    one_gate_first: float = 0.6  # How often a single gate is tried before a longer chain.
    lean: float = 0.6  # How often a proposal is dropped when a shorter one would do.
    pair_tries: int = 20  # Divisors tried as the first input of an AND gate.
    xor_tries: int = 3  # Divisors of one hash bucket tried as the second input of an XOR gate.
    tournament: int = 6  # Divisors among which the best is taken as the input of an outer AND gate.
    xor_share: float = 0.3  # How often the outer gate of a chain is an XOR.
    fork_share: float = 0.4  # How often three gates form a fork, and not a chain.


TUNING = Tuning()
