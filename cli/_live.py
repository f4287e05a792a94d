"""The commands `loopback`, `play`, `record` and `devices`."""

from __future__ import annotations

import argparse

from splinecodec import DeviceError, streaming
from splinecodec.streaming._io import printable
from splinecodec.streaming._live import session_to_play

from ._arguments import add_force, add_json, check_stream_name, output_file
from ._codec_options import add_codec_options, codec_options
from ._live_run import (
    add_device,
    add_input_file,
    add_layout,
    add_reading,
    add_seconds,
    input_keywords,
    live_input,
    run_session,
)
from ._meter import MeterPanel
from ._text import print_json


def configure_loopback(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `loopback`."""
    add_input_file(parser)
    parser.add_argument("--output", metavar="FILE", help="an audio file in place of the speaker")
    parser.add_argument("--loss", type=float, default=0.0, metavar="P", help="drop this share of packets, from 0 to 1")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="chooses the packets to drop (default: 0)")
    _add_session(parser, "input", "output")


def run_loopback(arguments: argparse.Namespace) -> int:
    """Run the loop until it is ended."""
    session = streaming.Loopback(
        output=None if arguments.output is None else output_file(arguments.output),
        output_device=arguments.output_device,
        loss=arguments.loss,
        seed=arguments.seed,
        force=arguments.force,
        **input_keywords(arguments),
    )
    names = [
        default if name is None else name
        for name, default in ((arguments.input, "microphone"), (arguments.output, "speaker"))
    ]
    live = arguments.input is None and arguments.output is None
    note = "use headphones, or the speaker will feed back into the microphone" if live else ""
    panel = MeterPanel(session, " -> ".join(names), codec_options(arguments), note)
    return run_session(session, panel, arguments.json)


def configure_play(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `play`."""
    parser.add_argument("file", metavar="FILE", help="a .splc file, an audio file, or - for standard input")
    add_reading(parser)
    add_layout(parser)
    _add_session(parser, "output")


def run_play(arguments: argparse.Namespace) -> int:
    """Play to the end."""
    names = "output_device", "seconds", "max_samples", "raw", "samplerate", "channels"
    given = {name: getattr(arguments, name) for name in names}
    session = session_to_play(live_input(arguments.file), **given, **codec_options(arguments))
    return run_session(
        session, MeterPanel(session, f"{arguments.file} -> speaker", codec_options(arguments)), arguments.json
    )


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
    panel = MeterPanel(session, f"microphone -> {arguments.file}", codec_options(arguments))
    return run_session(session, panel, arguments.json)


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
        add_device(parser, side)
    if "input" in sides:
        add_layout(parser)
        add_force(parser)
    add_seconds(parser)
    add_json(parser)
    add_codec_options(parser)
