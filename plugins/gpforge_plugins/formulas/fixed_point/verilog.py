"""A design as one Verilog-2001 module. Each operand is written at its full width, so none is left to context."""

import itertools
from collections.abc import Iterator, Sequence

from gpforge.codegen import Names
from gpforge.codegen import render as fill
from gpforge.plugin import Export
from gpforge_plugins.exporters.modules import module_name
from gpforge_plugins.formulas.fixed_point import printing
from gpforge_plugins.formulas.fixed_point.design import Design, design
from gpforge_plugins.formulas.fixed_point.header import header
from gpforge_plugins.formulas.fixed_point.netlist import Segments, Wire, constant, rows, shifted, width_of
from gpforge_plugins.formulas.fixed_point.pipeline import Stage, pipelined
from gpforge_plugins.formulas.fixed_point.printing import Line, meaning
from gpforge_plugins.formulas.fixed_point.request import CONTROL_PORTS, Format, request_for

_LONGEST_LINE = 84


def render(export: Export) -> str:
    """The formula as a module."""
    return module_text(export, design(request_for(export)))


def module_text(export: Export, made: Design) -> str:
    """A design as a module."""
    request, latency = made.request, export.options.stages or 0
    inputs = [(port.name, own) for port, own in zip(made.ports, made.input_formats)]
    result_names = [request.class_port] if request.classes else [each.name for each in request.outputs]
    outputs = list(zip(result_names, made.output_formats))
    ports = [name for name, _ in (*inputs, *outputs)]
    module = module_name(export, [*ports, *CONTROL_PORTS])
    names = Names(
        "verilog", [module, "LATENCY", *CONTROL_PORTS, *ports, *(f"FRACTION_{port}" for port in ports)]
    )
    stages, results = pipelined(made.results, latency)
    printer = _Printer(made.ports, stages, names)
    bodies = [printer.stage(stage) for stage in stages]
    assigned = [(name, printer.bits(result, 0, own.bits)) for (name, own), result in zip(outputs, results)]
    return fill(
        "verilog/fixed_point.v.j2",
        header=header(export, made),
        module=module,
        inputs=[(name, _declared(own)) for name, own in inputs],
        outputs=[(name, _declared(own)) for name, own in outputs],
        fractions=[(name, own.fraction) for name, own in inputs + outputs * (not request.classes)],
        latency=latency,
        stages=bodies,
        assigned=assigned,
        tables=printer.tables,
        multipliers=printer.multipliers,
        word=printer.word,
        local=printer.locals,
        valid=names.add("valid"),
        sink=names.add("unused"),
        unused=printer.unused(),
    )


def _declared(own: Format) -> str:
    return "signed " * own.signed + f"[{own.bits - 1}:0] " * (own.bits > 1 or own.signed)


def _type(wire: Wire) -> str:
    return _declared(Format(wire.width, wire.fraction, wire.signed))


def _literal(number: int, width: int, signed: bool = False) -> str:
    return f"{'-' * (number < 0)}{width}'{'s' * signed}d{abs(number) % (1 << width)}"


def _selection(name: str, top: int, bottom: int, width: int) -> str:
    return (
        name
        if top - bottom + 1 == width
        else f"{name}[{top}]"
        if top == bottom
        else f"{name}[{top}:{bottom}]"
    )


def _bits(name: str, wire: Wire, shift: int, width: int) -> tuple[str, range]:
    """The low `width` bits of a word after a shift, and the places that they come from."""
    zeros, bottom = max(shift, 0), min(max(-shift, 0), wire.width - wire.signed)
    taken = min(wire.width - bottom, width - zeros)
    if taken <= 0:
        return _literal(0, width), range(0)
    parts, spare = [_selection(name, bottom + taken - 1, bottom, wire.width)], width - zeros - taken
    if spare and wire.signed:
        sign = _selection(name, wire.width - 1, wire.width - 1, wire.width)
        parts.insert(0, f"{{{spare}{{{sign}}}}}" if spare > 1 else sign)
    elif spare:
        parts.insert(0, _literal(0, spare))
    parts += [_literal(0, zeros)] if zeros else []
    return parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}", range(bottom, bottom + taken)


class _Printer:
    """It notes which bits are read, so that the module can list those that are dropped on purpose."""

    def __init__(self, ports: Sequence[Wire], stages: Sequence[Stage], names: Names) -> None:
        wires = [each for stage in stages for each in (*stage.wires, *stage.registers)]
        self.names = {port: port.name for port in ports} | printing.identifiers(wires, names)
        self.read: dict[Wire, set[int]] = {each: set() for each in self.names}
        self.tables: list[dict[str, object]] = []
        self.multipliers: dict[tuple[int, int, int, str, tuple[str, ...]], tuple[str, int]] = {}
        self.locals = [names.add(name) for name in ("factor", "bits", "total")]
        self.word = names.add("word")
        self._scope, self._look_ups = names, printing.look_ups(wires)

    def stage(self, stage: Stage) -> dict[str, list[str]]:
        lines = printing.in_paragraphs(stage.wires, [self._lines(each) for each in stage.wires])
        return {
            "logic": printing.aligned(lines, "// {}"),
            "registers": [f"reg {_type(each)}{self.names[each]};" for each in stage.registers],
            "updates": [f"{self.names[each]} <= {self._whole(each.args[0])};" for each in stage.registers],
        }

    def unused(self) -> list[str]:
        found = []
        for each, name in self.names.items():
            for is_read, run in itertools.groupby(range(each.width), self.read[each].__contains__):
                places = list(run)
                found += [_selection(name, places[-1], places[0], each.width)] * (not is_read)
        return found

    def _whole(self, wire: Wire) -> str:
        return self.bits(wire, 0, wire.width)

    def bits(self, wire: Wire, shift: int, width: int) -> str:
        """The low `width` bits of the wire after a shift, which is to the left if it is positive."""
        if wire.op == "constant":
            return _literal(shifted(wire.low, shift), width)
        text, places = _bits(self.names[wire], wire, shift, width)
        self.read[wire].update(places)
        return text

    def _multiplier(self, wire: Wire) -> str:
        """The name of a function that adds the rows of a product. Each row has only the adders that it needs."""
        (a, b), (drop, addend) = wire.args, wire.value
        (factor, bits, total), lines = self.locals, []
        before = Wire("", (), addend, addend, 0)
        for place, (sign, shift, low, high) in enumerate(rows(a, b, drop, addend)):
            after, bottom = Wire("", (), low, high, 0), max(shift, 0)
            width = after.width - bottom
            if before.signed and (more := after.width - before.width):
                top = _selection(total, after.width - 1, before.width, wire.width)
                sign_bit = f"{total}[{before.width - 1}]"
                lines.append(f"{top} = {f'{{{more}{{{sign_bit}}}}}' if more > 1 else sign_bit};")
            terms = [_bits(factor, a, min(shift, 0), width)[0]]
            if shift < 0:
                carry = _selection(factor, -shift - 1, -shift - 1, a.width)
                terms.append(f"{{{_literal(0, width - 1)}, {carry}}}" if width > 1 else carry)
            part = _selection(total, after.width - 1, bottom, wire.width)
            summed = f" {'+' if sign > 0 else '-'} ".join([part, *terms])
            lines.append(f"if ({_selection(bits, place, place, b.width)}) {part} = {summed};")
            before = after
        shape = a.width, b.width, wire.width, _literal(addend, wire.width), tuple(lines)
        if shape not in self.multipliers:
            self.multipliers[shape] = self._scope.add(f"times_{a.width}x{b.width}"), drop
        return self.multipliers[shape][0]

    def _number(self, wire: Wire, width: int, signed: bool) -> str:
        """The wire as an operand whose sign matters."""
        if wire.op == "constant":
            return _literal(wire.low, width, signed)
        text = self.bits(wire, 0, width)
        return f"$signed({text})" if signed and not (wire.signed and width == wire.width) else text

    def _greater(self, a: Wire, b: Wire, sign: str = ">") -> str:
        low, high = min(a.low, b.low), max(a.high, b.high)
        return f" {sign} ".join(self._number(each, width_of(low, high), low < 0) for each in (a, b))

    def _beyond(self, word: Wire, end: int, sign: str) -> str:
        """Whether the word is past an end of its range, or perhaps on it. Round ends need only the top bits."""
        zeros = {limit: (limit & -limit).bit_length() - 1 for limit in (end, end + 1)}
        limit = max(zeros, key=zeros.__getitem__)
        if end == 0 and sign == "<":
            return self.bits(word, 1 - word.width, 1)
        if zeros[limit] < 2 or not word.low < limit <= word.high:
            return self._greater(word, constant(end), sign)
        width = word.width - zeros[limit]
        top = self.bits(word, -zeros[limit], width)
        top = f"$signed({top})" if word.signed else top
        return f"{top} {sign.replace('>', '>=')} {_literal(limit >> zeros[limit], width, word.signed)}"

    def _lines(self, wire: Wire) -> list[Line]:
        if wire.op == "port" or printing.table_of(wire):
            return self._look_up(self._look_ups[wire]) if wire in self._look_ups else []
        start, parts = f"wire {_type(wire)}{self.names[wire]} =", self._expression(wire)
        if len(whole := " ".join([start, *(part.code for part in parts)])) < _LONGEST_LINE or len(parts) == 1:
            return [Line(f"{whole};", meaning(wire))]
        parts[-1] = parts[-1]._replace(code=f"{parts[-1].code};")
        indent = "      " if wire.op == "sum" and parts[0].code[0] != "-" else "    "
        rest = (Line(f"    {code}", comment) for code, comment in parts[1:])
        return [Line(start, meaning(wire)), parts[0]._replace(code=indent + parts[0].code), *rest]

    def _expression(self, wire: Wire) -> list[Line]:
        """Its parts, which have a line each if they do not fit on one."""
        (a, *others), width = wire.args, wire.width
        match wire.op:
            case "sum":
                return self._sum(wire)
            case "clamp":
                ends = [(wire.low, "<")] * (wire.low > a.low) + [(wire.high, ">")] * (wire.high < a.high)
                tests = [
                    Line(f"{self._beyond(a, end, sign)} ? {_literal(end, width)} :") for end, sign in ends
                ]
                return [*tests, Line(self.bits(a, 0, width))]
            case "product":
                factors = (
                    self._number(f, f.width + (wire.signed and not f.signed), wire.signed) for f in wire.args
                )
                text = " * ".join(factors) + f" + {_literal(wire.value, width, wire.signed)}" * bool(
                    wire.value
                )
            case "rows":
                text = f"{self._multiplier(wire)}({self._whole(a)}, {self._whole(others[0])})"
            case "field":
                text = self.bits(a, 0, width)
            case "abs":
                text = (
                    f"{self.bits(a, 1 - a.width, 1)} ? -{self.bits(a, 0, width)} : {self.bits(a, 0, width)}"
                )
            case "greater":
                text = self._greater(a, others[0])
            case "select":
                text = (
                    f"{self._whole(a)} ? {self.bits(others[0], 0, width)} : {self.bits(others[1], 0, width)}"
                )
            case _:
                text = (
                    f"{self.bits(a, 0, width)} {'<<' if wire.op == 'left' else '>>'} {self._whole(others[0])}"
                )
        return [Line(text)]

    def _sum(self, wire: Wire) -> list[Line]:
        addend, moves = wire.value
        parts = []
        for term, (sign, shift) in zip(wire.args, moves):
            exponent = shift + term.fraction - wire.fraction
            scale = (
                f"{'*' if exponent > 0 else '/'}{2 ** abs(exponent)}"
                if abs(exponent) < 17
                else f"*2**{exponent}"
            )
            comment = f"{'+' if sign > 0 else '-'} {self.names[term]}{scale}" * bool(exponent)
            parts.append(Line(f"{'+' if sign > 0 else '-'} {self.bits(term, shift, wire.width)}", comment))
        if addend:
            number = Line(f"{'+' if addend > 0 else '-'} {_literal(abs(addend), wire.width)}")
            parts.insert(0 if moves[0][0] < 0 < addend else len(parts), number)
        parts[0] = parts[0]._replace(code=parts[0].code.removeprefix("+ "))
        return parts

    def _look_up(self, group: Sequence[Wire]) -> list[Line]:
        word, segments = group[0].args[0], group[0].value[0]
        function, cases = self._scope.add(f"{printing.table_stem(group)}_table"), []
        for row, pattern in _patterns(segments, range(len(segments.sizes)), word.width):
            cells = [self._cell(each, row, word) for each in group]
            cases.append(
                (f"{word.width}'b{pattern}", cells[0] if len(cells) == 1 else f"{{{', '.join(cells)}}}")
            )
        targets = ", ".join(self.names[each] for each in group)
        targets = f"{{{targets}}}" if len(group) > 1 else targets
        bits = sum(each.width for each in group)
        self.tables.append(
            {"name": function, "gives": targets, "bits": bits, "width": word.width, "rows": cases}
        )
        declarations = [Line(f"wire {_type(each)}{self.names[each]};", meaning(each)) for each in group]
        return [*declarations, Line(f"assign {targets} = {function}({self._whole(word)});")]

    def _cell(self, wire: Wire, row: int, word: Wire) -> str:
        if wire.op == "entry":
            return _literal(wire.value[1][row], wire.width)
        size = min(wire.value[0].sizes[row], word.width)
        taken, spare = min(size, wire.width), wire.width - min(size, wire.width)
        parts = [_selection(self.word, size - 1, size - taken, word.width)] * bool(taken)
        return ", ".join(parts + [_literal(0, spare)] * bool(spare))


def _patterns(
    segments: Segments, rows: Sequence[int], bits: int, prefix: str = ""
) -> Iterator[tuple[int, str]]:
    """A casez pattern for each row. They test only the bits that tell rows apart, so together they match any word."""
    if len(rows) == 1:
        yield rows[0], prefix + "?" * bits
        return
    sides = [
        list(side) for _, side in itertools.groupby(rows, lambda row: segments.starts[row] >> bits - 1 & 1)
    ]
    for side in sides:
        digit = str(segments.starts[side[0]] >> bits - 1 & 1) if len(sides) > 1 else "?"
        yield from _patterns(segments, side, bits - 1, prefix + digit)
