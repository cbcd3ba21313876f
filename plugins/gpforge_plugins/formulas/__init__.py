"""Numeric programs: running them on rows, simplifying them and printing them."""
