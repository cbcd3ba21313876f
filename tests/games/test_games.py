import functools
import itertools
import operator
import sys

import pytest

import gpforge
from gpforge import InputError
from helpers import STRICT_C, import_file, shell

FORMULAS = {
    "((p4-p5-(p6+p5))*p8+p4*p3)*(p4-p7)": (160, 56, 0),
    "p2-(p8*p7-p4)-p7-(p2*p5)": (186, 72, 0),
    "(p4*p1+p2)*p7-(p1-p2+p7*p5)-(p8-(p3*p5))": (94, 17, 0),
}


def assert_exports_verify(run):
    for format in ("c", "python"):
        verdict = run.verify(run.export(format, "player" + {"c": ".c", "python": ".py"}[format], main=True))
        assert verdict, verdict.message
    shell(*STRICT_C, "player.c", "-lm")
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "player.py")


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_thesis_formulas_never_lose(formula):
    run = gpforge.evolve("tictactoe", start=formula, generations=0)
    assert tuple(run.metrics[name] for name in ("wins", "draws", "losses")) == FORMULAS[formula]


@pytest.mark.parametrize("options", [{}, {"player": "o"}, {"objective": "win"}])
def test_the_kernel_counts_as_playing_the_games_does(options):
    for seed in range(4):
        run = gpforge.evolve("tictactoe", population=2, generations=0, seed=seed, **options)
        assert run.error == run.history[-1]["error"]


@pytest.mark.parametrize("options", [{}, {"objective": "win"}, {"preset": "thesis", "seed": 143}])
def test_a_first_player_evolves_and_its_exports_play_alike(options):
    run = gpforge.evolve("tictactoe", **{"seed": 1, **options})
    assert run.solved and (run.metrics["missed_wins"] == 0 or "objective" not in options)
    assert_exports_verify(run)
    assert int(shell("./a.out", "X...O....").out) == import_file("player.py").choose_move(list("X...O...."))


def test_a_player_that_loses_fails_verification():
    verdict = gpforge.evolve("tictactoe", player="o", start="p0/(p1 - 2)", generations=0).verify()
    assert not verdict and "moves as the model does" in verdict.message


def test_a_person_cannot_beat_it(cli, monkeypatch):
    cli("evolve", "tictactoe", "--start", next(iter(FORMULAS)), "--generations", 0)
    answers = itertools.cycle(["what", *"012345678"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(answers))
    game = cli("play").out
    assert "not a free square" in game and game.endswith(("I win.\n", "A draw.\n"))


def nim(formula, **options):
    return gpforge.evolve("nim", start=formula, generations=0, **options)


def test_the_thesis_nim_examples():
    assert nim("a1 - a2*a1", heaps="2,1").metrics["tree_violations"] == 4
    assert nim("(a1 xor a2 xor a3) - a4").solved
    assert "in the 70 positions" in str(nim("a1"))
    assert nim("a1 % (k+1) ^ a2 % (k+1) ^ a3 % (k+1) ^ a4 % (k+1)", max_take=2).solved
    assert not nim("a1 % k ^ a2 % k ^ a3 % k ^ a4 % k", max_take=2).solved


def test_no_violations_on_small_heaps_is_no_proof():
    run = nim("(a1 and (a1 xor a2)) - (a3 xor a4)")
    assert run.metrics["violations"] == 0 and not run.solved and 4 <= run.metrics["holds_up_to"] < 6
    assert "can be won" in run.verify(format="python").message
    assert gpforge.evolve("nim", start="(a1 and (a1 xor a2)) - (a3 xor a4)", seed=1).solved


@pytest.mark.parametrize("options", [{}, {"heaps": "5,4", "max_take": 2}])
def test_a_nim_player_evolves_and_wins(options):
    run = gpforge.evolve("nim", seed=1, **options)
    assert run.solved and run.metrics["holds_up_to"] >= 15
    assert_exports_verify(run)
    heaps = [100, 33] if options else [100, 33, 7, 64]
    heap, take = import_file("player.py").choose_move(heaps)
    assert shell("./a.out", *heaps).out == f"{heap} {take}\n"
    heaps[heap] -= take
    assert functools.reduce(operator.xor, (size % 3 if options else size for size in heaps)) == 0


def test_playing_nim(cli, monkeypatch):
    cli("evolve", "nim", "--heaps", "2,2", "--start", "a1 - a2", "--generations", 0)
    answers = iter(["1 3", "1 1", "2 1"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(answers))
    game = cli("play").out
    assert "not a legal move" in game and game.endswith("I win.\n")


@pytest.mark.parametrize("heaps", ["0,0", "a", "90,90,90,90,90", "1," * 9])
def test_bad_heaps(heaps):
    with pytest.raises(InputError, match="--heaps"):
        gpforge.evolve("nim", heaps=heaps)
