"""Runs code under the default floating-point state: rounding to nearest, with denormal numbers kept.

`torch.set_flush_denormal`, audio hosts and any library that is linked with -ffast-math change a thread's state, and
with it the results of NumPy's conversions and comparisons. core/src/base/float_state.h does the same for libsplc.
"""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from . import _backend
from ._errors import Error

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_default_floats(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give each call the default state, and its caller's state back. The body of a generator is not covered."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if not (saved := _set_default()):
            return function(*args, **kwargs)
        try:
            return function(*args, **kwargs)
        finally:
            _restore(saved)

    return wrapper


def _is_default(least: float = 5e-324, tiny: float = 1e-30) -> bool:
    """The numbers are arguments so that the sums are made at each call."""
    return least + least > 0 and 1 + tiny == 1 - tiny


def _set_default_through_libc() -> Any:
    """Without the core: returns the caller's state, or None if that is the default."""
    if _is_default():
        return None
    import ctypes

    if sys.platform in ("linux", "darwin"):
        libc, saved = ctypes.CDLL(None), ctypes.create_string_buffer(256)
        libc.fegetenv(saved)
        libc.fesetenv(ctypes.c_void_p(-1) if sys.platform == "linux" else libc._FE_DFL_ENV)  # C's FE_DFL_ENV
        return saved
    raise Error(
        "this thread flushes denormal numbers to zero or has another rounding mode, and only the C core can undo that "
        "here; install a C compiler and reinstall splinecodec"
    )


def _restore_through_libc(saved: Any) -> None:
    import ctypes

    ctypes.CDLL(None).fesetenv(saved)


_set_default: Callable[[], Any] = _set_default_through_libc
_restore: Callable[[Any], None] = _restore_through_libc
if _backend.AVAILABLE != ["python"]:
    _set_default, _restore = _backend.core.set_default_floats, _backend.core.restore_floats
