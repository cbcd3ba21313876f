"""A short way from a kernel's source to machine code.

Numba's own pipeline rebuilds each function from its bytecode, infers types to a fixed point, and optimises
every helper by itself before it optimises the kernel. Most kernels need none of that: they are loops over
arrays, in which each variable has one type. Those are translated here in one pass over the syntax tree, and
optimised once, in other processes. What each operation means, and which type it gives, is still asked of
Numba. Whatever this folder cannot translate goes through Numba's pipeline, which also reports any error.
"""
