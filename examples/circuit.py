"""A seven-segment decoder, from a PLA file with don't-cares to a simulated Verilog netlist."""

from pathlib import Path

import gpforge

run = gpforge.evolve("circuit", file=Path(__file__).parent / "data" / "segments.pla", generations=100, seed=1)
print(run)
print(run.verify(run.export("verilog")))
