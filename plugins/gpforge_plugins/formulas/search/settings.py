"""The graft search's tuned numbers. They were set on the tables of `benchmarks/`, but for `other_laws.csv`."""

from typing import Any

from gpforge.kernels import Struct


class Settings(Struct):
    """Kernels read these at run time. A name that ends in `_rate` is a probability."""

    max_size: int
    """The most nodes in a formula."""

    graft_rate: float = 0.4
    """An edit is a graft."""
    substitute_rate: float = 0.45
    """An edit is a substitution. The other edits prune, or put a constant for a subtree."""
    sites: int = 6
    """The most places that a graft compares, and the subtrees that it tries at each."""
    root_rate: float = 0.25
    """Such a place is the root, rather than any node."""
    series_rate: float = 0.15
    """A graft adds to the reciprocal of a subtree, as saturation does."""
    thrift: float = 0.5
    """A graft's gain is divided by its size to this power."""
    tries: int = 16
    """The most replacements that a substitution compares."""
    descendant_rate: float = 0.5
    """A replacement that is made from a part of the subtree is from any part, rather than from an argument."""
    offset_rate: float = 0.4
    """A replacement gets an offset as well as a scale."""
    prune_noise: float = 1.5
    """The spread of the log-normal noise on each constant's merit, when pruning is the edit."""

    monomial_rate: float = 0.15
    """A graft at one place, or a substitution, also tries the best product of powers of the inputs."""
    climbs: int = 24
    """The most inputs that the search for it looks at, counting each turn."""
    most_factors: int = 6
    """The most inputs in it."""
    worth_a_factor: float = 1.05
    """Each step of an exponent must multiply its merit by this."""
    root_factor_rate: float = 0.25
    """A graft that multiplies does so by sqrt(1 + c*g), or divides by that."""

    own_rate: float = 0.25
    """A leaf of a random subtree is a part of this formula."""
    borrow_rate: float = 0.35
    """Such a leaf is a part of this formula or of another member's (crossover), and not an input."""
    borrowed_rows: int = 14
    """Such a part has fewer rows than this."""
    two_inputs_rate: float = 0.15
    """A factor of a random subtree is a function of the difference, the product or the ratio of two inputs."""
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

    hopeless: float = 1.1
    """Tuning a long formula stops if a step promises to leave this many times the loss from before the edit."""
    most_to_observe: int = 30
    """The most rows of code in a formula whose ranges may be taken from the table; see `poles.py`."""

    spare_nodes: int = 6
    """An edit is dropped untrimmed if it would not be accepted even with this many fewer nodes."""
    node_price: float = 3.5
    """The most nats that each of those nodes is reckoned at."""
    trim_noise: float = 0.3
    """As `prune_noise`, when a formula is cut down to its member's limit."""
    thaw_rate: float = 0.1
    """Constants that were fixed at simple numbers are freed before an edit."""

    cool: float = 0.5
    """The lowest temperature that a member anneals at, in nats."""
    hot: float = 0.04
    """The highest, in nats for each row."""
    least_gain: float = 0.0015
    """The smallest fall in the description length that counts as a gain, in nats for each row."""
    few_rows: int = 200
    """For those two, a smaller table counts as having this many rows."""
    stall: int = 150
    """Edits without a gain, after which a member restarts."""
    short_rate: float = 0.8
    """On every other island, a member restarts with a size limit that suits a law."""
    unexplained: float = 0.01
    seldom_short_rate: float = 0.3
    """If the best formula is over 4*short nodes long and still leaves that share of the variance, this is the rate."""
    short: int = 11
    """Such a limit lies between this and three times this."""
    sample_rate: float = 0.7
    """A member with such a limit works on a sample of the rows. That is quicker, and a node has to earn more."""
    least_sample: int = 32
    most_sample: int = 128
    """The bounds on its rows. A table with under twice as many as were drawn is used whole."""
    sample_steps: int = 4
    """The steps that such a member takes in its turn."""
    near_the_front: float = 1.5
    """Its record is fitted to all the rows if its loss there is within this factor of the front's."""
    fresh_rate: float = 0.3
    fresh_on_sample_rate: float = 0.7
    """A restart is from a seed, rather than from the front; and the same for a member that takes a sample."""
    nearby_rate: float = 0.5
    """A restart from the front is not from its best formula, but from one of a random size."""
    nearby: int = 6
    """That size is at most this much greater than the best formula's."""
    steps_once_exact: int = 1500
    """Edits that go on after an exact fit, in search of a smaller one; as many again for each node above 3*short."""


OPERATION_PRICES = {"add": 1.8, "mul": 1.0, "inverse": 1.5, "pow": 1.5, "square": 2.0, "sqrt": 2.5}
OPERATION_PRICES |= {"exp": 2.5, "log": 3.0, "sin": 4.0, "cos": 4.0, "tanh": 5.0}
"""Nats. A scientist expects products and powers first, then exp and log, and waves and tanh last."""
OTHER_OPERATION_PRICE = 3.5


class Prior(Struct):
    """The other prices of a formula's parts, in nats."""

    any_formula: float = 2.0
    """Anything but a constant."""
    longest_law: float = 60.0
    """A dearer formula is taken for an approximation; see `Judge.for_prediction`."""
    long_formula: float = 80.0
    discount: float = 0.5
    """The share taken off the price beyond `long_formula`. So long a formula is no law, and only has to predict."""
    input: float = 1.2
    """An input, beside the logarithm of the number of inputs."""
    constant: float = 2.5
    """A fitted constant's sign and magnitude, beside the logarithm of its value over its standard error."""
    spare_precision: float = 4.0
    """That logarithm exceeds the one of the whole signal over the noise by no more than this."""
    unscaled: float = 4.0
    """A formula with no fitted scale, which can only be right if the table's units happen to suit it."""
    sign: float = -0.3
    """A factor of -1. With its product it comes to one bit."""
    unit: float = 2.0
    """The number 1 or -1 elsewhere."""
    offset: float = 10.0
    """The same as a term of the whole formula, where it would have the target's unit."""
    closed_form: float = 4.0
    """Any other exact number, such as 2*pi."""
    degree: float = 0.6
    """Each step of an exact exponent away from 1."""
    half: float = 1.0
    """An exponent that is an odd number of halves."""
    fraction: float = 3.0
    """An exponent in thirds or quarters."""
    usual_degree: float = 4.0
    steep: float = 3.0
    """Times the logarithm of a fitted exponent over `usual_degree`, if it is greater."""
    plausible: float = 4.5
    """The most misfit that an exact number may add in place of a fitted one: three standard errors."""
    nesting: float = 4.0
    """A function, or a power that is not whole, of something with a function in it; also an exponent that varies."""
    short_wave: float = 5.0
    """A sine of a scaled input that covers none of a period. The price falls to 0 at a whole period."""
    inner_indicator: float = 3.0
    """An indicator that shifts another input inside exp or log."""
    unproved: float = 8.0
    """A sum that only the rows keep from zero, under a root or the like. A long formula may not have one."""
    forbidden: float = 1000.0
    """An indicator inside a wave, or a function of nothing but indicators, which a sum of them equals."""
    linear_terms: int = 4
    linear_term: float = 0.7
    """A term c*x after the first `linear_terms`, beside its constant and its share of naming the inputs."""
    least_share: float = 0.0
    """That share, the logarithm of a binomial coefficient's growth, counts as no less than this."""


CLASSIFIER_PRIOR: dict[str, Any] = {
    "linear_terms": 1,
    "linear_term": 0.1,
    "least_share": -10.0,
    "discount": 0.0,
}
"""Log-odds are often a sum of many small effects, so a linear model of all inputs is as likely as one of a few."""
