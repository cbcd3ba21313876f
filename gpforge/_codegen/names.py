"""Maps users' names to safe, distinct identifiers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from gpforge._codegen.reserved_words import is_reserved

_LONGEST = 60


class Names:
    """The identifiers of one scope in one language. No name is given out twice."""

    def __init__(self, language: str, taken: Iterable[str] = ()) -> None:
        self.language = language
        self._taken = {self._key(name) for name in taken}
        self._counts: dict[str, int] = {}

    def add(self, text: str, fallback: str = "v") -> str:
        """An identifier as close to `text` as the language allows."""
        name = _ascii(text, self.language) or fallback
        if not name[0].isalpha():
            name = f"{fallback[0]}{name}"
        if is_reserved(name, self.language):
            name += "_0" if self.language == "vhdl" else "_"
        if is_reserved(name, self.language):
            name = f"v_{name}"
        stem, number = name.rstrip("_"), 1
        while self._key(name) in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(self._key(name))
        return name

    def add_all(self, texts: Sequence[str], fallback: str = "x") -> list[str]:
        """As `add` for each. Names that are already valid have first claim: `a_b` wins over `a b`."""
        order = sorted(range(len(texts)), key=lambda at: not self._is_valid(texts[at]))
        names = {at: self.add(texts[at], f"{fallback}{at}") for at in order}
        return [names[at] for at in range(len(texts))]

    def fresh(self, prefix: str) -> str:
        """The next free one of prefix1, prefix2 and so on."""
        while True:
            self._counts[prefix] = self._counts.get(prefix, 0) + 1
            if self._key(name := f"{prefix}{self._counts[prefix]}") not in self._taken:
                return self.add(name)

    def _is_valid(self, text: str) -> bool:
        return (
            text[:1].isalpha()
            and _ascii(text, self.language) == text
            and not is_reserved(text, self.language)
        )

    def _key(self, name: str) -> str:
        return name.lower() if self.language == "vhdl" else name


def _ascii(text: str, language: str) -> str:
    if language != "vhdl" and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", text) and len(text) <= 4 * _LONGEST:
        return text
    letters = (_spell(c) for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters))[:_LONGEST].strip("_")


def _spell(character: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek is None:
        return "ss" if character == "ß" else character
    return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
