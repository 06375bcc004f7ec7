"""The one way to compile a function, and where the machine code is kept."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from compute.numerics.kernel_cache import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorize, but no promise that NaN and infinity never occur.
_FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk.

    Kernels are serial, because a fork after a parallel one kills the child. They release the
    GIL, so that a worker can renew its lease meanwhile. They import other kernels by name, and
    take constants only from their own module: the cache sees no other change.
    """
    return _compile(function, inline="never")


def inline_kernel(function: Function) -> Function:
    """A small kernel for inner loops, pasted into its callers."""
    return _compile(function, inline="always")


def _compile(function: Function, inline: str) -> Function:
    # numba notices a change to a kernel's own file, but not to one that it calls.
    numba.config.CACHE_DIR = str(cache_root() / _digest(function.__module__))
    decorate = numba.njit(
        cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH, inline=inline
    )
    return cast(Function, decorate(function))


@cache
def _digest(module_name: str) -> str:
    """A hash of a module's source and of every module that it takes kernels from."""
    module = sys.modules[module_name]
    callees = {value.__module__ for value in vars(module).values() if is_jitted(value)}
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    for callee in sorted(callees - {module_name}):
        digest.update(_digest(callee).encode())
    return digest.hexdigest()[:16]
