"""Translates one function for one signature, and loads the machine code as Numba's own result."""

import os
import secrets
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, compiler, config, fastmathpass
from numba.core.environment import Environment
from numba.core.funcdesc import PythonFunctionDescriptor
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack

from gpforge.kernels._numba.direct.operations import Value
from gpforge.kernels._numba.direct.statements import Statements
from gpforge.kernels._numba.direct.syntax import Untranslatable
from gpforge.kernels._numba.direct.workers import assemble_later
from gpforge.kernels._numba.linking import has_mutual_recursion

_ANY_ARGUMENTS = 0x0C
"""The flags of a code object that takes *args or **kwargs."""


class Unit:
    """The LLVM text of a function. While Numba's implementations emit code, it stands for their library."""

    def __init__(self, dispatcher: Any, arguments: tuple[Any, ...], result: Any, for_python: bool) -> None:
        """With `for_python`, it includes the wrapper through which Python calls it."""
        function, code = dispatcher.py_func, dispatcher.py_func.__code__
        cpu_target.target_context.refresh()
        options = dispatcher.targetoptions.items()
        self.flags, self.context = _target(
            *((k, frozenset(v) if isinstance(v, set) else v) for k, v in options)
        )
        if self.flags.nrt or config.BOUNDSCHECK or config.DEBUGINFO_DEFAULT:
            raise Untranslatable("it needs reference counts, bounds checks or debugging information")
        if code.co_flags & _ANY_ARGUMENTS or code.co_kwonlyargcount or code.co_argcount != len(arguments):
            raise Untranslatable("its parameters are not plain")
        self.modules: dict[str | bytes, None] = {}
        """Its own modules and those of all that it links, in order and without repeats."""
        self._reload_init: set[Callable[[], Any]] = set()
        self.descriptor = self._describe(function, arguments)
        self.environment = Environment.from_fndesc(self.descriptor)
        with ConfigStack().enter(self.flags), self.context.push_code_library(self):
            self._translate(function, result)
            if for_python:
                self.context.create_cpython_wrapper(
                    self, self.descriptor, self.environment, None, release_gil=True
                )
        self.signature = self.descriptor.restype(*arguments)

    def _describe(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        """The random number keeps apart the symbols of code that different processes have cached."""
        names, name = function.__code__.co_varnames[: len(arguments)], function.__qualname__
        return PythonFunctionDescriptor(
            True, function.__module__, name, name, "", None, types.none, None, names, (), self.context.mangler,
            arguments, inline=self.flags.forceinline, uid=secrets.randbits(48),
        )  # fmt: skip

    def _translate(self, function: Any, result: Any) -> None:
        context, descriptor = self.context, self.descriptor
        module = context.codegen()._create_empty_module(descriptor.qualname)
        native = context.declare_function(module, descriptor)
        builder = ir.IRBuilder(native.append_basic_block())
        arguments = context.call_conv.decode_arguments(builder, descriptor.argtypes, native)
        body = Statements(function, context, builder)
        descriptor.restype, returned = body.translate(
            list(map(Value, descriptor.argtypes, arguments)), result
        )
        if isinstance(descriptor.restype, types.Array):  # Without reference counts, only an argument may be.
            raise Untranslatable("it returns an array")
        returned = context.get_return_value(builder, descriptor.restype, returned)
        builder.store(returned, builder.bitcast(native.args[0], returned.type.as_pointer()))
        builder.ret(native.function_type.return_type(0))
        if not descriptor.inline:
            native.attributes.add("noinline")
            context.declare_env_global(module, context.get_env_name(descriptor))
        if context.fastmath:
            fastmathpass.rewrite_module(module, context.fastmath)
        self.add_ir_module(module)

    def add_ir_module(self, module: Any) -> None:
        self.modules[cgutils.normalize_ir_text(str(module))] = None

    def add_linking_library(self, library: Any) -> None:
        self.modules |= library.modules if isinstance(library, Unit) else {_bitcode(library): None}
        self._reload_init |= library._reload_init

    def start(self) -> "Unit":
        """Have a worker compile it."""
        descriptor, machine = self.descriptor, {"opt": int(config.OPT)}
        self.context.codegen()._customize_tm_options(machine)
        tuning = {
            "speed_level": int(config.OPT),
            "loop_vectorization": bool(config.LOOP_VECTORIZE),
            "slp_vectorization": bool(config.SLP_VECTORIZE),
        }
        exported = descriptor.llvm_func_name, descriptor.llvm_cpython_wrapper_name
        self._job, self._process = (list(self.modules), exported, machine, tuning), os.getpid()
        self._assembled = assemble_later(*self._job)
        return self

    def load(self) -> Any:
        """Wait for the worker, and return Numba's CompileResult."""
        if self._process != os.getpid():  # We were forked, and the workers stayed behind.
            self._assembled = assemble_later(*self._job)
        steps = list(self._reload_init)
        for step in steps:
            step()
        machine_code, bitcode = self._assembled.result()
        stored = self.descriptor.qualname, "object", (machine_code, bitcode)
        compiled = compiler.CompileResult._rebuild(
            self.context, stored, self.descriptor, self.environment, self.signature, False, (), "", steps, ()
        )
        # Numba can save and link only a library that looks freshly compiled.
        library = compiled.library
        library._final_module, library._shared_module = binding.parse_bitcode(bitcode), None
        library._compiled_object, library._reload_init = machine_code, self._reload_init
        library._finalize_dynamic_globals()
        return compiled


@cache
def _target(*options: tuple[str, Any]) -> tuple[Any, Any]:
    """Numba's flags for a decorator's options, and the context that emits code under them."""
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(
        flags, {k: set(v) if isinstance(v, frozenset) else v for k, v in options}
    )
    return flags, compiler._make_subtarget(cpu_target.target_context, flags)


@cache
def _bitcode(library: Any) -> bytes:
    if has_mutual_recursion(library):
        raise Untranslatable("it reaches functions that call each other")
    return library._get_module_for_linking().as_bitcode()
