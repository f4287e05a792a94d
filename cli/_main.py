"""Picks the command, and turns whatever ends it into one line and an exit status."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import NoReturn, TextIO

import splinecodec
from splinecodec.streaming._io import describe, discard_unfinished

from ._streams import standard_streams, text_returns
from ._text import complain
from ._tuning import tuned_for_speed

BAD_DATA, BAD_USAGE = 1, 2
# Each command's module has `configure_NAME(parser)` and `run_NAME(arguments)`. Only the module of
# the chosen command is imported, which keeps the start quick.
_COMMANDS = {
    "encode": ("_convert", "encode an audio file, or a folder of them, as .splc"),
    "decode": ("_convert", "decode a .splc file, or a folder of them"),
    "info": ("_inspect", "describe .splc files"),
    "verify": ("_inspect", "check .splc files for damage, or against their originals"),
    "play": ("_live", "play a .splc file, or any audio file through the codec"),
    "record": ("_live", "record the microphone as .splc"),
    "loopback": ("_live", "send the microphone through the codec to the speaker, with a live meter"),
    "send": ("_call", "send the microphone, or a file, to another machine"),
    "receive": ("_call", "play or save what another machine sends"),
    "key": ("_call", "print a new random key for calls"),
    "devices": ("_live", "list the sound devices"),
    "theory": ("_analyse", "compute the paper's table of SQNR"),
    "compare": ("_analyse", "set measured SQNR beside the theory's and beside other codecs'"),
}


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def error(self, message: str) -> NoReturn:
        complain("error", f"{message}; see {self.prog} --help")
        raise SystemExit(BAD_USAGE)


class Terminated(KeyboardInterrupt):
    """A signal other than Ctrl-C asks the process to end; it unwinds in the same way."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    with standard_streams():
        try:
            status = _outcome(words, owns_process=argv is None)
        finally:
            for stream in sys.stdout, sys.stderr:
                _flush_or_abandon(stream)
    return status


def _outcome(words: list[str], owns_process: bool) -> int:
    try:
        with _signals_unwind(), text_returns():
            status = _run(words, owns_process)
            sys.stdout.flush()  # A report that cannot be written is an error.
            return status
    except splinecodec.OptionError as error:
        complain("error", str(error))
        return BAD_USAGE
    except (splinecodec.Error, OSError) as error:
        if not isinstance(error, BrokenPipeError):  # The reader has had enough, as `head` does.
            complain("error", describe(error))
        return BAD_DATA
    except MemoryError:
        complain("error", "out of memory; close other programs, or use fewer `jobs`")
        return BAD_DATA
    except KeyboardInterrupt as stop:
        complain("error", "interrupted; no unfinished file was kept")
        status = 128 + int(stop.args[0] if isinstance(stop, Terminated) else signal.SIGINT)
        if owns_process:  # A proper exit would wait for the coding threads, and for a pipe that nobody reads.
            discard_unfinished()
            os._exit(status)
        return status


def _run(words: list[str], owns_process: bool) -> int:
    if not words or words[0] not in _COMMANDS:
        return _explain(words)
    name, (module_name, summary) = words[0], _COMMANDS[words[0]]
    with tuned_for_speed(uses_blas=module_name == "_analyse") if owns_process else contextlib.nullcontext():
        module = importlib.import_module(f"splinecodec.cli.{module_name}")
    parser = Parser(prog=f"splinecodec {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False)
    getattr(module, f"configure_{name}")(parser)
    # Intermixed, so that an option may stand between the input and the output.
    parse = parser.parse_args if "--" in words else parser.parse_intermixed_args
    status: int = getattr(module, f"run_{name}")(parse(words[1:]))
    return status


def _explain(words: list[str]) -> int:
    """Without a command there is only the help, the version or a refusal."""
    from splinecodec import _backend

    parser = Parser(
        prog="splinecodec", description="A low-delay speech codec that keeps the waveform.", allow_abbrev=False
    )
    parser.add_argument(
        "--version", action="version", version=f"splinecodec {splinecodec.__version__} ({_backend.path()} core)"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, (_, summary) in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(words)
    parser.print_help(sys.stderr)
    return BAD_USAGE


@contextlib.contextmanager
def _signals_unwind() -> Iterator[None]:
    def unwind(number: int, frame: object) -> None:
        raise Terminated(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays so.
    ours = [
        n
        for n in numbers
        if signal.getsignal(n) == signal.SIG_DFL and threading.current_thread() is threading.main_thread()
    ]
    for number in ours:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def _flush_or_abandon(stream: TextIO) -> None:
    """Keep Python from failing once more, with a traceback, when it flushes at exit."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
