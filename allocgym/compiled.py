"""The decorators that compile kernels with numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from allocgym.compiled_cache import CompiledCache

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


@intrinsic
def copy_row(typing_context: Any, target: Any, source: Any) -> Any:
    """In compiled code, `target[: len(source)] = source` for contiguous rows of one type.

    It is a bare memcpy, with no check of lengths. A loop takes several times as long on short rows.
    """
    if target.dtype != source.dtype or target.layout != "C" or source.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, of = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        cgutils.raw_memcpy(builder, to.data, of.data, of.nitems, source.dtype.bitwidth // 8)

    return numba.void(target, source), generate


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(error_model="numpy", nogil=True, **options)(function)
    if is_jitted(compiled):  # NUMBA_DISABLE_JIT leaves the function as it is.
        compiled._cache = CompiledCache(compiled)
    return compiled
