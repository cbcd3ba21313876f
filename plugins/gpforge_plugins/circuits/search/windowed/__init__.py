"""What `shrink` does with a circuit that is too wide for a truth table, or is made of cells or LUTs.

It is a memetic search. A `population` holds a few correct circuits. Each generation plans some `jobs` (`rounds`).
A job may first have ABC change the structure or the mapping (`restructuring`), and then anneals one small window
after another, in gates or in cells (`technology`). ABC makes the changes that no window can see, and the annealer
finds what ABC's greedy passes leave. The tuned numbers are in `tuning`.
"""
