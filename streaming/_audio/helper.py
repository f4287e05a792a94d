"""Makes calls into a library that calls back into Python, without losing Ctrl-C.

Python runs a signal's handler at the next line that the main thread reaches. Within a callback, the
library would swallow the handler's exception and take the failed read for the end of the file.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Helper:
    """A thread that makes calls, one after the other, while the caller waits."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)

    def __call__(
        self, function: Callable[_Arguments, _Result], *arguments: _Arguments.args, **keywords: _Arguments.kwargs
    ) -> _Result:
        """What the function returns or raises."""
        if threading.current_thread() is not threading.main_thread():  # No other thread runs a signal's handler.
            return function(*arguments, **keywords)
        return self._thread.submit(function, *arguments, **keywords).result()

    def close(self) -> None:
        """End the thread."""
        self._thread.shutdown()
