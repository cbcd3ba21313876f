"""Yosys and ABC, each run in a child process."""
