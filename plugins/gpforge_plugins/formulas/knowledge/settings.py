"""The tuned numbers of the searches in this folder."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """They were set on the NIST sets and the Feynman equations of `benchmarks/`. Prices are in nats."""

    start_rows: int = 1000
    """The most rows on which starting points are compared."""
    screened_cells: int = 200_000
    """A generation of the multistart draws about this many points times rows."""
    descents: int = 32
    """So many of those points descend, the best and some others."""
    steps: int = 30
    """The most steps of Levenberg-Marquardt in such a descent."""
    elites: int = 8
    """The best local minima, which are kept to have some of their constants drawn again."""
    proposal_rates: tuple[float, ...] = (0.4, 0.4, 0.2)
    """A point is drawn afresh, is an elite with some constants drawn again, or is one with some copied."""
    patience: int = 3
    most_patience: int = 15
    """Generations without a gain that end the multistart: so many for each nonlinear constant and one more."""

    search_rows: int = 2048
    """The most rows that a round of grafting sees."""
    hole_round: int = 8
    group_round: int = 30
    """Graft's generations in the first round on a hole, and under --units."""
    round_growth: int = 5
    """Each round adds half as many, until there are so many times as many."""
    rough_terms: int = 9
    """The most terms of the polynomial that stands in for a hole of one argument; thrice that for more."""
    doubt: float = 4.0
    """A hole's constant is tried at a simple number that lies within so many standard errors."""

    first_unit: float = 10.0
    """A formula has any constant that carries a unit."""
    further_unit: float = 3.0
    """Each further such constant."""
    bare_unit: float = 8.0
    """More for one that was not fitted, such as the 1 m in log(x/1 m), which is right only by luck."""
    usual_power: float = 6.0
    steep_unit: float = 1.5
    """In such a formula, each step by which the power of a column that has a unit is greater, as in T**18."""


SETTINGS = Settings()
