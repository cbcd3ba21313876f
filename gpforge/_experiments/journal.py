"""An experiment's finished runs, one JSON line each, so that an interrupted experiment can go on."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InputError
from gpforge._runs.runfile import plain

_HEADER = json.dumps({"format": "gpforge-experiment", "version": 1})


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(plain(parts), sort_keys=True, default=repr).encode()).hexdigest()[:20]


class Journal:
    """Runs are filed under a digest of all that decides their result, so one file can serve several experiments."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.runs: dict[str, dict[str, Any]] = {}
        if path is None or not path.exists() or not path.stat().st_size:
            return
        try:
            header, *lines = path.read_text("utf-8", "replace").split("\n")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path) from None
        if header != _HEADER:
            raise InputError(
                "this file exists and is not an experiment that this gpforge can go on with", path
            )
        for line in lines:
            try:
                entry = json.loads(line)
                self.runs[entry["key"]] = dict(entry["run"])
            except (ValueError, KeyError, TypeError):  # Cut off by a crash; that run is made again.
                continue

    def add(self, key: str, run: Mapping[str, Any]) -> None:
        self.runs[key] = plain(run)
        if self.path is None:
            return
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(
                    _HEADER * (file.tell() == 0) + "\n" + json.dumps({"key": key, "run": self.runs[key]})
                )
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", self.path) from None
