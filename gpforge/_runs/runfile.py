"""The run file: one JSON object, described in docs/run-file.md."""

import base64
import hashlib
import json
import math
import secrets
import time
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpforge._basics.errors import InputError

FORMAT = "gpforge-run"
FORMAT_VERSION = 2
FOLDER = Path("gpforge-runs")


def _to_version_2(record: dict[str, Any]) -> dict[str, Any]:
    """Solutions gained `data`. Runs on tables always held rows out, which now takes the option `holdout`."""
    if "validation_fraction" in record["options"]:
        record["options"]["holdout"], record["given"] = True, sorted([*record["given"], "holdout"])
    for solution in (record["best"], *record["front"]):
        solution["data"] = {}
    return record


_MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: _to_version_2}
"""For each older format version, the step that turns it into the next."""


def new_path(problem: str, folder: Path = FOLDER) -> Path:
    return folder / f"{problem}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json"


def newest() -> Path:
    runs = [path for path in FOLDER.glob("*.json") if is_run_file(path)]
    if not runs:
        raise InputError(f"there is no run in {FOLDER}/; make one with 'gpforge evolve', or name a run file")
    return max(runs, key=lambda path: (path.stat().st_mtime_ns, path.name))


def is_run_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return f'"{FORMAT}"'.encode() in file.read(200)
    except OSError:
        return False


def plain(value: Any) -> Any:
    """The value as strict JSON can hold it: NumPy types unwrapped, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dumps(record: Mapping[str, Any]) -> str:
    """One top-level key a line, so that `head` shows what a run is."""
    record = {"format": FORMAT, "version": FORMAT_VERSION, **record}
    lines = [f"{json.dumps(key)}: {json.dumps(plain(value))}" for key, value in record.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: Path) -> dict[str, Any]:
    """The content of a run file, in the current format version."""
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except (ValueError, RecursionError) as error:
        if not is_run_file(path):
            raise InputError("this is not a gpforge run file", path) from None
        cause = f"the run file is damaged or cut short ({getattr(error, 'msg', 'it is not text')})"
        raise InputError(cause, path, getattr(error, "lineno", None)) from None
    if not isinstance(record, dict) or record.pop("format", None) != FORMAT:
        raise InputError("this is not a gpforge run file", path)
    version = record.pop("version", None)
    if type(version) is not int or version < 1:
        raise InputError(f"the run file is damaged (its format version is {version!r})", path)
    if version > FORMAT_VERSION:
        known = f"this gpforge reads up to version {FORMAT_VERSION}"
        raise InputError(f"a newer gpforge wrote it, in format version {version}; {known}. Upgrade", path)
    try:
        for older in range(version, FORMAT_VERSION):
            record = _MIGRATIONS[older](record)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the run file is damaged ({cause})", path) from None
    return record


def pack_checkpoint(checkpoint: Mapping[str, Any]) -> dict[str, Any]:
    islands = [{name: _pack(value) for name, value in state.items()} for state in checkpoint["islands"]]
    packed = {"meeting": checkpoint["meeting"], "islands": islands}
    return {**packed, "sha256": _seal(packed)}


def unpack_checkpoint(packed: Mapping[str, Any]) -> dict[str, Any]:
    """Kernels trust their indexes, so a checkpoint must be exactly as it was written."""
    if packed["sha256"] != _seal({"meeting": packed["meeting"], "islands": packed["islands"]}):
        raise ValueError("the checkpoint does not match its checksum")
    islands = [{name: _unpack(value) for name, value in state.items()} for state in packed["islands"]]
    return {"meeting": packed["meeting"], "islands": islands}


def _seal(packed: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(packed, sort_keys=True).encode()).hexdigest()


def _pack(value: Any) -> dict[str, Any]:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"a search's state holds numbers and arrays of numbers, not {array.dtype}")
    data = base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()
    return {"dtype": array.dtype.str, "shape": list(array.shape), "data": data}


def _unpack(packed: Mapping[str, Any]) -> Any:
    data = zlib.decompress(base64.b64decode(packed["data"]))
    return np.frombuffer(data, np.dtype(packed["dtype"])).reshape(packed["shape"]).copy()
