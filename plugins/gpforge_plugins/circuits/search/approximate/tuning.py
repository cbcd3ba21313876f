"""The tuned numbers of the search for approximate circuits. Work is in units of about a nanosecond."""

from typing import NamedTuple

Range = tuple[float, float]
Choice = tuple[float, float]
"""Two settings, of which the line says when each applies."""


class Tuning(NamedTuple):
    """How starts and trials are chosen."""

    generation: int = 6_000_000  # The work in a generation.
    generations: int = 1200  # The default budget.
    patience: int = 150  # With no budget, generations without gain, besides half the square of the gates.
    meetings_apart: int = 400  # Generations between two offers to the next island.
    guest_age: int = 3  # The age at which a neighbour's circuit joins the population.

    rungs: int = 6  # Tighter bounds that are searched too, for the front.
    front_share: float = 0.1  # Of the work, for those.
    capacity: int = 10  # Circuits on an island.
    fresh_share: float = 0.4  # Of the work, for new starts.
    first_work: int = 300_000  # For each gate, in a circuit's first trial.
    growth: float = 2.0  # Each trial is so many times as long as the one before.
    most_work: int = 8_000_000  # For each gate, in the longest trial.
    promise: float = 0.04  # The share by which a new circuit is expected to shrink further.
    fading: float = 0.6  # What is left of that promise after each trial.
    fatigue: float = 0.004  # What each trial without gain adds to a circuit's expected size.
    noise: float = 0.008  # The spread of that expectation, when a circuit is chosen.
    draft_rate: float = 0.5  # Of new starts that must be mapped, those that are first annealed as gates.

    truncation_rates: Choice = (0.4, 0.95)  # Of new starts, where some results are polynomials, and all.
    top_rates: Choice = (0.4, 0.95)  # Of new starts, those that begin on the top rung, likewise.
    opening_tries: int = 3  # For each rung, truncations that are drawn at first until one passes.
    probe: int = 4096  # The rows on which a truncation's mean is first judged.
    disorders: tuple[float, ...] = (0.01, 0.1, 0.3)  # Spreads of the order of its terms, in columns.
    slant: float = 0.2  # The spread of its lean towards one operand.
    compensation_rate: float = 0.9  # How often its terms are annealed,
    compensation_work: int = 30_000_000  # and for how long.
    spare_terms: float = 0.5  # If not, how often it leaves out all that it can; else one fewer, and so on.
    constants: int = 2  # How many are built: with the constant that seems cheapest, and with others.
    shuffle_rate: float = 0.5  # How often its terms are added in a random order.
    pair_rates: Choice = (0.95, 0.2)  # How often in pairs: for the fewest gates, and for other costs.
    adder_rate: float = 0.7  # How often in the library's full adders,
    inverted_rate: float = 0.8  # and those on inverted bits.
    shallow_rate: float = 0.6  # Under a bound on delay, how often it is built or mapped for speed.

    heats: Range = (0.07, 0.5)  # What a trial of gates begins with.
    term_heats: Range = (1.2, 10.0)  # The same times its gates, for the regular array of a truncation.
    temperatures: Range = (0.1, 0.35)  # The same for cells and LUTs, in areas of a simple gate.
    pressures: Range = (0.04, 0.4)  # The share of its size that a circuit first pays for its whole mean.
    soft_rate: float = 0.6  # Of trials, those that may pass the bound on a mean for a while.
    fines: Range = (0.15, 1.2)  # The share of its size that such a circuit first pays for twice the bound.
    overshoot_rate: float = 0.5  # Of those on new truncations, the ones that begin beyond the bound,
    overshoots: Range = (1.05, 1.5)  # by such a factor.

    most_checked: int = 1 << 17  # Up to so many rows, every check has them all.
    pool: int = 1 << 15  # Past that, checks have so many ordinary rows, and as many extreme ones,
    pool_lessons: int = 64  # and gain so many counterexamples when a circuit fails on the rest.
    cap: int = 64  # There, the worst error is also held to so many times the bound on the mean.
    stint: int = 20_000_000  # The work between two returns to Python, where every check has all rows.
    stints: Range = (0.05, 4.0)  # Elsewhere, its range, in full checks,
    stint_changes: Choice = (0.7, 1.4)  # and its change after a failure and a success.
    wall_margin: float = 0.998  # The share of the limit on a mean that a sample may use.
    proof_work: int = 50_000_000  # What a call of ABC is taken to cost,
    undecided_work: int = 1_500_000_000  # and one that reaches its limit.
    most_undecided: int = 2  # After so many of those in a row, moves keep the function as it is.


class Moves(NamedTuple):
    """How moves are made and checked. Kernels are compiled with these."""

    cooling: float = 0.35  # A trial's last heat, over its first.
    easing: float = 0.3  # The same for its pressure.
    hardening: float = 6.0  # The same for its fine.
    sample: int = 1024  # Of the working rows, those that are a fair sample. The others are counterexamples.
    lessons: int = 4  # Counterexamples taken from one failed check.
    phase: int = 6  # The work of a phase of priced moves, in checks; and about the most of a free one.
    stretch: Choice = (0.85, 1.1)  # A free phase's length changes so after a failure and a success.
    care_rows: Range = (2.0, 200.0)  # How many rows with a price a move must keep right.
    priced_heat: float = 0.4  # How often it may add one more gate, which a lower error must pay for.
    wish_rate: float = 0.5  # How often a priced move also aims to flip rows that would gain.


class Terms(NamedTuple):
    """How the terms of a truncation are annealed. Kernels are compiled with these."""

    above: int = 2  # Columns above the truncation's edge whose terms may change,
    below: int = 4  # and below it.
    most_listed: int = 16  # The most inputs that are enumerated for the worst error.
    changes: int = 3  # The most terms that one move changes.
    drop: float = 0.6  # How often a change leaves out a term that is there.
    shift: float = 0.7  # How often a product is put in any of the three columns about its own.
    negative: float = 0.2  # How often an input by itself is subtracted.
    hot: float = 2.2  # The first temperature, in gates,
    cold: float = 0.5  # and the last.
    slope: float = 2.5  # The gates that a factor of e in the error is worth, over the root of all gates.
    steepness: float = 3.5  # How much more it is worth beyond the bounds.
    constant_gates: int = 4  # What a constant is taken to cost if no round one will do.
    margin: float = 0.99  # The share of the bound on the mean that the typical rows may show.


TUNING, MOVES, TERMS = Tuning(), Moves(), Terms()
