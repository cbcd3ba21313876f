"""The players in Verilog and in integer C, against their ordinary C exports."""

import itertools
import random
import sys
from pathlib import Path

import pytest

import gpforge
from fixed_point_rig import in_icarus, lint
from helpers import STRICT_C, needs, shell

pytestmark = needs("verilator")


def started(problem, formula, **options):
    return gpforge.evolve(problem, start=formula, generations=0, population=2, islands=1, seed=1, **options)


def moves_in_c(source, questions, answer):
    """What `answer`, a C statement, prints for each array of integers `q`."""
    Path("player.c").write_text(source)
    rows = ",".join("{" + ",".join(map(str, question)) + "}" for question in questions)
    Path("main.c").write_text(
        f'#include "player.c"\n#include <stdio.h>\nstatic const int rows[][{len(questions[0])}] = {{{rows}}};\n'
        f"int main(void) {{ for (int n = 0; n < {len(questions)}; n++) {{ const int *q = rows[n]; {answer} }} }}\n"
    )
    shell(*STRICT_C, "main.c", "-o", "main", "-lm")
    return [[int(word) for word in line.split()] for line in shell("./main").out.splitlines()]


@pytest.mark.parametrize(
    ("formula", "options", "stages"),
    [
        ("a1 ^ a2 ^ a3", {"heaps": "3,4,5"}, 0),
        ("((2 - a1) / (a2 - 3) + (a3 - 4) % (n - a1)) & k", {"heaps": "5,5,5", "max_take": 3}, 3),
        ("(a1 * 1000000007 * a2 * 77777) % 3", {"heaps": "2,7,1"}, 1),
    ],
)
def test_nim_moves_as_its_c_does(formula, options, stages):
    run, positions = started("nim", formula, **options), list(itertools.product(range(8), repeat=3))
    verilog = run.source("verilog", stages=stages, allow_inexact=True)
    answer = 'int heap, take; choose_move(q, &heap, &take); printf("%d %d\\n", heap, take);'
    assert in_icarus(verilog, positions, stages) == moves_in_c(
        run.source("c", allow_inexact=True), positions, answer
    )
    lint(verilog)


@pytest.mark.parametrize(
    ("formula", "player", "stages", "sign"),
    [
        ("10*o3 - 3*x2 + gt(o2, 1) - p4*p0", "o", 2, "open_lines"),
        ("p0/(p4 - 2) + 0.1*p1 + 0.2*p2 - 0.3*p8 + x2", "x", 0, "decision diagram"),
    ],
)
def test_tictactoe_moves_as_its_c_does_on_any_board(formula, player, stages, sign):
    run, draw = started("tictactoe", formula, player=player, functions="add,sub,mul,div,gt"), random.Random(1)
    boards = [[draw.randrange(3) for _ in range(9)] for _ in range(200)]
    answer = (
        'char b[9]; for (int i = 0; i < 9; i++) { b[i] = ".XO"[q[i]]; } printf("%d\\n", choose_move(b) & 15);'
    )
    expected = moves_in_c(run.source("c", allow_inexact=True), boards, answer)
    verilog = run.source("verilog", stages=stages, allow_inexact=True)
    words = [[sum(1 << at for at in range(9) if board[at] == mark) for mark in (1, 2)] for board in boards]
    assert sign in verilog and in_icarus(verilog, words, stages) == expected and [15] in expected
    lint(verilog)
    if not stages:
        integers = run.source("c", fixed=True, allow_inexact=True)
        assert "double" not in integers and moves_in_c(integers, boards, answer) == expected


def test_verify_and_the_bench_notice_a_wrong_move():
    run = started("nim", "a1 ^ a2", heaps="3,3")
    path = run.export("verilog", range="heaps=0:15", stages=2, testbench=True)
    assert "on 256 positions" in run.verify(path).message
    path.write_text(path.read_text().replace("a1 ^ a2;", "a1 | a2;"))
    assert "its move is" in run.verify(path).message
    assert shell(sys.executable, "test_nim.py", status=1).out.startswith("FAIL: with the words heap0=")
