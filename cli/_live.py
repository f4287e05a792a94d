"""The commands `loopback`, `play`, `record` and `devices`."""

from __future__ import annotations

import argparse
import contextlib
import io
import signal
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

from splinecodec import DeviceError, OptionError, streaming
from splinecodec._options import Options
from splinecodec.streaming._io import printable
from splinecodec.streaming._live import Session, playing

from ._arguments import add_force, add_json, check_stream_name, input_file, output_file
from ._codec_options import add_codec_options, codec_options
from ._display import live_display, meter_lines, timing
from ._keys import key_presses
from ._text import as_flags, print_json, print_rows, quality_rows, size_rows, warn

_REFRESH_SECONDS = 0.1
_DB_PER_BIT = 6


def configure_loopback(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `loopback`."""
    parser.add_argument("--input", metavar="FILE", help="an audio file in place of the microphone")
    parser.add_argument("--output", metavar="FILE", help="an audio file in place of the speaker")
    parser.add_argument("--loss", type=float, default=0.0, metavar="P", help="drop this share of packets, from 0 to 1")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="chooses the packets to drop (default: 0)")
    _add_session(parser, "input", "output")


def run_loopback(arguments: argparse.Namespace) -> int:
    """Run the loop until it is ended."""
    session = streaming.Loopback(
        input=None if arguments.input is None else _live_input(arguments.input),
        output=None if arguments.output is None else output_file(arguments.output),
        input_device=arguments.input_device,
        output_device=arguments.output_device,
        samplerate=arguments.samplerate,
        channels=arguments.channels,
        seconds=arguments.seconds,
        loss=arguments.loss,
        seed=arguments.seed,
        force=arguments.force,
        **codec_options(arguments),
    )
    names = [
        default if name is None else name
        for name, default in ((arguments.input, "microphone"), (arguments.output, "speaker"))
    ]
    live = arguments.input is None and arguments.output is None
    note = "note: use headphones, or the speaker will feed back into the microphone" if live else ""
    return _run(session, arguments, " -> ".join(names), arguments.output == "-", note)


def configure_play(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `play`."""
    parser.add_argument("file", metavar="FILE", help="a .splc file, an audio file, or - for standard input")
    _add_session(parser, "output")


def run_play(arguments: argparse.Namespace) -> int:
    """Play to the end."""
    session = playing(_live_input(arguments.file), arguments.output_device, arguments.seconds, codec_options(arguments))
    return _run(session, arguments, f"{arguments.file} -> speaker", False)


def configure_record(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `record`."""
    parser.add_argument("file", metavar="OUT", help="a .splc file, or - for standard output")
    _add_session(parser, "input")


def run_record(arguments: argparse.Namespace) -> int:
    """Record until it is ended."""
    check_stream_name(arguments.file)
    session = streaming.Recorder(
        output_file(arguments.file),
        input_device=arguments.input_device,
        samplerate=arguments.samplerate,
        channels=arguments.channels,
        seconds=arguments.seconds,
        force=arguments.force,
        **codec_options(arguments),
    )
    return _run(session, arguments, f"microphone -> {arguments.file}", arguments.file == "-")


def configure_devices(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `devices`."""
    add_json(parser)


def run_devices(arguments: argparse.Namespace) -> int:
    """List the devices."""
    found = streaming.devices()
    if arguments.json:
        print_json({"devices": found})
        return 0
    if not found:
        raise DeviceError("there is no sound device; connect one, and check that the system's sound settings show it")
    print("index  in  out      Hz  name")
    for device in found:
        defaults = " and ".join(["input"] * device.default_input + ["output"] * device.default_output)
        name = printable(f"{device.name} ({device.host_api})") + (f", the default {defaults}" if defaults else "")
        print(f"{device.index:5}{device.input_channels:4}{device.output_channels:5}{device.samplerate:8}  {name}")
    return 0


def _add_session(parser: argparse.ArgumentParser, *sides: str) -> None:
    for side in sides:
        parser.add_argument(
            f"--{side}-device", metavar="DEVICE", help="an index or part of a name; see: splinecodec devices"
        )
    if "input" in sides:
        parser.add_argument("--samplerate", type=int, metavar="HZ", help="the codec's rate (default: the input's)")
        parser.add_argument("--channels", type=int, metavar="N", help="the codec's channels (default: 1, or a file's)")
        add_force(parser)
    parser.add_argument("--seconds", type=float, metavar="S", help="end after this much audio")
    add_json(parser)
    add_codec_options(parser)


def _live_input(name: str) -> str | BinaryIO:
    """Standard input gets a reader of its own: Python aborts at exit if a thread waits in `sys.stdin`."""
    file = input_file(name)
    return file if isinstance(file, str) else io.BufferedReader(io.FileIO(file.fileno(), closefd=False))


def _run(session: Session, arguments: argparse.Namespace, title: str, data_on_stdout: bool, note: str = "") -> int:
    """Run a session with its display and keys, and print its summary."""
    loop = session if isinstance(session, streaming.Loopback) else None
    measures = not isinstance(session, streaming.Player)
    keys = "+ - quality   space coded/original   q quit" if loop else "q quit"
    warned = 0
    with session, _signals_stop(session):
        first_options = session.stats().options
        if note:
            print(note, file=sys.stderr, flush=True)
        with key_presses() as pressed, live_display() as show:
            while not session.wait(_REFRESH_SECONDS):
                for key in pressed().lower():
                    _press(key, session, loop, arguments.segments)
                stats = session.stats()
                warn(stats.warnings[warned:])
                warned = len(stats.warnings)
                status = (
                    printable(title)
                    if loop is None
                    else "hearing the ORIGINAL"
                    if loop.bypass
                    else "hearing the coded sound"
                )
                show(meter_lines(stats, measures, status, keys))
    stats, to = session.stats(), sys.stderr if data_on_stdout else sys.stdout
    warn(stats.warnings[warned:])
    if arguments.json:
        print_json(stats, to)
    else:
        rows = [*size_rows(stats), *(quality_rows(stats) if measures else ()), ("delay", timing(stats))]
        if stats.options != first_options:
            rows.append(("setting", f"{as_flags(stats.options)} at the end; the measurements cover all settings used"))
        print_rows(title, rows, to)
    return 0


def _press(key: str, session: Session, loop: streaming.Loopback | None, segments: int | None) -> None:
    if key == "q":
        session.stop()
    elif loop and key == " ":
        loop.bypass = not loop.bypass
    elif loop and key in "+=-_":
        _change_quality(loop, 1 if key in "+=" else -1, segments)


def _change_quality(loop: streaming.Loopback, bits: int, segments: int | None) -> None:
    """By about one bit a sample, within the mode. At the end of its range, nothing changes."""
    stats = loop.stats()
    now, changes = loop.options, Options()
    if "bits" in now:
        changes["bits"] = int(now["bits"]) + bits
        changes["segments"] = segments and min(segments, 2 ** (int(now["bits"]) + bits - 1))
    if "kbps" in now:
        changes["kbps"] = float(now["kbps"]) + bits * stats.samplerate * stats.channels / 1000
    if "sqnr_db" in now:
        changes["sqnr_db"] = float(now["sqnr_db"]) + bits * _DB_PER_BIT
    if "noise_floor_db" in now:
        changes["noise_floor_db"] = float(now["noise_floor_db"]) - bits * _DB_PER_BIT
    with contextlib.suppress(OptionError):
        loop.configure(**changes)


@contextlib.contextmanager
def _signals_stop(session: Session) -> Iterator[None]:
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
