"""released_surface.json is what public_surface.py printed for the release. Things may only be added."""

import inspect
import json
from pathlib import Path

import pytest

from core.public_surface import function_of, public_objects, surface

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text())


@pytest.fixture(scope="module")
def current():
    return surface()


def accepts_the_same_calls(old, new):
    def positional(arguments):
        return [argument for argument in arguments if " POSITIONAL_" in argument]

    added_are_optional = all("=" in argument or " VAR_" in argument for argument in set(new) - set(old))
    same_order = positional(new)[: len(positional(old))] == positional(old)
    return set(old) <= set(new) and same_order and added_are_optional


def test_the_comparison_of_arguments_notices_breaks():
    a, b, c = "a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD =1", "c POSITIONAL_OR_KEYWORD =2"
    assert accepts_the_same_calls([a, b], [a, b, c])
    for broken in ([a], [a, c, b], [a, b.replace("1", "2")], [a, b, "d KEYWORD_ONLY"]):
        assert not accepts_the_same_calls([a, b], broken)


def test_released_names_take_the_same_arguments(current):
    old, new = RELEASED["arguments"], current["arguments"]
    assert not old.keys() - new.keys()
    assert not {name: new[name] for name in old if not accepts_the_same_calls(old[name], new[name])}


def test_released_commands_flags_fields_hooks_and_plugins_remain(current):
    old, new = RELEASED["sets"], current["sets"]
    assert not {name: gone for name in old if (gone := set(old[name]) - set(new.get(name, ())))}


def test_every_public_function_class_method_and_property_has_a_docstring():
    def lacks_one(value):
        if inspect.isclass(value):  # Dataclasses and named tuples make one up from their signature.
            return not value.__doc__ or value.__doc__.startswith(f"{value.__name__}(")
        return inspect.isfunction(value) and not value.__doc__

    assert not [name for name, value in public_objects() if lacks_one(function_of(value))]
