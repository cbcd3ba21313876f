"""Writing files so that nothing is lost, and knowing an input again."""

import contextlib
import errno
import hashlib
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from gpforge._basics.errors import InputError

StrPath = str | os.PathLike[str]
_CHUNK, _MOST_CHUNKS = 1 << 24, 129
_piped: dict[object, bytes] = {}
"""What was read from standard input, under the stream that it came from."""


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
    import filelock

    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), timeout=0)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(NotImplementedError):  # Some network file systems have no locks.
            lock.acquire()
    except filelock.Timeout:
        raise InputError("another gpforge process is writing this file", path) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise InputError(f"cannot be written: {error.strerror}", path) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def standard_input() -> bytes:
    """The content of standard input, for a file that is named `-`. Reading stops just past 2 GB.

    It is kept, since a problem may be loaded more than once, and the run records its digest.
    """
    if sys.stdin is not None and not has_read_standard_input():
        _piped.clear()
        chunks = iter(lambda: sys.stdin.buffer.read(_CHUNK), b"")
        _piped[sys.stdin] = b"".join(itertools.islice(chunks, _MOST_CHUNKS))
    return _piped.get(sys.stdin, b"")


def has_read_standard_input() -> bool:
    """Whether `standard_input` holds the stream's content."""
    return sys.stdin in _piped


def digest(path: str | Path) -> str:
    """The SHA-256 of a file, or of standard input for `-`."""
    if path == "-":
        return hashlib.sha256(standard_input()).hexdigest()
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unused_name(path: Path) -> Path:
    """The first of name-1.ext, name-2.ext and so on that does not exist."""
    number = 1
    while (other := path.with_name(f"{path.stem}-{number}{path.suffix}")).exists():
        number += 1
    return other
