"""Links and optimises LLVM modules, and turns them into machine code.

This file is also the program of the worker processes. So it imports neither Numba nor the rest of
gpforge, and starts in a tenth of a second.
"""

import pickle
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from llvmlite import binding


def assemble(
    modules: Sequence[str | bytes],
    exported: Sequence[str],
    machine: Mapping[str, Any],
    tuning: Mapping[str, Any],
) -> tuple[bytes, bytes]:
    """The object code and the optimised bitcode of modules, which are given as text or as bitcode."""
    context = binding.create_context()
    whole, *others = [
        (binding.parse_assembly if isinstance(module, str) else binding.parse_bitcode)(module, context)
        for module in modules
    ]
    for other in others:
        for function in other.functions:
            if (
                function.linkage == binding.Linkage.linkonce_odr
            ):  # Or it is dropped if its callers come later.
                function.linkage = "weak_odr"
        whole.link_in(other)
    whole.verify()
    target = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(**machine)
    options = binding.create_pipeline_tuning_options()
    for name, value in tuning.items():
        setattr(options, name, value)
    for function in whole.functions:
        if not function.is_declaration and function.name not in exported:
            function.linkage = "internal"
            # Some loops vectorise only if their helpers are simplified before they are inlined.
            passes = binding.create_pass_builder(target, options)
            passes.getFunctionPassManager().run(function, passes)
    passes = binding.create_pass_builder(target, options)
    passes.getModulePassManager().run(whole, passes)
    bitcode = whole.as_bitcode()
    return target.emit_object(whole), bitcode


def _serve() -> None:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    while True:  # Until the input ends, which raises EOFError.
        pickle.dump(assemble(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
