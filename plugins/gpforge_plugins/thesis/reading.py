"""Reads experiments.toml, and puts every experiment under the thesis's preset."""

import tomllib
from pathlib import Path
from typing import Any


def load() -> dict[str, Any]:
    entries = tomllib.loads(Path(__file__).with_name("experiments.toml").read_text("utf-8"))
    return {
        name: e | {"options": {"preset": "thesis", **e.get("options", {})}} for name, e in entries.items()
    }
