"""Game strategies (thesis, chapter 6)."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gpforge.plugin import Exporter, Option, Problem, hookimpl, lazy
from gpforge_plugins.exporters import MAIN
from gpforge_plugins.exporters.hardware_options import FIXED, RANGE, STAGES, TESTBENCH
from gpforge_plugins.options import FUNCTIONS, choice, count

if TYPE_CHECKING:  # It loads NumPy, which --help does without.
    from gpforge.plugin import Specification


def _is_player(spec: "Specification") -> bool:
    return type(spec).__module__.startswith(f"{__name__}.")


@hookimpl
def gpforge_exporters() -> Iterable[Exporter]:
    yield Exporter(
        "player-verilog",
        "A game's player as Verilog-2001.",
        ".v",
        lazy(f"{__name__}.players:render_verilog"),
        options=(RANGE, STAGES, TESTBENCH),
        verify=lazy(f"{__name__}.players:verify_verilog"),
        verify_options=(RANGE, STAGES),
        companions=lazy(f"{__name__}.players:companions"),
        serves=_is_player,
        variant_of="verilog",
    )
    yield Exporter(
        "player-c",
        "A game's player as C99 in integers alone.",
        ".c",
        lazy(f"{__name__}.players:render_c"),
        options=(FIXED, MAIN),
        verify=lazy("gpforge_plugins.exporters.c:verify"),
        verify_options=(FIXED,),
        serves=_is_player,
        variant_of="c",
        switch="fixed",
    )


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    yield Problem(
        "tictactoe",
        "A formula that scores boards so well that its player never loses.\n\n"
        "The squares are p0 to p8 by rows: 5 for X, -5 for O and 2 if empty. x1, x2 and x3 count the lines with "
        "that many X and no O, and o1 to o3 the reverse. The move that scores highest is played.",
        lazy(f"{__name__}.tictactoe_task:load"),
        options=(
            choice("player", "x moves first, and o second.", "x", "o"),
            choice("objective", "'win' also takes every forced win.", "never-lose", "win"),
            Option(
                "line_counts", bool, None, "Offer x1 to o3 as well as the squares; on, except in the preset."
            ),
            FUNCTIONS,
        ),
        presets=("thesis",),
        starts=True,
        specification=lazy(f"{__name__}.tictactoe_spec:TicTacToeSpec"),
    )
    yield Problem(
        "nim",
        "A formula that is 0 exactly on Nim's losing positions.\n\n"
        "a1, a2 and so on are the heaps, largest first; n is their number, and k is --max-take.",
        lazy(f"{__name__}.nim_task:load"),
        options=(
            Option(
                "heaps",
                str,
                None,
                "The position whose game tree is scored; by default 4,4,4,4.",
                metavar="LIST",
            ),
            count("max_take", None, "The most objects that a move may take.", 1, 1000),
            FUNCTIONS,
        ),
        presets=("thesis",),
        starts=True,
        specification=lazy(f"{__name__}.nim_spec:NimSpec"),
    )
