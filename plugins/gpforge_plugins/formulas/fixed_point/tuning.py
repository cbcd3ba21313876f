"""The limits and the tuned numbers of fixed-point design."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Costs are in 4-input LUTs, fitted to what Yosys makes for the iCE40."""

    widest: int = 63
    """The most bits in any word, so that C can hold it in an int64_t."""
    doubles: float = 2.0**-48
    """What the analysis itself may lose to rounding, as a share of each value."""
    terms_in_a_sum: int = 8
    """A sum of more terms is divided among several wires."""
    most_operations: int = 400
    """The largest formula."""
    trial_points: int = 20_000
    """The points on which a formula is tried before it is built, and the design afterward."""
    exhaustive_words: int = 1 << 22
    """The most input words that are all tried, where analysis alone proves nothing."""
    range_rounds: int = 12
    """Rounds of halving boxes, to tighten the range of a function's argument."""
    pole_effort: int = 6
    """That many times the rounds and the boxes, where a pole is still to be ruled out."""
    error_rounds: int = 24
    """Rounds of halving the boxes of the error analysis."""
    boxes_a_round: int = 48
    """The boxes that one round halves."""
    most_segments: int = 1024
    """The largest table."""
    measured_steps: int = 1 << 14
    """A table that gives no more results than this has the error of each one bounded."""
    most_cells: int = 1 << 18
    """The most cells on which a larger table's error is bounded."""
    compared_bits: int = 12
    """The least resolution of a port that a comparison reads."""
    polishing_work: int = 6000
    """Trial designs times their operations, in the search for shorter words."""
    logarithms_handicap: float = 1.3
    """A product goes through logarithms only if that is smaller by this factor, as it reads less like the formula."""
    row_cost: float = 1.5
    """For each pair of bits of a multiplier that is written as rows of adders."""
    multiplier_cost: float = 2.7
    """For each pair of bits, one from each factor."""
    adder_cost: float = 1.6
    """For each bit of each term beyond the first."""
    table_cost: float = 0.165
    """For each bit of each entry."""
    selector_cost: float = 1.3
    """For each bit of each choice."""


TUNING = Tuning()
