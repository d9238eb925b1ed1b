"""The one way that kernels are compiled: by Numba on first use, kept on disk, and free of the GIL.

Numba's minor version is pinned, since this file reaches into it.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    return _compiled(function, counts_references=True)


def lean_kernel(function: _Function) -> _Function:
    """One that neither makes nor returns an array. It need not count references to arrays, which
    costs an atomic operation for each that is sliced or passed on: more than a short gain."""
    return _compiled(function, counts_references=False)


def _compiled(function: _Function, counts_references: bool) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=counts_references)(function)
    if dispatcher is not function:  # It is under NUMBA_DISABLE_JIT.
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: object, context: object) -> object:
        """Numba would first import its whole compiler, which is a third of a short run."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def _index_key(self, signature: object, codegen: object) -> object:
        """Numba watches only the kernel's own file, so an upgrade could leave old code in use."""
        return super()._index_key(signature, codegen), frozenset(_ingredients(self._py_func))


def _ingredients(function: Callable[..., Any]) -> Iterator[str]:
    """All that is compiled into a kernel: its file, its constants, and those of its callees."""
    yield _digest(function.__code__.co_filename)
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if callee := getattr(value, "py_func", None):
            yield from _ingredients(callee)
        elif isinstance(value, int | float):
            yield f"{name} = {value}"


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
