"""The commands `send`, `receive` and `key`."""

from __future__ import annotations

import argparse
import os
from typing import Any

from splinecodec import OptionError
from splinecodec.streaming._calls import Receiver, Sender, new_key, parse_key
from splinecodec.streaming._io import check_output

from ._arguments import add_force, add_json, output_file
from ._call_panels import KEY_VARIABLE, BothWaysPanel, ListenerPanel, ReceiverPanel, SenderPanel
from ._codec_options import add_codec_options, codec_options
from ._live_run import add_device, add_input_file, add_seconds, input_keywords, run_session

_MOST_KEY_FILE_BYTES = 1024


def configure_key(parser: argparse.ArgumentParser) -> None:
    """`key` has no arguments."""
    parser.epilog = (
        f"Keep it secret, and give it to both ends in a file, with --key-file, or in {KEY_VARIABLE}. "
        "For example: (umask 077; splinecodec key > call.key)"
    )


def run_key(arguments: argparse.Namespace) -> int:
    """Print a key."""
    print(new_key())
    return 0


def configure_send(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `send`."""
    parser.epilog = "A call to another machine needs a key, or --plain. Make one with: splinecodec key"
    parser.add_argument(
        "address", metavar="HOST:PORT", help="where receive listens, such as localhost:5004 or [::1]:5004"
    )
    _add_call(parser, "the codec's", "the input's", "1, or a file's")
    add_seconds(parser)
    _add_sending(parser, "what is sent")
    _add_receiving(parser, "what comes back, with --duplex")
    _add_coding(parser)


def run_send(arguments: argparse.Namespace) -> int:
    """Send until the audio ends, or is ended."""
    try:
        session = Sender(arguments.address, **_keywords(arguments, sends=True))
        title = f"{arguments.input or 'microphone'} -> {arguments.address}"
        panel = SenderPanel(session, title, codec_options(arguments))
        both = BothWaysPanel(panel, ReceiverPanel(lambda: session.stats().received), _needs_headphones(arguments))
        run_session(session, both if arguments.duplex else panel, arguments.json)
    except OptionError as error:
        raise OptionError(str(error).replace("a `key`", f"a key in `key_file` or {KEY_VARIABLE}")) from None
    return int(session.stats().refused)


def configure_receive(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `receive`."""
    parser.epilog = "On the network, only senders with the key are heard. Given none, it makes one and prints it."
    parser.add_argument(
        "address",
        metavar="[HOST:]PORT",
        help="where to listen: a port alone hears only this machine, and 0.0.0.0:PORT or [::]:PORT the network",
    )
    _add_call(parser, "the output's", "the speaker's, or the first sender's", "2, or for a file the first sender's")
    add_seconds(parser, "end after this much audio; while nobody is sending, after this much time")
    parser.add_argument("--once", action="store_true", help="end when the sender does, rather than wait for another")
    _add_receiving(parser, "what is received")
    _add_sending(parser, "what is sent back, with --duplex; so are the codec's options below")
    _add_coding(parser)


def run_receive(arguments: argparse.Namespace) -> int:
    """Receive until it is ended."""
    keywords = _keywords(arguments, sends=arguments.duplex)
    session = Receiver(arguments.address, once=arguments.once, **keywords)
    panel = ListenerPanel(session, arguments.output or "speaker", keywords["key"] is None, arguments.duplex)
    if not arguments.duplex:
        return run_session(session, panel, arguments.json)
    sending = SenderPanel(session.sender, "", codec_options(arguments))
    return run_session(session, BothWaysPanel(panel, sending, _needs_headphones(arguments)), arguments.json)


def _add_call(parser: argparse.ArgumentParser, whose: str, usual_rate: str, usual_channels: str) -> None:
    parser.add_argument(
        "--key-file", metavar="FILE", help=f"encrypt with the key in this file (default: {KEY_VARIABLE})"
    )
    parser.add_argument("--plain", action="store_true", help="use no key: anyone on the way can listen, and speak")
    parser.add_argument(
        "--duplex", action="store_true", help="talk both ways; give it at both ends, and wear headphones"
    )
    parser.add_argument("--samplerate", type=int, metavar="HZ", help=f"{whose} rate (default: {usual_rate})")
    parser.add_argument("--channels", type=int, metavar="N", help=f"{whose} channels (default: {usual_channels})")
    add_json(parser)


def _add_sending(parser: argparse.ArgumentParser, title: str) -> None:
    group = parser.add_argument_group(title)
    add_input_file(group)
    add_device(group, "input")


def _add_receiving(parser: argparse.ArgumentParser, title: str) -> None:
    group = parser.add_argument_group(title)
    group.add_argument("--output", metavar="FILE", help="an audio file in place of the speaker")
    add_device(group, "output")
    add_force(parser)


def _add_coding(parser: argparse.ArgumentParser) -> None:
    add_codec_options(parser)
    link = parser.add_argument_group("for a poor link, with --kbps; each of these chooses adaptive packets")
    link.add_argument(
        "--adaptive",
        action="store_true",
        default=None,
        help="follow the receiver's reports: protect against loss, and use less than --kbps on a narrow link",
    )
    link.add_argument(
        "--expected-loss",
        type=float,
        metavar="P",
        help="protect against losing this share of the packets, from 0 to 1, whatever is reported",
    )
    link.add_argument("--dtx", action="store_true", help="send next to nothing in pauses")


def _keywords(arguments: argparse.Namespace, sends: bool) -> dict[str, Any]:
    names = "plain", "duplex", "output_device", "force", "expected_loss", "dtx"
    return {
        "key": _key(arguments),
        "output": None if arguments.output is None else output_file(arguments.output),
        "microphone": True if sends and arguments.input is None else None,
        **{name: getattr(arguments, name) for name in names},
        **input_keywords(arguments),
    }


def _key(arguments: argparse.Namespace) -> str | None:
    """Never from the command line itself, which every user of the machine can read."""
    if arguments.key_file is None:
        text = None if arguments.plain else os.environ.get(KEY_VARIABLE)
        return parse_key(text, KEY_VARIABLE) if text else None
    if arguments.output not in (None, "-"):
        check_output(arguments.output, arguments.force, arguments.key_file)
    with open(arguments.key_file, "rb") as file:
        return parse_key(file.read(_MOST_KEY_FILE_BYTES), f"what {arguments.key_file} holds")


def _needs_headphones(arguments: argparse.Namespace) -> bool:
    return arguments.input is None and arguments.output is None
