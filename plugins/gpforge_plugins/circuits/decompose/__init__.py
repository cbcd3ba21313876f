"""Correct circuits made straight from a truth table."""
