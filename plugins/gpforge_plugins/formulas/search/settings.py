"""The graft search's tuned numbers. They were set on the Feynman equations and the six benchmark tables."""

from gpforge.kernels import Struct


class Settings(Struct):
    """Kernels read these at run time. A name that ends in `_rate` is a probability."""

    max_size: int
    """The most nodes in a formula."""
    price: float
    """What a node adds to the logarithm of the loss."""

    graft_rate: float = 0.4
    """An edit is a graft."""
    substitute_rate: float = 0.45
    """An edit is a substitution. The other edits prune, or put a constant for a subtree."""
    sites: int = 6
    """The most places that a graft compares, and the subtrees that it tries at each."""
    root_rate: float = 0.25
    """Such a place is the root, rather than any node."""
    thrift: float = 0.5
    """A graft's gain is divided by its size to this power."""
    tries: int = 16
    """The most replacements that a substitution compares."""
    offset_rate: float = 0.4
    """A replacement gets an offset as well as a scale."""
    prune_noise: float = 1.5
    """The spread of the log-normal noise on each constant's merit, when pruning is the edit."""

    own_rate: float = 0.25
    """A leaf of a random subtree is a part of this formula."""
    borrow_rate: float = 0.35
    """Such a leaf is a part of this formula or of another member's (crossover), and not an input."""
    borrowed_rows: int = 14
    """Such a part has fewer rows than this."""
    pair_rate: float = 0.15
    """A factor of a random subtree joins two leaves, by a sum or the like."""
    function_rate: float = 0.5
    """A function is applied to a factor."""
    inverse_rate: float = 0.25
    """That function is the reciprocal, rather than any."""
    factor_rate: float = 0.45
    """A random subtree gets another factor."""
    outer_rate: float = 0.15
    """A function is applied to the whole product."""

    steps: int = 2
    """Steps of Levenberg-Marquardt after an edit."""
    patience: float = 3e-3
    """They end sooner once one gains less than this share of the loss."""

    cool: float = 0.002
    """The lowest temperature that a member anneals at, in units of the logarithm of the loss."""
    hot: float = 0.05
    """The highest."""
    stall: int = 150
    """Edits without a gain, after which a member restarts."""
    least_gain: float = 0.003
    """The smallest fall in the score that counts as a gain."""
    fresh_rate: float = 0.2
    """A restart is from a seed, rather than from the front."""
