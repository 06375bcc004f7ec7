"""The one way to compile a function, and where the machine code is kept."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import register_jitable

from compute.numerics.kernel_cache import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorize, but no promise that NaN and infinity never occur.
_FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}

_PACKAGE = __name__.removesuffix(".numerics.kernels")
_OWN_IMPORT = re.compile(rf"^from ({re.escape(_PACKAGE)}\.[\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk.

    Kernels are serial, because a fork after a parallel one kills the child. They release the
    GIL, so that a worker can renew its lease meanwhile. They take kernels and constants
    only from modules that hold kernels, by `from ... import`: the cache sees no other change.
    """
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no array, for other kernels to call in their loops.

    It skips reference counting, which otherwise costs more than the work on small arrays.
    """
    return _compile(function, _nrt=False, forceinline=True)


def inline_kernel(function: Function) -> Function:
    """A small kernel for inner loops, pasted into its callers."""
    return _compile(function, inline="always")


def formula(function: Function) -> Function:
    """Plain NumPy for Python's callers, which kernels can also call on numbers."""
    return cast(Function, register_jitable(error_model="numpy", fastmath=_FAST_MATH)(function))


def _compile(function: Function, **options: object) -> Function:
    decorate = numba.njit(
        cache=True,
        nogil=True,
        error_model="numpy",
        fastmath=_FAST_MATH,
        no_cfunc_wrapper=True,
        **options,
    )
    # The setting is global, and a user's own numba code may share this process.
    usual = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_BySource.__name__}"
    try:
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual


class _BySource(UserProvidedCacheLocator):  # type: ignore[misc]
    """Files machine code under a hash of its source, so every copy of one version shares it.

    numba's own locators go by the file's path, and miss a change to a kernel that is called.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = cache_root() / f"{numba.__version__}-{_digest(function.__module__)}"

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_BySource":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name


@cache
def _digest(module_name: str) -> str:
    """A hash of a module's source and of every kernel module that it imports, however far."""
    source = Path(str(sys.modules[module_name].__file__)).read_text(encoding="utf-8")
    if module_name != __name__ and f"from {__name__} import" not in source:
        return ""
    imported = sorted(set(_OWN_IMPORT.findall(source)))
    callees = "".join(_digest(name) for name in imported if name in sys.modules)
    # numba's files name their module, so a module that has moved needs new ones.
    return hashlib.sha256((module_name + source + callees).encode()).hexdigest()[:16]
