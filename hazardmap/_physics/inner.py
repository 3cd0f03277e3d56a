"""Compiling a function as a part of the compiled functions that call it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def inner_with_arrays(function: F) -> F:
    """It is cached with its callers, and compiles faster. Called from Python, it runs as Python."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def inner(function: F) -> F:
    """Likewise, and it counts no references to arrays, which takes longer than its arithmetic.

    So it can neither make an array nor return one, and numba refuses one that tries.
    """
    return cast(F, register_jitable(**_OPTIONS, _nrt=False)(function))
