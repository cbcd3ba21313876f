"""Lets one kernel call another through a symbol.

Left to itself, Numba copies a callee into each caller and optimises it again there, so compiling a deep
chain of kernels takes quadratic time. Here a caller only names its callee, and records in its cache
entry that the callee must be loaded first.
"""

import hashlib
import importlib
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.codegen import RuntimeLinker

SYMBOL_PREFIX = "gpforge."


def is_importable(kernel: Any) -> bool:
    """Whether another process can find the kernel by its module and name."""
    module = kernel.__module__
    return module != "__main__" and getattr(sys.modules.get(module), kernel.__name__, None) is kernel


def has_mutual_recursion(library: Any) -> bool:
    """Numba patches such calls in as it compiles, so the code can be neither cached nor compiled elsewhere."""
    return any(each.name.startswith(RuntimeLinker.PREFIX) for each in library._final_module.global_variables)


def symbol_of(kernel: Any, arguments: tuple[Any, ...]) -> str:
    """The name under which callers know a kernel. It is the same in every process."""
    where = hashlib.sha256(repr((kernel.__module__, arguments)).encode()).hexdigest()[:16]
    return f"{SYMBOL_PREFIX}{kernel.__name__}.{where}"


def address_in(compiled: Any) -> int:
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@cache
def publisher(kernel: Any, arguments: tuple[Any, ...]) -> Callable[[], None]:
    """The step that must come before a caller is loaded. It can be pickled."""
    return partial(_publish, kernel.__module__, kernel.__name__, arguments)


@cache
def _publish(module: str, name: str, arguments: tuple[Any, ...]) -> None:
    """Load a kernel, and give its address to its symbol."""
    kernel = getattr(importlib.import_module(module), name)
    binding.add_symbol(symbol_of(kernel, arguments), address_in(kernel.load_native(arguments)))


@cache
def call_by_symbol(kernel: Any, arguments: tuple[Any, ...]) -> object:
    """Teach Numba to emit such a call, and return the key under which it finds the lesson."""
    compiled, key = kernel.overloads[arguments], object()
    library, optional = compiled.library, isinstance(compiled.signature.return_type, types.Optional)
    if optional or library.has_dynamic_globals or has_mutual_recursion(library):
        return compiled.entry_point

    def emit(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        load = publisher(kernel, arguments)
        load()
        context.active_code_library._reload_init.add(load)
        kind = context.call_conv.get_function_type(sig.return_type, arguments)
        function = cgutils.get_or_insert_function(builder.module, kind, symbol_of(kernel, arguments))
        status, result = context.call_conv.call_function(
            builder, function, sig.return_type, arguments, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    kernel.targetctx.insert_func_defn([(emit, key, arguments)])
    return key
