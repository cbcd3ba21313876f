"""An exporter that brings its own forms for the built-in primitives, and its own template."""

import json
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from gpforge import codegen
from gpforge.plugin import Export, InputError, Verdict

_UNARY = ("sqrt", "cbrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "tanh", "abs")
_FORMS = {name: f"Math.{name}({{0}})" for name in _UNARY} | {
    name: f"Math.{name}({{0}}, {{1}})" for name in ("pow", "min", "max")
}
_FORMS |= {"add": "{0} + {1}", "sub": "{0} - {1}", "mul": "{0} * {1}", "div": "{0} / {1}", "neg": "-{0}"}
_FORMS |= {
    "square": "{0} * {0}",
    "cube": "{0} * {0} * {0}",
    "gt": "{0} > {1} ? 1 : 0",
    "if": "{0} > 0 ? {1} : {2}",
}
_HARNESS = """
const { predict } = await import(process.argv[1]);
for (const x of JSON.parse((await import("node:fs")).readFileSync(0))) console.log(predict(x).join(" "));
"""


def render(export: Export) -> str:
    inputs = [f"x[{number}]" for number in range(len(export.spec.inputs))]
    printed = codegen.listing(export.program, "javascript", inputs, codegen.Names("javascript"), forms=_FORMS)
    return codegen.render("gpforge_extras:module.mjs.j2", export=export, printed=printed)


def verify(export: Export, file: Path) -> Verdict:
    if shutil.which("node") is None:
        raise InputError("verifying JavaScript needs Node.js")

    def ask(questions: Sequence[Sequence[float]]) -> list[list[float]]:
        command = ["node", "--input-type=module", "-e", _HARNESS, file.as_uri()]
        result = subprocess.run(
            command, input=json.dumps(questions), capture_output=True, text=True, timeout=120
        )
        return [[float(word) for word in line.split()] for line in result.stdout.splitlines()]

    cases = codegen.model_cases(export.model, export.spec.cases(export.model).inputs)
    return codegen.compare(export.spec, cases, ask(cases.inputs.tolist()))
