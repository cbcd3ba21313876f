"""Numbers as people write them."""

import pytest

from gpforge_plugins.files.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("(3.5)", ".", -3.5),
        ("12,5 %", ",", 0.125),
        ("-$1,000", ".", -1000),
        ("1'234", ".", 1234),
        ("1,5E+03", ",", 1500),
        ("12,34,567", ".", 1234567),
        ("1,23", ".", None),
        ("1.2.3", ",", None),
        (".", ".", None),
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal) == value
