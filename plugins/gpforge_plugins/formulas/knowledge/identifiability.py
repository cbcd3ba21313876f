"""Finds the constants of a model that the rows cannot tell apart."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.forms import Form
from gpforge_plugins.formulas.tables.noise import Noise
from gpforge_plugins.formulas.tables.uncertainty import Uncertainty, decompose

_CORRELATED = 0.98
_VAGUE = 0.5
"""Constants are hardly told apart if they are `_CORRELATED`, and their errors exceed this share of their values."""


def undetermined(form: Form, x: Array, noise: Noise) -> list[list[int]]:
    """The sets of constants that can change together and leave every value as it is."""
    if not form.fitted:
        return []
    slopes, fitted = (form.jacobian(x)[1] * noise.fitting_roots())[form.fitted], form.fitted
    root, _, is_determined = decompose(slopes)
    scaled = root * np.abs(slopes).max(axis=1, keepdims=True, initial=0.0)
    directions = scaled / np.linalg.norm(scaled, axis=0)
    linked = (np.abs(directions @ directions.T) > 1e-6) & np.outer(~is_determined, ~is_determined)
    return [[fitted[at] for at in group] for group in _components(linked | np.diag(~is_determined))]


def _components(linked: Array) -> list[list[int]]:
    """The connected sets of a symmetric relation, without what is linked to nothing."""
    reach = np.linalg.matrix_power(linked.astype(float), len(linked)) > 0
    return [
        list(group) for group in dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach) if group
    ]


def doubts(form: Form, found: Uncertainty, names: Sequence[str], x: Array, noise: Noise) -> Iterator[str]:
    """A sentence for each set of constants that the rows cannot, or can hardly, tell apart."""
    if not form.fitted:
        return
    for group in undetermined(form, x, noise):
        if len(group) == 1:
            yield f"the data do not determine {names[group[0]]}, which has no effect on these rows"
        else:
            advice = f"give one its value, as in --fix {names[group[-1]]}=VALUE"
            yield f"the data cannot tell {_joined(names, group)} apart, as only their combination counts; {advice}"
    root, errors = (
        np.array(found.root).reshape(len(names), -1),
        np.array([each or 0.0 for each in found.errors]),
    )
    is_vague = errors > _VAGUE * np.abs(form.values)
    unit = root / np.where(is_vague, errors, np.inf)[:, None]
    for group in (group for group in _components(np.abs(unit @ unit.T) > _CORRELATED) if len(group) > 1):
        yield f"the data can hardly tell {_joined(names, group)} apart: each is uncertain, and their errors go together"


def _joined(names: Sequence[str], group: Sequence[int]) -> str:
    return f"{', '.join(names[at] for at in group[:-1])} and {names[group[-1]]}"
