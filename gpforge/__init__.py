"""Evolve circuits, formulas and algorithms, and export them as checked code. See docs/python.md."""

from typing import TYPE_CHECKING

from gpforge._basics.errors import Error, InexactError, InputError, InputWarning, Interrupted
from gpforge._lazy_module import lazy_attributes
from gpforge._version import VERSION as __version__

if TYPE_CHECKING:
    from gpforge._experiments.experiment import experiment
    from gpforge._experiments.results import Experiment
    from gpforge._runs.api import evolve, load, resume
    from gpforge._runs.run import Run
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "gpforge._runs.api": "evolve load resume",
            "gpforge._experiments.experiment": "experiment",
            "gpforge._experiments.results": "Experiment",
            "gpforge._runs.run": "Run",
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
