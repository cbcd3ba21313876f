"""All that rests on Numba's internals or on llvmlite. Check this folder when raising the bound on either.

A change to any file here recompiles every kernel.
"""
