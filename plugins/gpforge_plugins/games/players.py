"""The players as Verilog, and as C without floating point. They make exactly the moves of the ordinary C."""

import itertools
import random
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpforge.codegen import render
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.exporters import c, software
from gpforge_plugins.exporters.assignments import assignments, parse_range
from gpforge_plugins.exporters.modules import Bench, Pin, bench_beside, module_name, opening, port_width
from gpforge_plugins.exporters.running import ExportFailed
from gpforge_plugins.files.text import read_text
from gpforge_plugins.games import tictactoe_rules as rules
from gpforge_plugins.games.nim_spec import NimSpec
from gpforge_plugins.games.tictactoe_spec import strategy
from gpforge_plugins.games.whole_numbers import formula

_MOST_MOVES = 4096
"""A Nim module has a copy of the formula for each move."""
_MOVES_SIMULATED, _OTHER_BOARDS = 60_000, 300
_NO_SQUARE = 15
_NIM_PORTS = ("It takes `take` objects from the heap whose number is `heap`. If all are empty, both are 0.",)
_BOARD_PORTS = (
    "Bit i of x or of o is set if that player holds square i, from 0 to 8 by rows. If both are, X holds it.",
    "`square` is the one to take, or 15 if none is free.",
)


def render_verilog(export: Export) -> str:
    """The player as one module."""
    latency, program = export.options.stages or 0, export.program.pruned()
    facts: dict[str, Any] = {
        "header": opening(export, _NIM_PORTS if isinstance(export.spec, NimSpec) else _BOARD_PORTS),
        "module": module_name(export, ()),
        "latency": latency,
        "data": export.spec.data,
        "used": [(at, export.spec.inputs[at]) for at in program.used_inputs()],
    }
    if isinstance(export.spec, NimSpec):
        count, limit, bits = len(export.spec.data["heaps"]), export.spec.data["max_take"], _heap_bits(export)
        ranges = [(0, (1 << bits) - 1)] * count + [(count, count), (limit, limit)]
        if (found := formula(program, export.spec.inputs, ranges, bits + 1)) is None:
            raise InputError("this formula uses a plugin's primitive, which has no form in Verilog")
        return render("verilog/nim.v.j2", **facts, formula=found, bits=bits, takes=_takes(export, bits))
    if export.options.range:
        raise InputError("--range does not apply to a tic-tac-toe player")
    found = formula(program, export.spec.inputs, [(-5, 5)] * 9 + [(0, 8)] * 6, 5)
    diagram = None if found else _diagram(export)
    return render("verilog/tictactoe.v.j2", **facts, formula=found, diagram=diagram, lines=rules.LINES)


def render_c(export: Export) -> str:
    """The player in integers alone, which Nim's ordinary C is already."""
    if isinstance(export.spec, NimSpec):
        return c.render(export)
    facts = software.context(export, "c") | {"helpers": [], "diagram": _diagram(export)}
    return render("c/tictactoe_diagram.c.j2", **facts)


def _heap_bits(export: Export) -> int:
    given = assignments("--range", export.options.range, {"heaps": "heaps"})
    low, high = parse_range(given["heaps"]) if given else (0, max(export.spec.data["heaps"]))
    bits = max(int(high).bit_length(), 1)
    if low < 0 or bits > 30 or len(export.spec.data["heaps"]) * _takes(export, bits) > _MOST_MOVES:
        limit = f"up to 30 bits and {_MOST_MOVES:,} moves to choose from"
        raise InputError(f"--range: heaps start at 0, and a module has {limit}")
    return bits


def _takes(export: Export, bits: int) -> int:
    return min(export.spec.data["max_take"] or 1 << bits, (1 << bits) - 1)


def _any_board(export: Export) -> Callable[[str], int]:
    """The C export's square, on boards that cannot arise in play too."""
    choose = strategy(export.model, export.spec.data["player"])
    return lambda board: choose(board) if "." in board else _NO_SQUARE


def _diagram(export: Export) -> tuple[int, list[tuple[int, ...]]]:
    """A decision diagram of the moves: its root, and for each node its square and where ., X and O lead.

    A number below 16 is a move, and node k has the number 16 + k.
    """
    choose, nodes = _any_board(export), dict[tuple[int, ...], int]()

    def decide(begun: str) -> int:
        if len(begun) == 9:
            return choose(begun)
        branches = [decide(begun + mark) for mark in ".XO"]
        return (
            branches[0]
            if len(set(branches)) == 1
            else nodes.setdefault((len(begun), *branches), 16 + len(nodes))
        )

    return decide(""), list(nodes)


def _nim_bench(export: Export, spec: NimSpec, text: str) -> Bench:
    count, bits, draw = len(spec.data["heaps"]), port_width(text, "heap0"), random.Random(0)
    room = max(min(_MOVES_SIMULATED // (count * _takes(export, bits)), 4096), 50)
    positions: Sequence[Sequence[int]]
    if 1 << bits * count <= room:
        positions = list(itertools.product(range(1 << bits), repeat=count))
    else:
        tree = itertools.product(*(range(min(size + 1, 1 << bits)) for size in spec.data["heaps"]))
        positions = list(itertools.islice(tree, room // 2))
        positions += [
            tuple(draw.randrange(1 << bits) for _ in range(count)) for _ in range(room - len(positions))
        ]
    choose = spec.strategy(export.model)
    wanted = [[[number] for number in (choose(heaps) if any(heaps) else (0, 0))] for heaps in positions]
    outputs = [Pin("heap", max((count - 1).bit_length(), 1)), Pin("take", bits)]
    return Bench.of(text, [Pin(f"heap{number}", bits) for number in range(count)], outputs, positions, wanted)


def _bench(export: Export, text: str) -> Bench:
    if isinstance(export.spec, NimSpec):
        return _nim_bench(export, export.spec, text)
    draw, choose = random.Random(0), _any_board(export)
    others = ("".join(draw.choices(".XO", k=9)) for _ in range(_OTHER_BOARDS))
    boards = list(dict.fromkeys([*rules.positions(export.spec.data["player"]), *others]))
    words = [[sum(1 << at for at in range(9) if board[at] == mark) for mark in "XO"] for board in boards]
    return Bench.of(
        text, [Pin("x", 9), Pin("o", 9)], [Pin("square", 4)], words, [[[choose(b)]] for b in boards]
    )


def verify_verilog(export: Export, file: Path) -> Verdict:
    """Simulate the module through cocotb, and compare its moves with the model's."""
    try:
        text = read_text(str(file))
        bench = _bench(export, text)
        answers = bench.answers(text)
    except ExportFailed as failure:
        return Verdict(False, str(failure))
    for words, wanted, answer in itertools.zip_longest(bench.words, bench.wanted, answers):
        if answer != (move := [choices[0] for choices in wanted]):
            given = ", ".join(f"{pin.name}={word}" for pin, word in zip(bench.inputs, words))
            return Verdict(
                False, f"with {given} its move is {answer}, and the model's is {move}", len(answers)
            )
    positions = f"{len(answers):,} positions"
    if not isinstance(export.spec, NimSpec):
        positions += ", among them all that can arise,"
    return Verdict(
        True, f"simulated in Icarus Verilog; on {positions} it moves as the model does", len(answers)
    )


def companions(export: Export, path: Path) -> dict[str, str]:
    """The cocotb bench, if --testbench asks for it."""
    if not export.options.testbench:
        return {}
    return bench_beside(
        path, _bench(export, str(export.content or render_verilog(export))), export.spec.title
    )
