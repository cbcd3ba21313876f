"""Writing files so that nothing is lost."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from gpforge._basics.errors import InputError


def write_atomically(path: Path, content: str | bytes, *, locked: bool = False) -> None:
    """Replace the file whole, or leave it as it was. With `locked`, the caller holds `exclusive(path)`."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_bytes(data)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}{'' if locked else f'.{os.getpid()}'}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Keep other gpforge processes from writing `path`. This also proves that its folder is writable."""
    lock = path.with_name(f".{path.name}.lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handle = lock.open("w")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    with handle:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("another gpforge process is writing this file", path) from None
            except OSError:  # Some network file systems have no locks.
                pass
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()


def digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unused_name(path: Path) -> Path:
    """The first of name-1.ext, name-2.ext and so on that does not exist."""
    number = 1
    while (other := path.with_name(f"{path.stem}-{number}{path.suffix}")).exists():
        number += 1
    return other
