"""The one place where a user's file becomes text."""

import codecs
import importlib
import io
import itertools
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpforge.plugin import InputError, InputWarning, standard_input

MAX_BYTES = 2 << 30
_COMPRESSIONS = {b"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", b"\xfd7zXZ": "lzma"}
_STRAY_BYTE = "[\udc80-\udcff]"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{number}" for number in (1251, 1253, 1255, 1256, 932, 949, 950, 874, 1252)] + ["gb18030"]


def warn(place: str, message: str) -> None:
    """Tell the user of a guess about a file, or of something in it that was left out."""
    warnings.warn(f"{place}: {message}", InputWarning, 3)


def listed(items: Sequence[object], most: int = 10) -> str:
    """The first few items, for a message."""
    return ", ".join(map(str, items[:most])) + ", ..." * (len(items) > most)


def label(file: str) -> str:
    """What messages call a file."""
    return "standard input" if file == "-" else file


def stem(file: str) -> str:
    """The file's name without its endings, as a name for what is made from it."""
    return "model" if file == "-" else Path(re.sub(r"(?i)\.(gz|bz2|xz)$", "", file)).stem


def read_bytes(file: str) -> bytes:
    """The content of a file, or of standard input for `-`, unpacked if it is gzip, bzip2 or xz.

    A file that is unreadable, empty or too large is an `InputError`.
    """
    try:
        if file != "-" and (size := Path(file).stat().st_size) > MAX_BYTES:
            raise InputError(f"it has {size / 2**30:.1f} GB, and the limit is {MAX_BYTES >> 30} GB", file)
        data = standard_input() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", label(file)) from None
    data = _unpacked(data, label(file))
    if len(data) > MAX_BYTES:
        raise InputError(f"it holds more than {MAX_BYTES >> 30} GB, which is the limit", label(file))
    if not data or data.isspace():
        raise InputError("the file is empty", label(file))
    return data


def _unpacked(data: bytes, file: str) -> bytes:
    module = next((name for mark, name in _COMPRESSIONS.items() if re.match(mark, data)), None)
    if module is None:
        return data
    library = importlib.import_module(module)  # Python may have been built without bz2 or lzma.
    try:
        with library.open(io.BytesIO(data)) as stream:
            return b"".join(itertools.islice(iter(lambda: stream.read(MAX_BYTES >> 7), b""), 129))
    except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise InputError(f"this compressed file is damaged or cut short ({error})", file) from None


def read_text(file: str, encoding: str | None = None) -> str:
    """The file's text with plain line ends. The encoding is detected unless it is given."""
    return decode(read_bytes(file), label(file), encoding)


def decode(data: bytes, file: str, encoding: str | None = None) -> str:
    """Text with plain line ends, whatever the encoding."""
    if encoding is None and _marked_encoding(data) is None:
        try:
            return _plain(data.removeprefix(codecs.BOM_UTF8).decode(), file)
        except UnicodeDecodeError:
            data = _without_stray_bytes(data, file)
    encoding = encoding or _marked_encoding(data) or _guessed_encoding(data, file)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding: there is no encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        cause = f"this is not valid {encoding}; name the encoding with --encoding"
        raise InputError(cause, file, line) from None
    return _plain(text, file)


def _plain(text: str, file: str) -> str:
    if "\0" in text.rstrip("\0"):
        raise InputError("this is not a text file", file, text.count("\n", 0, text.index("\0")) + 1)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\r" not in text:
        return text
    plain = text.replace("\r\n", "\n")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in plain else plain


def _without_stray_bytes(data: bytes, file: str) -> bytes:
    """UTF-8 into which a little Western text was pasted, as pure UTF-8. Other data come back unchanged."""
    text = data.decode(errors="surrogateescape")
    first = re.search(_STRAY_BYTE, text)
    start = text[: first.end() + 100_000] if first else ""
    strays = len(re.findall(_STRAY_BYTE, start))
    if not first or len(start) - len(start.encode("ascii", "ignore")) < 4 * strays:
        return data
    line = text.count("\n", 0, first.start()) + 1
    warn(
        f"{file}, line {line}",
        "the file is UTF-8 but for a few bytes from here on, which were read as cp1252",
    )
    mended = re.sub(_STRAY_BYTE, lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    return mended.encode()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) // 2 > 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) // 2 > 4 * odd.count(0) else None


def _guessed_encoding(data: bytes, file: str) -> str:
    """UTF-8 if it can be. Western text has lone accented letters, and other scripts have runs of them."""
    try:
        data.decode()
        return "utf-8"
    except UnicodeDecodeError:
        if data.startswith(codecs.BOM_UTF8) or b"\0" in data:
            return "utf-8" if data.startswith(codecs.BOM_UTF8) else "latin-1"
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    if re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", data[:200_000]))
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    advice = "if names look wrong, save it as UTF-8 or give --encoding"
    warnings.warn(f"{file} is not UTF-8, so it was read as {encoding}; {advice}", InputWarning, 2)
    return encoding


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line's number and its text, without # comments and blank lines."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.partition("#")[0].strip():
            yield number, line


def whole_number(word: str, what: str, file: str, line: int) -> int:
    """The word as a count. Anything else is an `InputError` that calls it `what`."""
    if not (word.isascii() and word.isdigit() and len(word) < 25):
        raise InputError(f"{what} must be a whole number, not {word[:30]!r}", file, line)
    return int(word)
