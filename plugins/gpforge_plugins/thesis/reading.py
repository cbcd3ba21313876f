"""Reads experiments.toml, and puts every experiment under the thesis's preset."""

import tomllib
from pathlib import Path
from typing import Any


def load() -> dict[str, Any]:
    """The experiments by name, in the form that a `Catalogue` gives."""
    entries = tomllib.loads(Path(__file__).with_name("experiments.toml").read_text("utf-8"))
    return {name: _experiment(**entry) for name, entry in entries.items()}


def _experiment(options: Any = (), columns: Any = (), figures: Any = (), **entry: Any) -> dict[str, Any]:
    """Turn any table of `figures` into rows, and its test problems into the option `test`."""
    options = {"preset": "thesis", **dict(options)}
    if figures:
        options["test"] = [entry.get("test", "{}").replace("{}", name) for name in figures]
        entry["rows"] = [
            {"label": f"{name}, {label}" if label else name, "thesis": figure, "measure": f"{name}.{metric}"}
            for name, line in figures.items()
            for (metric, label), figure in zip(columns.items(), line, strict=True)
        ]
    return entry | {"options": options}
