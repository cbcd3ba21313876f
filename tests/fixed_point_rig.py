"""Runs fixed-point exports with none of gpforge's readers or benches, as their documented interface allows."""

import math
import random
import re
from pathlib import Path
from typing import NamedTuple

from gpforge._basics.options import resolve_strictly
from gpforge._plugins.registry import registry
from gpforge.plugin import Builder, Export, Specification, parse_formula, primitives
from helpers import STRICT_C, shell


class Port(NamedTuple):
    name: str
    bits: int
    signed: bool
    fraction: int


def source(program, names, format, **options):
    """The export of a bare function, whose ranges are all in the options."""
    exporter = registry().find("exporter", format)
    outputs = ["y", "z"][: len(program.outputs)]
    spec = Specification("formula", "A formula", "real", names, outputs)
    given = resolve_strictly(exporter.options, options, format)
    return exporter.render(Export(program, program, spec, header=(spec.title,), options=given))


def formula(text, ranges):
    """The program of a formula over the inputs that `ranges` names."""
    return parse_formula(text, "real", list(ranges))


def ports(text, direction):
    fractions = dict(re.findall(r"localparam integer FRACTION_(\w+) = (-?\d+);", text))
    found = re.findall(rf"^    {direction} +wire (signed )?(?:\[(\d+):0\] )?(\w+)", text, re.MULTILINE)
    return [
        Port(name, int(top or 0) + 1, bool(signed), int(fractions.get(name, 0)))
        for signed, top, name in found
        if name not in ("clk", "in_valid", "out_valid")
    ]


def in_icarus(text, vectors, latency=0):
    """The output words for each vector of input words."""
    inputs, outputs = ports(text, "input"), ports(text, "output")
    lines = ["module bench; reg clk = 0, in_valid = 0; wire out_valid;"]
    lines += [f"reg [{p.bits - 1}:0] i{n};" for n, p in enumerate(inputs)]
    lines += [f"wire {'signed' * p.signed} [{p.bits - 1}:0] o{n};" for n, p in enumerate(outputs)]
    pins = [
        f".{p.name}({side}{n})"
        for side, group in (("i", inputs), ("o", outputs))
        for n, p in enumerate(group)
    ]
    pins += [".clk(clk), .in_valid(in_valid), .out_valid(out_valid)"] * bool(latency)
    module = re.search(r"^module (\w+)", text, re.MULTILINE)[1]
    lines.append(f"{module} dut ({', '.join(pins)});")
    shown = ", ".join(f"o{n}" for n in range(len(outputs)))
    lines.append(
        f'task step; begin #1 if ({"out_valid" if latency else 1}) $display("{"%0d " * len(outputs)}", {shown});'
    )
    lines.append("clk = 1; #1 clk = 0; end endtask initial begin in_valid = 1;")
    for vector in vectors:
        words = (
            f"i{n} = {p.bits}'d{word % (1 << p.bits)};" for n, (p, word) in enumerate(zip(inputs, vector))
        )
        lines.append(f"{' '.join(words)} step;")
    lines.append(f"in_valid = 0; repeat ({latency}) step; end endmodule")
    Path("bench.v").write_text("\n".join(lines))
    Path("design.v").write_text(text, "utf-8")
    shell("iverilog", "-g2001", "-o", "bench", "bench.v", "design.v")
    return [[int(word) for word in line.split()] for line in shell("vvp", "bench").out.splitlines()]


def in_c(text, rows):
    """The output words of an export with --main. Any overflow or undefined shift stops it."""
    Path("design.c").write_text(text, "utf-8")
    shell(*STRICT_C, "-Wconversion", "-ftrapv", "design.c", "-o", "design")
    lines = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    return [line.split() for line in shell("./design", input=lines).out.splitlines()]


def lint(text):
    Path("design.v").write_text(text, "utf-8")
    assert shell("verilator", "--lint-only", "-Wall", "design.v").err == ""


def check(program, ranges, tolerance, stages=0, count=150, **options):
    """Both exports give the same bits, which are within the tolerance; and the inputs saturate. Returns the Verilog."""
    names, used = list(ranges), program.used_inputs()
    options |= {
        "tolerance": tolerance,
        "range": [f"{name}={low!r}:{high!r}" for name, (low, high) in ranges.items()],
    }
    text = source(program, names, "fixed-verilog", stages=stages, **options)
    assert not re.search(r"^    wire (?!unused)(?!.*// U?Q\S+ +\S)", text, re.MULTILINE), (
        "a wire has no meaning"
    )
    inputs, outputs, draw = ports(text, "input"), ports(text, "output"), random.Random(0)
    assert [port.name for port in inputs] == [names[at] for at in used]
    covers_rounding = (
        "also covers rounding" in " ".join(text.replace("//", " ").split()) and "comparison" not in text
    )
    vectors, rows, points = [], [], []
    for _ in range(count):
        row, point = [0] * len(names), [0.0] * len(names)
        for at, port in zip(used, inputs):
            (low, high), scale, top = ranges[names[at]], 2.0**port.fraction, 1 << port.bits - port.signed
            value = draw.choice(
                [low, high, min(max(0, low), high), *(draw.uniform(low, high) for _ in range(5))]
            )
            row[at] = min(max(round(value * scale), -top * port.signed), top - 1)
            if draw.random() < 0.1:
                row[at] = draw.randrange(-top * port.signed, top)
                value = min(max(row[at] / scale, low), high)
            word = min(max(row[at], math.ceil(low * scale)), math.floor(high * scale))
            point[at] = value if covers_rounding and "port" not in options else word / scale
        vectors.append([row[at] for at in used])
        rows.append(row)
        points.append(point)
    answers = in_icarus(text, vectors, stages)
    assert [list(map(str, words)) for words in answers] == in_c(
        source(program, names, "fixed-c", main=True, **options), rows
    )
    assert len(answers) == count
    for point, words in zip(points, answers):
        for port, word, real in zip(outputs, words, program.evaluate(point)):
            assert abs(math.ldexp(word, -port.fraction) - real) <= tolerance, (point, word, real)
    return text


def random_case(seed):
    """A program of any real primitives, ranges of many sizes, and a tolerance from 1e-5 to 0.03 of its span."""
    draw, builder = random.Random(seed), Builder("real")
    ranges = {}
    for name in "abc"[: draw.randint(1, 3)]:
        size = 10 ** draw.choice([0, 0, 0, 0.5, 1, -1, draw.uniform(-6, 6)])
        low = size * draw.choice([0, -1, draw.uniform(-1, 0), draw.uniform(0.01, 2), draw.uniform(0.01, 2)])
        ranges[name] = (low, low + size * draw.choice([1, 2, draw.uniform(0.1, 3)]))
    nodes = [builder.input(at) for at in range(len(ranges))]
    constants = [builder.constant(value) for value in (draw.uniform(-3, 3), draw.uniform(0, 30), 2, 0.5)]
    names = [
        *sorted(p.name for p in primitives("real").values() if p.arity),
        *["add", "sub", "mul"] * 5,
        "div",
    ]
    points = [[draw.choice([*ends, draw.uniform(*ends)]) for ends in ranges.values()] for _ in range(60)]
    values, steps = [0.0], draw.randint(1, 10)
    while steps:
        primitive = primitives("real")[draw.choice(names)]
        args = [nodes[-1], *(draw.choice([*nodes, *nodes, *constants]) for _ in range(primitive.arity - 1))]
        node = builder.apply(primitive.name, *draw.sample(args, len(args)))
        found = [builder.finish([node]).evaluate(point)[0] for point in points]
        if all(abs(value) < 1e30 for value in found) and max(found) - min(found) > 1e-4 * abs(found[0]):
            nodes, values, steps = [*nodes, node], found, steps - 1
    return builder.finish(nodes[-1:]), ranges, (max(values) - min(values)) * 10 ** draw.uniform(-5, -1.5)
