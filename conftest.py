import gc
import os

from helpers import cli, in_an_empty_folder

__all__ = ["cli", "in_an_empty_folder"]

# Tests run side by side and on small arrays, so NumPy's own threads would only compete with them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Numba and SymPy make millions of objects that live long, which the collector would keep going over.
gc.set_threshold(100_000, 20, 100)
