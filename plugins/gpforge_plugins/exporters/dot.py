"""Graphviz."""

from gpforge.codegen import Names, comment
from gpforge.plugin import Export
from gpforge_plugins.exporters.named import named_program


def _label(text: object) -> str:
    return '"' + comment(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def render(export: Export) -> str:
    """A node for each instruction. Edges are numbered where the order of the arguments matters."""
    spec, (program, constants) = export.spec, named_program(export)
    names = [*spec.inputs, *(f"{name} = {value:.6g}" for name, value in constants.items())]
    lines = [f"// {comment(line)}".rstrip() for line in export.header]
    lines += [f'digraph "{Names("dot").add(export.name or spec.name)}" {{', "  rankdir=LR;"]
    for at, node in enumerate(program.nodes):
        if node.is_terminal:
            text = names[node.value] if node.op == "input" else f"{node.value:.6g}"
            shape = "box" if node.op == "input" and node.value < len(spec.inputs) else "plain"
            lines.append(f"  n{at} [label={_label(text)}, shape={shape}];")
            continue
        lines.append(f"  n{at} [label={_label(node.op)}];")
        ordered = len(node.args) > 1 and not program.primitives[node.op].commutative
        for position, source in enumerate(node.args, 1):
            lines.append(f"  n{source} -> n{at}{f' [label={position}]' * ordered};")
    for k, (name, at) in enumerate(zip(spec.outputs, program.outputs)):
        lines += [f"  out{k} [label={_label(name)}, shape=box, style=bold];", f"  n{at} -> out{k};"]
    return "\n".join([*lines, "}", ""])
