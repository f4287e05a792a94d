"""What the live commands share: their flags, and running a session with its display, keys and summary."""

from __future__ import annotations

import argparse
import contextlib
import io
import signal
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, Protocol

from splinecodec._errors import as_typed
from splinecodec.streaming._live import Session

from ._arguments import add_max_samples, input_file
from ._codec_options import codec_options
from ._display import Row, live_display
from ._keys import key_presses
from ._text import print_json, print_rows, warn

_REFRESH_SECONDS = 0.1


class Panel(Protocol):
    """What a command shows of its session, and what its keys do."""

    @property
    def title(self) -> str:
        """Where the audio comes from and where it goes."""

    def notes(self) -> list[str]:
        """What to say at the start."""

    def press(self, key: str) -> None:
        """Act on a key other than q."""

    def rows(self) -> list[Row]:
        """The display, which has always as many rows."""

    def remarks(self) -> list[str]:
        """Sentences to show below the rows for now."""

    def summary(self) -> list[Row]:
        """What is printed at the end."""


def add_device(parser: argparse._ActionsContainer, side: str) -> None:
    """--input-device or --output-device."""
    parser.add_argument(
        f"--{side}-device", metavar="DEVICE", help="an index or part of a name; see: splinecodec devices"
    )


def add_input_file(parser: argparse._ActionsContainer) -> None:
    """--input, and how to read it."""
    parser.add_argument(
        "--input", metavar="FILE", help="an audio or .splc file in place of the microphone; - for a pipe"
    )
    add_reading(parser)


def add_reading(parser: argparse._ActionsContainer) -> None:
    """--raw, --subtype and --max-samples."""
    parser.add_argument(
        "--raw", action="store_true", help="the file has no header; give --samplerate, and --channels unless it is mono"
    )
    parser.add_argument(
        "--subtype", metavar="NAME", help="the samples' coding, such as ULAW or FLOAT (with --raw: PCM_16)"
    )
    add_max_samples(parser)


def input_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of a session that codes the microphone or --input."""
    names = "input_device", "samplerate", "channels", "seconds", "raw", "max_samples"
    given = {name: getattr(arguments, name) for name in names}
    return {
        "input": None if arguments.input is None else live_input(arguments.input),
        **given,
        **codec_options(arguments),
    }


def add_layout(parser: argparse.ArgumentParser) -> None:
    """--samplerate and --channels."""
    parser.add_argument("--samplerate", type=int, metavar="HZ", help="the codec's rate (default: the input's)")
    parser.add_argument("--channels", type=int, metavar="N", help="the codec's channels (default: 1, or a file's)")


def add_seconds(parser: argparse.ArgumentParser, meaning: str = "end after this much audio") -> None:
    """--seconds."""
    parser.add_argument("--seconds", type=float, metavar="S", help=meaning)


def live_input(name: str) -> str | BinaryIO:
    """Standard input gets a reader of its own: Python aborts at exit if a thread waits in `sys.stdin`."""
    file = input_file(name)
    return file if isinstance(file, str) else io.BufferedReader(io.FileIO(file.fileno(), closefd=False))


def run_session(session: Session[Any], panel: Panel, as_json: bool) -> int:
    """Run a session until it ends, and print its summary."""
    printed: set[str] = set()

    def print_warnings() -> None:
        warn(new := [warning for warning in session.stats().warnings if warning not in printed])
        printed.update(new)

    with session, _signals_stop(session):
        notes = [f"note: {note}" for note in panel.notes()]
        for line in notes:
            print(line, file=sys.stderr, flush=True)
        with key_presses() as pressed, live_display() as display:
            while not session.wait(_REFRESH_SECONDS):
                for key in pressed().lower():
                    if key == "q":
                        session.stop()
                    else:
                        panel.press(key)
                warnings = [f"warning: {as_typed(warning)}" for warning in session.stats().warnings]
                display.show(panel.title, panel.rows(), [*panel.remarks(), *notes, *warnings])
                if not display.showing:
                    print_warnings()
        print_warnings()  # before a fault is raised
    print_warnings()
    if as_json:
        print_json(session.stats())
    else:
        print_rows(panel.title, panel.summary())
    return 0


@contextlib.contextmanager
def _signals_stop(session: Session[Any]) -> Iterator[None]:
    """Ctrl-C and its kin end a session as `q` does. A second one interrupts as usual."""
    before: dict[int, Any] = {}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        restore()
        session.stop()

    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if hasattr(signal, name) and signal.getsignal(number := getattr(signal, name)) != signal.SIG_IGN:
            with contextlib.suppress(ValueError):  # Only the main thread has signals.
                before[number] = signal.signal(number, stop)
    try:
        yield
    finally:
        restore()
