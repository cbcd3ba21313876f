"""A run from start to end: checkpoints, the run file, exports and the report."""
