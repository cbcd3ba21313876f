"""`gpforge plugins new`: a working plugin package to start from."""

import keyword
import re
import sys
from pathlib import Path

from gpforge._basics.errors import InputError
from gpforge._basics.files import write_atomically
from gpforge._codegen.templates import render
from gpforge._plugins.registry import registry
from gpforge._version import VERSION


def new_plugin(name: str) -> list[Path]:
    if not re.fullmatch(r"[A-Za-z]([\w-]*[A-Za-z0-9])?", name, re.ASCII):
        raise InputError(
            f"a package's name has letters, digits, - and _, and begins with a letter; not {name!r}"
        )
    module = name.lower().replace("-", "_")
    problem = module.removeprefix("gpforge_").replace("_", "-")
    taken = {*sys.stdlib_module_names, *sys.modules, "gpforge_plugins", "gpforge_templates", "tests"}
    if keyword.iskeyword(module) or module in taken or problem in registry().records["problem"]:
        raise InputError(f"the name {name} is taken by a module or a problem; choose another")
    if Path(name).exists():
        raise InputError("this already exists", name)
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{module}/__init__.py": "hooks.py",
        f"{module}/task.py": "task.py",
        f"tests/test_{module}.py": "test.py",
    }
    for target, template in files.items():
        text = render(f"plugin/{template}.j2", name=name, module=module, problem=problem, version=VERSION)
        write_atomically(Path(name, target), text)
    return [Path(name, target) for target in files]
