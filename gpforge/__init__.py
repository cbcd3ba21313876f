"""Evolve circuits, formulas and algorithms, and export them as checked code. See docs/python.md."""

from typing import TYPE_CHECKING

from gpforge._errors import Error, InexactError, InputError, InputWarning, Interrupted
from gpforge._lazy_module import lazy_attributes
from gpforge._version import VERSION as __version__

if TYPE_CHECKING:
    from gpforge._api import evolve, load, resume
    from gpforge._experiment import experiment
    from gpforge._experiment_results import Experiment
    from gpforge._run import Run
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "gpforge._api": "evolve load resume",
            "gpforge._experiment": "experiment",
            "gpforge._experiment_results": "Experiment",
            "gpforge._run": "Run",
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
