"""Cells or LUTs as the cost of a circuit: the options that ask for them, and the assessment of the result."""

from collections import Counter
from typing import Any, NamedTuple

from gpforge.plugin import InputError, Options
from gpforge_plugins.circuits.cells.liberty import read_liberty
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import MappedNetlist
from gpforge_plugins.circuits.cells.stored import StoredMapping
from gpforge_plugins.circuits.cells.timing import delay
from gpforge_plugins.circuits.formats.state import State
from gpforge_plugins.circuits.network.counting import counted

_NAMED_CELLS = 6
"""How many kinds of cell the summary names. The report shows all."""
_ROUNDING = 1e-9


class Assessment(NamedTuple):
    """The parts of a Solution that depend on the mapping."""

    size: int
    in_bounds: bool
    facts: list[tuple[str, str]]
    metrics: dict[str, Any]
    stored: StoredMapping


def load_library(options: Options) -> Library | None:
    """Check the options that choose the cost against each other, and read the library if there is one."""
    costs = [f"--{name}" for name in ("gates", "liberty", "lut") if options[name]]
    if len(costs) > 1:
        raise InputError(f"{' and '.join(costs)} each say what to minimise; give one of them")
    if not options.liberty:
        if options.dont_use:
            raise InputError("--dont-use names cells of a library; give that with --liberty")
        if options.max_delay is not None:
            raise InputError(
                "--max-delay needs the delays of --liberty; bound gates or LUTs with --max-depth"
            )
        return None
    if options.max_depth is not None:
        raise InputError("--max-depth counts gates or LUTs; with --liberty, give --max-delay in ns")
    library = read_liberty(options.liberty, options.dont_use or ())
    if options.max_delay is not None and not library.timed:
        raise InputError("it has no delay tables, so --max-delay cannot be used", options.liberty[0])
    return library


def fixed_cells(count: int) -> str:
    """A count of the library's cells that the search leaves alone, in words."""
    return "1 flip-flop or other fixed cell" if count == 1 else f"{count:,} flip-flops or other fixed cells"


def _from(after: float, before: float, shown: str) -> str:
    change = f" ({after / before - 1:+.1%})" if before and abs(after / before - 1) > _ROUNDING else ""
    return f"from {shown} at the start{change}"


def _area(area: float) -> str:
    return f"{area:,.1f}" if area >= 100 else f"{area:.4g}"


def assess_luts(netlist: MappedNetlist, start: MappedNetlist, lut: int, max_depth: int | None) -> Assessment:
    """The count and the depth of a netlist of LUTs, beside those of the start."""
    luts, depth, start_luts, start_depth = netlist.luts(), netlist.depth(), start.luts(), start.depth()
    too_deep = max_depth is not None and depth > max_depth
    depths = f"{depth}, from {start_depth} at the start"
    if too_deep:
        depths += f"; this is the least reached, and above --max-depth {max_depth}"
    elif max_depth is None and depth > start_depth:
        depths += "; the result is DEEPER than the start, and --max-depth bounds that"
    facts = [("LUTs", f"{luts:,} of up to {lut} inputs, {_from(luts, start_luts, f'{start_luts:,}')}")]
    metrics = {"luts": luts, "depth": depth, "start_luts": start_luts, "start_depth": start_depth}
    return Assessment(
        luts, not too_deep, [*facts, ("depth", depths)], metrics, StoredMapping(netlist, lut, {})
    )


def assess_cells(
    netlist: MappedNetlist, start: MappedNetlist, library: Library, state: State, max_delay: float | None
) -> Assessment:
    """The area, the delay and the cells of a netlist and of the flip-flops around it, beside the start's."""
    fixed = Counter(box.module for box in state.boxes if box.module in library.outlines)
    fixed_area = sum(library.outlines[name].area * count for name, count in fixed.items())
    counts, logic, start_logic = netlist.counts(library) + fixed, netlist.area(library), start.area(library)
    area, start_area = logic + fixed_area, start_logic + fixed_area
    facts = [("area", f"{_area(area)} in {library.name}, {_from(area, start_area, _area(start_area))}")]
    if fixed:
        facts.append(("logic", f"{_area(logic)}, {_from(logic, start_logic, _area(start_logic))}"))
        facts.append(("kept", f"{_area(fixed_area)} in {fixed_cells(fixed.total())}"))
    delays = [delay(one, library) if library.timed else None for one in (netlist, start)]
    words, in_bounds = _delay_fact(delays[0], delays[1], max_delay)
    named = [f"{count:,} {name}" for name, count in counts.most_common(_NAMED_CELLS)]
    others = [counted(len(counts) - len(named), "more kind")] * (len(counts) > len(named))
    facts += [
        ("delay", words),
        ("cells", f"{counts.total():,}: {', '.join(named + others)}" if counts else "none"),
        ("note", "wires are not counted; buffering and sizing are left to place and route"),
    ]
    areas = {"area": area, "logic_area": logic, "start_area": start_area, "start_logic_area": start_logic}
    metrics: dict[str, Any] = {name: round(value, 6) for name, value in areas.items()}
    metrics |= {"delay": delays[0], "start_delay": delays[1], "depth": netlist.depth()}
    metrics["cells"] = dict(counts.most_common())
    return Assessment(
        counts.total(), in_bounds, facts, metrics, StoredMapping.of_cells(netlist, library, fixed)
    )


def _delay_fact(after: float | None, before: float | None, bound: float | None) -> tuple[str, bool]:
    if after is None or before is None:
        return "unknown, as the library has no delay tables", True
    words = f"{after:.4g} ns, {_from(after, before, f'{before:.4g} ns')}"
    if bound is None:
        slower = after > before + _ROUNDING
        return words + "; the result is SLOWER than the start, and --max-delay bounds that" * slower, True
    if after > bound + _ROUNDING:
        return f"{words}; this is the least reached, and above --max-delay {bound:g}", False
    return f"{words}; within --max-delay {bound:g}", True
