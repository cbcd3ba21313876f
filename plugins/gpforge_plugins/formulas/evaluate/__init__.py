"""Runs numeric programs on rows."""
