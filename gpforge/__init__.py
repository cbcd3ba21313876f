"""Evolve circuits, formulas and algorithms, and export them as checked code. See docs/python.md."""

from typing import TYPE_CHECKING

import lazy_loader

from gpforge._basics.errors import Error, InexactError, InputError, InputWarning, Interrupted
from gpforge._version import VERSION as __version__

if TYPE_CHECKING:
    from gpforge._experiments.experiment import experiment
    from gpforge._experiments.results import Experiment
    from gpforge._runs.api import evolve, load, resume
    from gpforge._runs.run import Run
else:
    __getattr__, _, _ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "_experiments.experiment": ["experiment"],
            "_experiments.results": ["Experiment"],
            "_runs.api": ["evolve", "load", "resume"],
            "_runs.run": ["Run"],
        },
    )

__all__ = [
    "Error",
    "Experiment",
    "InexactError",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Run",
    "__version__",
    "evolve",
    "experiment",
    "load",
    "resume",
]
