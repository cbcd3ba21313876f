"""Helper definitions whose Python text is read from the function that defines the meaning."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any


class Helpers(Mapping[str, str]):
    """Reading source is slow, so it waits until an export asks."""

    def __init__(self, python: Callable[..., Any] | None, c: str | None = None) -> None:
        self._definitions = {language: item for language, item in (("python", python), ("c", c)) if item}

    def __getitem__(self, language: str) -> str:
        item: Any = self._definitions[language]
        return (item if isinstance(item, str) else inspect.getsource(item)).strip()

    def __iter__(self) -> Iterator[str]:
        return iter(self._definitions)

    def __len__(self) -> int:
        return len(self._definitions)
