"""Keeps compiled kernels on disk."""

import hashlib
from functools import partial
from typing import Any

from llvmlite import binding
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from gpforge.kernels._numba.digest import digest
from gpforge.kernels._numba.linking import SYMBOL_PREFIX, has_mutual_recursion


class _Files(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        """Name the file by its signature. Numba takes the next free number, which two processes may both take."""
        name = self._data_name(int(hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12], 16))
        others = {other: file for other, file in self._load_index().items() if file != name}
        self._save_data(name, data)
        self._save_index(others | {key: name})


class KernelCache(FunctionCache):
    """Numba's cache, but it notices changes in other files, and loads without importing the compiler."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), digest(self._py_func)

    def holds(self, sig: Any) -> bool:
        return self._index_key(sig, cpu_target.target_context.codegen()) in self._cache_file._load_index()

    def save_overload(self, sig: Any, data: Any) -> None:
        if has_mutual_recursion(data.library):
            return
        module = data.library._final_module
        declared = [
            value.name for value in (*module.functions, *module.global_variables) if value.is_declaration
        ]
        needed = [name for name in declared if not name.startswith(("llvm.", SYMBOL_PREFIX))]
        steps = [partial(_provide, needed), *(data.reload_init or ())]
        super().save_overload(sig, data._replace(reload_init=steps))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _provide(symbols: list[str]) -> None:
    """Import the rest of Numba, which takes long, only for cached code that needs a symbol from there."""
    context = cpu_target.target_context
    engine = context.codegen()._engine
    if not all(binding.address_of_symbol(name) or engine.is_symbol_defined(name) for name in symbols):
        context.refresh()
