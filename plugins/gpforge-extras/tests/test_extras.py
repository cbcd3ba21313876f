"""Run these with gpforge-extras installed."""

import shutil

import pytest

import gpforge
from gpforge import testing


@pytest.mark.parametrize(
    ("value_type", "name"), [("real", "sigmoid"), ("real", "hypot"), ("bit", "majority")]
)
def test_primitives_conform(value_type, name):
    testing.check_primitive(value_type, name)


def test_problem_conforms():
    testing.check_problem("sequence", terms="1,3,6,10,15,21")


def test_representation_conforms():
    testing.check_representation("stack")


def test_algorithm_conforms():
    testing.check_algorithm("anneal", "multiplier", bits=3)


@pytest.mark.skipif(shutil.which("node") is None, reason="needs Node.js")
def test_exporter_conforms():
    testing.check_exporter("javascript", "regression", file="quartic", representation="mep")


def test_finds_the_triangular_numbers():
    run = gpforge.evolve("sequence", terms="1,3,6,10,15,21,28", seed=1)
    assert run.predict([[100]])[0] == 5050
    assert run.verify(format="python")
