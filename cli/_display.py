"""The steady display of a live session.

It takes the terminal's alternate screen, as `top` does. On the main screen, a terminal that is made narrower wraps
the rows and may push some into its history, where nothing can erase them.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import sys
import textwrap
from collections.abc import Iterator

from splinecodec.streaming._io import printable

from ._keys import in_the_background

_ENTER, _LEAVE = "\x1b[?1049h\x1b[?25l", "\x1b[?25h\x1b[?1049l"  # the alternate screen, with no cursor
_HOME, _ERASE_LINE, _ERASE_BELOW = "\x1b[H", "\x1b[K", "\x1b[J"
_BAR_CELLS, _BAR_RANGE_DB = 30, 60
Row = tuple[str, str]  # a label and its text


class Display:
    """Draws on standard error, but only while that is a terminal and the command is in the foreground."""

    def __init__(self) -> None:
        self.possible = sys.stderr is not None and sys.stderr.isatty() and _takes_escapes()
        self.showing = False

    def show(self, title: str, rows: list[Row], remarks: list[str]) -> None:
        """Replace what is on show. A row that is too wide is cut, and a remark is wrapped."""
        if not self.possible or in_the_background(sys.stderr):
            return
        from rich.cells import cell_len, set_cell_size

        width, height = _terminal_size()
        lines = [title, *(f"  {label:<9}{text}" for label, text in rows)]
        for remark in remarks:
            lines += ["", *textwrap.wrap(printable(remark), max(1, width - 1))]
        lines = [printable(line) for line in lines[:height]]
        lines = [line if cell_len(line) < width else set_cell_size(line, max(0, width - 4)) + "..." for line in lines]
        start, self.showing = _HOME if self.showing else _ENTER + _HOME, True
        _write(start + f"{_ERASE_LINE}\n".join(lines) + _ERASE_BELOW)

    def hide(self) -> None:
        """Give the main screen back, until the next `show`."""
        if self.showing:
            self.showing = False
            _write(_HOME + _ERASE_BELOW + _LEAVE)


@contextlib.contextmanager
def live_display() -> Iterator[Display]:
    """A display that leaves nothing behind, at its end or at Ctrl-Z."""
    display = Display()
    with contextlib.ExitStack() as stack:
        stack.callback(display.hide)
        if sys.platform != "win32" and display.possible and signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL:

            def suspend(*_: object) -> None:
                display.hide()
                signal.signal(signal.SIGTSTP, signal.SIG_DFL)
                signal.raise_signal(signal.SIGTSTP)
                signal.signal(signal.SIGTSTP, suspend)

            with contextlib.suppress(ValueError):  # Only the main thread has signals.
                stack.callback(signal.signal, signal.SIGTSTP, signal.signal(signal.SIGTSTP, suspend))
        yield display


def level_bar(level_db: float | None) -> str:
    """A level in dBFS, as a bar and a number."""
    cells = 0 if level_db is None else round(_BAR_CELLS * min(max(1 + level_db / _BAR_RANGE_DB, 0), 1))
    full, empty = "█·" if (sys.stderr.encoding or "").lower().startswith("utf") else "#."
    return f"{full * cells}{empty * (_BAR_CELLS - cells)} " + (
        "silent" if level_db is None else f"{level_db:5.1f} dBFS"
    )


def _write(text: str) -> None:
    # The terminal may have closed, or Ctrl-Z may come in the middle of a write. A recording must still end well.
    with contextlib.suppress(OSError, RuntimeError):
        sys.stderr.write(text)
        sys.stderr.flush()


def _terminal_size() -> os.terminal_size:
    with contextlib.suppress(OSError, ValueError):
        if all(size := os.get_terminal_size(sys.stderr.fileno())):
            return size
    return shutil.get_terminal_size()


def _takes_escapes() -> bool:
    """Whether the terminal can move its cursor. A Windows console must be asked to."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        virtual_terminal_processing = 4
        kernel, mode = ctypes.WinDLL("kernel32"), ctypes.c_uint32()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stderr.fileno()))
        return bool(
            kernel.GetConsoleMode(handle, ctypes.byref(mode))
            and kernel.SetConsoleMode(handle, mode.value | virtual_terminal_processing)
        )
    return os.environ.get("TERM") not in ("dumb", "unknown")
