"""Simplifies formulas, and measures their size."""
