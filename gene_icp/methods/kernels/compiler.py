"""How kernels are compiled, and cached so that each machine compiles them once."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities keep their meaning: they stand for "no cutoff".
_EXACT_MATH = {"nnan"}
_LOOSE_MATH = {"nnan", "nsz", "reassoc", "contract"}

# numba misses a change in a callee that lives in another file, and unlike CPUs that share a disk can
# overwrite each other's entries. So the cache's file names carry a digest of all kernels and the CPU.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_BUILD = hashlib.sha256(_SOURCES + get_host_cpu_name().encode()).hexdigest()[:8]

variable = cast(Callable[[int], int], np.int64)
"""Wraps a constant argument, for which numba would otherwise compile the callee once more."""


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _EXACT_MATH, allocates=False)


def allocating_kernel(function: Function) -> Function:
    return _compile(function, _EXACT_MATH, allocates=True)


def pruning_kernel(function: Function) -> Function:
    """A `kernel` whose arithmetic the compiler may reorder. Its last digit varies, so it may only prune."""
    return _compile(function, _LOOSE_MATH, allocates=False)


def read_only(array: np.ndarray) -> np.ndarray:
    """A view of the type that Ray's shared arrays have, so that one compiled version serves both."""
    view = array.view()
    view.flags.writeable = False
    return view


def _compile(function: Function, math: set[str], allocates: bool) -> Function:
    function.__qualname__ += f"_{_BUILD}"
    options: dict[str, Any] = {"fastmath": math, "error_model": "numpy"}
    options |= {"_nrt": allocates, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the home can be written, as in some containers.
        return cast(Function, numba.njit(**options)(function))
