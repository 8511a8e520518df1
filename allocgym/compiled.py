"""The decorators that compile kernels with numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Like `jit`, for a small helper of a hot loop, whose body is pasted into its callers."""
    return _compile(function, inline="always")


def kernel(function: Function) -> Function:
    """Like `jit`, for a function that creates and returns no array.

    Such a function needs no reference counts, which otherwise cost a step kernel most of its time.
    """
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    try:
        return numba.njit(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(error_model="numpy", **options)(function)
