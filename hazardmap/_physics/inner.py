"""Compiling a function that only other compiled functions call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def inner(function: F) -> F:
    """It is cached with its callers and has no compiled entry from Python, so it compiles faster.

    It counts no references to arrays, which would take longer than its arithmetic. So it can
    neither make an array nor return one, and numba refuses one that tries.
    """
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, register_jitable(**options)(function))
