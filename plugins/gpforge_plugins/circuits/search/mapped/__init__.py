"""Simulated annealing of a mapped netlist, of library cells or of LUTs.

The fewest gates do not map to the least area, so this works on the cells themselves. A move picks a pivot and
finds its care set (`graph`). It then draws a support: a few signals that determine the pivot on that set
(`support`). The pivot is a partial function of those, which a LUT takes as it is, and for which `trees` has the
cheapest few cells (`proposals`). The move is taken by the Metropolis rule on area and lateness (`annealing`).
ABC's `mfs2` and `mfs3` make such resubstitutions too (Mishchenko, Brayton, Jiang and Jang, 2011), but only
those that gain.
"""
