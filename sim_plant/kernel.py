"""Decorators for the loops that run once a house, every step."""

import os
from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

# numba leaves this off. It takes a third off the estimator's time, and changes no result.
os.environ.setdefault("NUMBA_SLP_VECTORIZE", "1")
numba.config.reload_config()

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with numba, keeping the result on disk if there is anywhere to write it."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Let kernels call a plain function. It must allocate nothing, so it counts no references."""
    register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)
    return function
