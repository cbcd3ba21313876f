"""The tuned numbers of the window search. Work is in units of about a nanosecond."""

from typing import NamedTuple

from gpforge_plugins.circuits.windows.cutting import Shape


class Annealing(NamedTuple):
    """How the windows of one technology are annealed."""

    shape: Shape
    hot: float  # A window's first temperature, in areas of a simple gate; for gates, its first heat.
    cold: float  # Its last.
    moves: int  # Moves for each gate of a window.
    work: int  # Of a job's annealing, for each gate.
    abc_work: int  # Of one step of ABC's, for each gate.
    pin_area: float = 0.0  # What a LUT's inputs add to its area, if all are used.


GATES = Annealing(Shape(9, 14, 0.6, 150), 0.15, 0.01, 12, 200_000, 200_000)
CELLS = Annealing(Shape(9, 13, 0.6, 100), 0.3, 0.1, 20, 300_000, 300_000)
LUTS = Annealing(Shape(11, 14, 0.6, 100), 0.2, 0.05, 20, 600_000, 600_000, 0.3)


class Odds(NamedTuple):
    """How often a job makes each `Change`."""

    nothing: float
    restructure: float
    remap: float
    shrink_gates: float
    decompose: float


class Tuning(NamedTuple):
    """How the population is kept, and how its jobs are chosen and run."""

    capacity: int = 6  # Circuits in the population.
    promise: float = 0.03  # The share by which annealing is expected to shrink a new circuit further.
    fading: float = 0.5  # What is left of that promise after each annealing.
    fatigue: float = 0.002  # What each job without gain adds to a circuit's expected size.
    noise: float = 0.01  # The spread of that expectation, when a circuit is chosen.
    patience: int = (
        6  # With no budget, stop after so many generations without gain, and one more for 4 gates.
    )

    whole_odds: Odds = Odds(1.0, 2.0, 0.5, 0.5, 0.3)
    part_odds: Odds = Odds(1.0, 1.0, 0.3, 0.3, 0.0)
    least_divided: int = 300  # Gates, below which a circuit is never divided.
    large: int = 5000  # Gates, above which a circuit is annealed in parts only.
    parts_share: tuple[float, float] = (0.2, 0.6)  # The least and the most share of generations on parts.
    large_parts_share: tuple[float, float] = (0.2, 0.98)  # The same for a large circuit.
    part_sizes: tuple[int, int] = (300, 4000)  # The range of a part's gates.
    steps: float = 2.0  # The mean number of ABC's steps in one restructuring.
    most_steps: int = 4
    step_gates: int = 3000  # The most steps in a later restructuring, times the circuit's gates.
    remappings: int = 2  # Mappings to cells with structural choices, one after the other.
    shallow_rate: float = 0.7  # Under a bound on delay, how often ABC restructures or maps for delay.
    opening_gates: int = 50_000  # The steps of the first restructuring, times the start's gates.
    xor_share: float = 0.05  # Of the gates, above which a mapping with full and half adders is tried.
    least_work: int = (
        30_000_000  # What each job anneals, and each call of ABC costs, besides its gates' share.
    )

    whole_rows: int = 2048  # Up to so many rows that matter, one window is the whole circuit,
    whole_gates: int = 1000  # if it has no more gates than this.
    coolings: int = 2  # How often a job cools that window.
    heat_spread: float = 0.25  # The spread of the logarithm of a job's temperatures.
    first_price: float = 2.0  # The simple gates that a job first pays to be one gate's delay less late.
    price_changes: tuple[float, float] = (0.9, 1.5)  # Its factor after a slice that ends in time, and late.
    slice: int = 15_000_000  # The least work between two looks at the true timing.


SEARCH = Tuning()
