"""What the C and Python exporters share: names, statements and the choice of templates."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from gpforge.codegen import Names, listing, render
from gpforge.plugin import Driver, Export, InputError, Verdict
from gpforge_plugins.exporters.drivers import ENDINGS, built_in_driver
from gpforge_plugins.exporters.named import named_program
from gpforge_plugins.exporters.ports import named_ports
from gpforge_plugins.exporters.running import ExportFailed, asker, run_tool

_C_TYPES = {"real": "double", "int": "int32_t", "bit": "bool"}
_PYTHON_TYPES = {"real": "float", "int": "int", "bit": "bool"}
_TEMPLATE_WORDS = ("x", "y", "out", "main", "argc", "argv", "FEATURES", "TARGETS", "CLASSES")
_COMPANIONS = ("classes", "scores", "probabilities")
_MARK = "Entry point: "


def driver_of(export: Export, language: str) -> Driver:
    """The problem's own driver, or else the one for a bare function."""
    driver = export.spec.driver(language)
    if driver is None and export.spec.value_type not in _C_TYPES:
        raise InputError(
            f"this problem has no {language} driver for its values of type {export.spec.value_type}"
        )
    driver = driver or built_in_driver("function", language, "predict")
    assert driver is not None
    return driver


def context(export: Export, language: str, function: str | None = None) -> dict[str, Any]:
    """The variables of driver and harness templates, which docs/plugins.md lists."""
    spec, (program, constants), driver = export.spec, named_program(export), driver_of(export, language)
    names = Names(language, [*_TEMPLATE_WORDS, *driver.words])
    function = function or names.add(export.name or driver.function, "function")
    names = Names(
        language, [*_TEMPLATE_WORDS, *driver.words, function, *(f"{function}_{end}" for end in _COMPANIONS)]
    )
    ports = (
        named_ports(spec, Names(language, [*_TEMPLATE_WORDS[2:], function])) if "ports" in spec.data else []
    )
    for port in ports:
        names.add(port.name)
    bits = [bit for port in ports if not port.is_output for bit in port.bits(form="{}_{}")]
    wires = {port.name for port in ports if port.msb is None}
    labels = [*spec.inputs, *constants]
    inputs = [b if b in wires else names.add(b) for b in bits] if ports else names.add_all(labels)
    used = [at for at in program.used_inputs() if at < len(spec.inputs)]
    values = list(zip(inputs[len(spec.inputs) :], map(repr, constants.values())))
    is_bit = spec.value_type == "bit"
    printed = listing(
        program, language, inputs, names, width=0 if is_bit else 70, prefix="n" if is_bit else "t"
    )
    texts = [text for _, text in printed.statements] + printed.results + printed.helpers
    return {
        "header": [*export.header, f"{_MARK}{function}"],
        "spec": spec,
        "data": spec.data,
        "program": program,
        "name": function,
        "type": (_C_TYPES if language == "c" else _PYTHON_TYPES).get(spec.value_type),
        "inputs": inputs[: len(spec.inputs)],
        "used": used,
        "uses": [spec.inputs[at] for at in used],
        "statements": [*values, *printed.statements],
        "results": printed.results,
        "helpers": printed.helpers,
        "needs_math": any(re.search(r"\bmath\.", text) for text in texts),
        "ports": ports,
        "main": "main" in export.options and export.options.main,
    }


def source(export: Export, language: str) -> str:
    """The text of the export."""
    return render(driver_of(export, language).template, **context(export, language))


def harness(export: Export, language: str, file: Path) -> str:
    """The harness for an exported file, whose header says what --name it was given."""
    marked = re.search(rf"{_MARK}([A-Za-z]\w*)", file.read_text("utf-8", "replace"), re.ASCII)
    function = marked[1] if marked and not export.name else None
    return render(driver_of(export, language).harness, **context(export, language, function))


def check(
    export: Export, file: Path, language: str, run: list[str], build: list[str] | None = None
) -> Verdict:
    """Put the file and its harness in an empty folder, `build` them if need be, and question what `run` starts."""
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        shutil.copyfile(file, folder / f"export.{ENDINGS[language]}")
        (folder / f"harness.{ENDINGS[language]}").write_text(harness(export, language, file), "utf-8")
        try:
            if build:
                run_tool(build, folder, "compiling it")
            verdict = export.spec.check(export.model, asker([folder / run[0], *run[1:]], folder))
        except ExportFailed as failure:
            return Verdict(False, str(failure))
    return Verdict(
        verdict.passed, f"{'compiled and ran' if build else 'ran'}; {verdict.message}", verdict.cases
    )
