"""A design as C99 in integers alone. It gives the same bits as the Verilog."""

import textwrap
from collections.abc import Sequence

from gpforge.codegen import Names
from gpforge.codegen import render as fill
from gpforge.plugin import Export
from gpforge_plugins.formulas.fixed_point import printing
from gpforge_plugins.formulas.fixed_point.design import design
from gpforge_plugins.formulas.fixed_point.header import header
from gpforge_plugins.formulas.fixed_point.netlist import Wire, reach, width_of
from gpforge_plugins.formulas.fixed_point.printing import Line, meaning
from gpforge_plugins.formulas.fixed_point.request import Format, request_for

_WORDS = ("x", "y", "argc", "argv", "main")
_LONGEST_LINE = 84


def word_type(formats: Sequence[Format]) -> str:
    """The type of the function's arguments and results."""
    return _type(*(end for own in formats for end in own.ends))


def render(export: Export) -> str:
    """The formula as one C file."""
    made = design(request_for(export))
    request, wires = made.request, printing.in_reading_order(made.results)
    function = Names("c", _WORDS).add(export.name or "predict", "function")
    fractions = [(port.name, port.fraction) for port in made.ports]
    fractions += [(o.name, own.fraction) for o, own in zip(request.outputs, made.output_formats) if o.name]
    names = Names(
        "c", [*_WORDS, function, f"{function}_classes", *(f"FRACTION_{name}" for name, _ in fractions)]
    )
    places = {port: each.number for port, each in zip(made.ports, request.inputs)}
    word = word_type([*made.input_formats, *made.output_formats])
    printer = _Printer(wires, places, word, names)
    lines = printing.in_paragraphs(wires, [printer.lines(each) for each in wires])
    return fill(
        "c/fixed_point.c.j2",
        header=[*header(export, made), f"Entry point: {function}"],
        spec=export.spec,
        name=function,
        type=word,
        classes=request.classes,
        fractions=fractions,
        ports={each.number: (each.name, own) for each, own in zip(request.inputs, made.input_formats)},
        outputs=list(zip(request.outputs, made.output_formats)),
        arrays=printer.arrays,
        helpers=printer.helpers,
        body=printing.aligned(lines, "/* {} */"),
        results=[printer.operand(each) for each in made.results],
        main=export.options.main,
    )


def _type(*numbers: int, smallest: int = 32) -> str:
    needed = width_of(min(-1, *numbers), max(0, *numbers))
    return f"int{next(bits for bits in (8, 16, 32, 64) if bits >= max(needed, smallest))}_t"


def _type_of(wire: Wire) -> str:
    return _type(wire.low, wire.high)


class _Printer:
    """C has no words of odd widths, but the analysis has shown that none overflows, so wider ones do the same."""

    def __init__(self, wires: Sequence[Wire], places: dict[Wire, int], word: str, names: Names) -> None:
        self.places, self.word, self._scope = places, word, names
        saturated = {each.args[0] for each in wires if each.op == "clamp"}
        self.names = {
            port: f"x[{at}]" if port in saturated else names.add(port.name) for port, at in places.items()
        }
        self.names |= printing.identifiers(wires, names)
        self._saturated, self._look_ups = saturated, printing.look_ups(wires)
        self.arrays: list[tuple[str, str, list[str]]] = []
        self.helpers: set[str] = set()

    def operand(self, wire: Wire, wide: bool = False) -> str:
        if wire.op == "constant":
            return str(wire.low)
        return "(int64_t)" * (wide and _type_of(wire) != "int64_t") + self.names[wire]

    def lines(self, wire: Wire) -> list[Line]:
        if printing.table_of(wire):
            return self._look_up(self._look_ups[wire]) if wire in self._look_ups else []
        if wire.op == "port" and wire in self._saturated:
            return []
        parts, is_wide = self._expression(wire)
        start, end = f"const {_type_of(wire)} {self.names[wire]} =", ";"
        if is_wide and _type_of(wire) == "int32_t":
            parts[0], end = f"(int32_t)({parts[0]}", ");"
        if len(whole := " ".join([start, *parts]) + end) < _LONGEST_LINE or len(parts) == 1:
            return [Line(whole, meaning(wire))]
        unbroken = " ".join(part.replace(" ", "\0") for part in parts) + end
        rest = (
            Line("    " + line.replace("\0", " "))
            for line in textwrap.wrap(unbroken, 100, break_on_hyphens=False, break_long_words=False)
        )
        return [Line(start, meaning(wire)), *rest]

    def _expression(self, wire: Wire) -> tuple[list[str], bool]:
        """Its parts, and whether it is computed in 64 bits."""
        types = [self.word if each.op == "port" else _type_of(each) for each in (wire, *wire.args)]
        is_wide = "int64_t" in types or (wire.op == "sum" and reach(wire) >> 31 > 0)
        is_wide = is_wide or (wire.op == "rows" and wire.width > 30)
        a, *others = [self.operand(arg) for arg in wire.args] or [f"x[{self.places[wire]}]"]
        match wire.op:
            case "port" | "clamp":
                return [f"{a} < {wire.low} ? {wire.low} :", f"{a} > {wire.high} ? {wire.high} :", a], is_wide
            case "sum":
                return self._sum(wire, is_wide), is_wide
            case "rows":
                (drop, addend), size = wire.value, 64 if is_wide else 32
                text = f"{self.operand(wire.args[0], is_wide)} * {others[0]}"
                if drop:
                    self.helpers.add(f"times{size}")
                    text = f"gp_times{size}({a}, {others[0]}, {drop})"
                text += f" + {addend}" * bool(addend)
            case "product":
                text = f"{self.operand(wire.args[0], is_wide)} * {others[0]}" + f" + {wire.value}" * bool(
                    wire.value
                )
            case "field":
                text = f"{self.operand(wire.args[0], is_wide)} & {(1 << wire.width) - 1:#x}"
                text = f"(({text}) ^ {-wire.low}) - {-wire.low}" if wire.signed else text
            case "abs":
                text = f"{a} < 0 ? -{self.operand(wire.args[0], is_wide)} : {a}"
            case "greater":
                return [f"{a} > {others[0]}"], False
            case "select":
                text = f"{a} ? {others[0]} : {others[1]}"
            case _:
                is_wide = is_wide or wire.args[1].high > 30
                moved = (
                    f"(int64_t){a}" if is_wide else f"(int32_t){a}" if wire.args[0].op == "constant" else a
                )
                text = f"{moved} {'<<' if wire.op == 'left' else '>>'} {others[0]}"
        return [text], is_wide

    def _sum(self, wire: Wire, is_wide: bool) -> list[str]:
        """A shift to the left is a multiplication, as C leaves that of a negative number undefined."""
        addend, moves = wire.value
        parts: list[str] = []
        for term, (sign, shift) in zip(wire.args, moves):
            text = self.operand(term, is_wide and (shift > 0 or not parts))
            if shift < 0:
                text = f"{text} >> {min(-shift, term.width - 1)}"
                text = f"({text})" if len(moves) > 1 or addend or sign < 0 else text
            parts.append(f"{'+' if sign > 0 else '-'} {text}" + f" * {1 << max(shift, 0)}" * (shift > 0))
        parts += [f"{'+' if addend > 0 else '-'} {abs(addend)}"] * bool(addend)
        return [parts[0].removeprefix("+ ").replace("- ", "-", 1), *parts[1:]]

    def _array(self, name: str, numbers: Sequence[int], kind: str = "") -> str:
        name, text = self._scope.add(name), ", ".join(map(str, numbers))
        self.arrays.append(
            (
                kind or _type(*numbers, smallest=8),
                f"{name}[{len(numbers)}]",
                textwrap.wrap(text, 100, break_on_hyphens=False),
            )
        )
        return name

    def _look_up(self, group: Sequence[Wire]) -> list[Line]:
        word, (starts, sizes) = self.operand(group[0].args[0]), group[0].value[0]
        stem, kind = (
            printing.table_stem(group),
            _type(starts[0], starts[-1] + (1 << sizes[-1]), 2 << max(sizes), group[0].args[0].high),
        )
        row, first = self._scope.add(f"{stem}_row"), self._array(f"{stem}_starts", starts, kind)
        self.helpers.add(f"row{kind[3:5]}")
        lines = [Line(f"const int {row} = gp_row{kind[3:5]}({first}, {len(starts)}, {word});")]
        for each in group:
            name = self.names[each]
            if each.op == "entry":
                value = f"{self._array(f'{name}_table', each.value[1])}[{row}]"
            else:
                self.helpers.add(f"offset{kind[3:5]}")
                size = f"{self._array(f'{stem}_sizes', sizes)}[{row}]"
                value = f"gp_offset{kind[3:5]}({word} - {first}[{row}], {size}, {each.width})"
                value = f"(int32_t){value}" if kind != _type_of(each) else value
            lines.append(Line(f"const {_type_of(each)} {name} = {value};", meaning(each)))
        return lines
