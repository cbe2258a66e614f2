"""Compile kernels with Numba, and keep them on disk between runs."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from statfem.mechanics.compiled import lanes
from statfem.mechanics.materials import tensors
from statfem.mechanics.materials.catalogue import MATERIALS

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}

_LAWS = list(dict.fromkeys(sys.modules[each.stress.__module__] for each in MATERIALS.values()))

# Numba notices edits to a kernel's own file only, so the files that kernels draw on go into their names.
_SOURCES = b"".join(Path(inspect.getfile(module)).read_bytes() for module in (lanes, tensors, *_LAWS))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a plain function callable from kernels."""
    register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


def kernel(function: Callable[..., Any], variant: str = "") -> Callable[..., Any]:
    """Compile on first use. Closures of one function need a `variant` each, to get a cache file each."""
    function.__qualname__ = f"{function.__name__}_{variant}_{_DIGEST}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can hold the cache
        return numba.njit(**_OPTIONS)(function)


for _module in (tensors, *_LAWS):
    for _, _function in inspect.getmembers(_module, inspect.isfunction):
        if _function.__module__ == _module.__name__:
            inlined(_function)
