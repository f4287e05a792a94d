"""Single key presses from a terminal, without waiting for Enter."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import TextIO


@contextlib.contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """A function that gives the keys pressed since its last call; the up and down arrows as + and -."""
    if sys.stdin is None or not sys.stdin.isatty() or in_the_background(sys.stdin):
        yield str
    elif sys.platform == "win32":
        import msvcrt

        def pressed() -> str:
            keys = ""
            while msvcrt.kbhit():
                keys += msvcrt.getwch()
            return keys.replace("\xe0H", "+").replace("\xe0P", "-")

        yield pressed
    else:
        with _posix_keys(sys.stdin.fileno()) as pressed_on_posix:
            yield pressed_on_posix


def in_the_background(terminal: TextIO) -> bool:
    """Whether another job has the terminal. This one would then be stopped for reading it."""
    with contextlib.suppress(OSError, AttributeError):  # It need not be the controlling one.
        return os.tcgetpgrp(terminal.fileno()) != os.getpgrp()
    return False


@contextlib.contextmanager
def _posix_keys(terminal: int) -> Iterator[Callable[[], str]]:
    import select
    import termios
    import tty

    def pressed() -> str:
        if in_the_background(sys.stdin):
            return ""
        with contextlib.suppress(termios.error):
            if termios.tcgetattr(terminal)[tty.LFLAG] & termios.ICANON:  # After Ctrl-Z, the shell has set its own mode.
                tty.setcbreak(terminal, termios.TCSANOW)
        keys = os.read(terminal, 64).decode(errors="ignore") if select.select([terminal], [], [], 0)[0] else ""
        return keys.replace("\x1b[A", "+").replace("\x1b[B", "-")

    before = termios.tcgetattr(terminal)
    try:
        tty.setcbreak(terminal, termios.TCSANOW)
        yield pressed
    finally:
        with contextlib.suppress(termios.error):  # The terminal may have closed.
            if not in_the_background(sys.stdin):
                termios.tcsetattr(terminal, termios.TCSANOW, before)
