"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """Such as "1 input" and "1,024 inputs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
