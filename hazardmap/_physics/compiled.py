"""Compiling the loops that NumPy cannot do fast. Importing this costs half a second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
_INNER = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _compile(function: F, **more: Any) -> F:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", **more}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable for the cache.
        return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """Compiled on first use and cached. Threads run it side by side, and x / 0 is not an error."""
    return _compile(function)


def compiled_fused(function: F) -> F:
    """The same, but a product and a sum may be one instruction, which rounds only once."""
    return _compile(function, fastmath={"contract"})


def compiled_sums(function: F) -> F:
    """The same, and sums may also be added in any order, which lets them go several at a time."""
    return _compile(function, fastmath={"contract", "reassoc", "arcp"})


def inner_with_arrays(function: F) -> F:
    """Compiled as a part of its callers, which is quicker. Called from Python, it runs as Python."""
    return cast(F, register_jitable(**_INNER)(function))


def inlined(function: F) -> F:
    """As `inner`, and never a call: passing tuples of arrays can take longer than a short loop."""
    return cast(F, register_jitable(**_INNER, _nrt=False, forceinline=True)(function))


def inner(function: F) -> F:
    """Likewise, and it counts no references to arrays, which takes longer than its arithmetic.

    So it can neither make an array nor return one, and numba refuses one that tries.
    """
    return cast(F, register_jitable(**_INNER, _nrt=False)(function))
