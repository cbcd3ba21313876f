"""A search's state is flat, so its parts go under dotted names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpforge.kernels import Struct


def nested(prefix: str, state: Mapping[str, Any]) -> dict[str, Any]:
    """The state with a prefix on each name."""
    return {f"{prefix}.{key}": value for key, value in state.items()}


def part_of(prefix: str, state: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `nested`."""
    start = f"{prefix}."
    return {
        key.removeprefix(start): np.asarray(value) for key, value in state.items() if key.startswith(start)
    }


def gather(parts: Mapping[str, Struct]) -> dict[str, Any]:
    """The states of some structs, each under its name."""
    return {key: value for name, part in parts.items() for key, value in nested(name, part.state()).items()}


def scatter(parts: Mapping[str, Struct], state: Mapping[str, Any]) -> None:
    """Put back what `gather` returned."""
    for name, part in parts.items():
        part.restore({key: state[f"{name}.{key}"] for key in part.state()})
