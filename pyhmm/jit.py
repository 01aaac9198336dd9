"""The decorators that compile kernels and keep the compiled code between runs.

Every private part of numba that pyhmm uses is named here. They only save time, so each is left out
where numba lacks it. pyproject.toml bounds numba to the versions that have them.
"""

import hashlib
import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Conversions for kernels, where a plain float is 64 bits wide and a literal has a type of its own.
float32 = cast(Callable[[Any], float], np.float32)
int64 = cast(Callable[[Any], int], np.int64)
boolean = cast(Callable[[Any], bool], np.bool_)

_PRIVATE_OPTIONS = ("_nrt", "forceinline", "no_cpython_wrapper", "no_cfunc_wrapper")

_digests: dict[str, bytes] = {}


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL."""
    return _compile(function)


def nonallocating_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counts.

    Counting references to a model's arrays is an atomic operation that threads contend for.
    """
    return _compile(function, _nrt=False)


def reordering_kernel(function: Function) -> Function:
    """A non-allocating kernel that may reorder its sums, so that they are vectorised."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def inline_kernel(function: Function) -> Function:
    """For inner loops, where passing its arrays would cost more than its work. No allocation."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def track(namespace: dict[str, Any]) -> bytes:
    """A digest of a module's source and of the tracked modules that it takes names from.

    numba checks only a function's own file, and would run stale code after a callee changed.
    """
    module = namespace["__name__"]
    if module not in _digests:
        used = {str(getattr(value, "__module__", "")) for value in namespace.values()}
        parts = [Path(namespace["__file__"]).read_bytes()]
        parts += [_digests[name] for name in sorted(used & _digests.keys())]
        _digests[module] = hashlib.sha256(b"".join(parts)).digest()
    return _digests[module]


def _compile(function: Function, **options: Any) -> Function:
    users_choice = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(users_choice or home) / "pyhmm" / track(function.__globals__).hex()[:16]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        options.update(cache=True, nogil=True, no_cfunc_wrapper=True)
        compiler = numba.njit(error_model="numpy", **_supported(options))
        dispatcher = compiler(function)
        _load_without_compiler(dispatcher)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = users_choice  # type: ignore[attr-defined]


def _private_part(module: str, name: str) -> Any:
    """None if this numba lacks it."""
    try:
        return getattr(importlib.import_module(module), name, None)
    except ImportError:
        return None


def _supported(options: dict[str, Any]) -> dict[str, Any]:
    """Without the private options that this numba would refuse."""
    known = _private_part("numba.core.cpu", "CPUTargetOptions")
    missing = [name for name in _PRIVATE_OPTIONS if not hasattr(known, name)]
    return {name: value for name, value in options.items() if name not in missing}


def _load_without_compiler(dispatcher: Any) -> None:
    """Before it loads compiled code, numba imports all that it could ever compile.

    That takes longer than decoding a short utterance. Compiling still does so for itself.
    """
    cache = getattr(dispatcher, "_cache", None)
    load = getattr(cache, "_load_overload", None)
    start_runtime = getattr(_private_part("numba.core.runtime", "rtsys"), "initialize", None)
    if cache is None or load is None or start_runtime is None:
        return

    def load_overload(signature: Any, context: Any) -> Any:
        start_runtime(context)
        try:
            return load(signature, context)
        except (OSError, EOFError):  # as if it were not there
            return None

    cache.load_overload = load_overload
