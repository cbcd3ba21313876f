"""The part of a table's specification that says how well its formulas are determined."""

from gpforge.plugin import Specification


class FittedSpec(Specification):
    """A specification whose formulas were fitted to rows."""
