"""Readers of truth tables and netlists."""
