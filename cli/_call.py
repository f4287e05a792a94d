"""The commands `send` and `receive`."""

from __future__ import annotations

import argparse

from splinecodec.streaming._calls import Receiver, ReceiverStats, Sender, address_text
from splinecodec.streaming._live import LiveStats

from ._arguments import add_force, add_json, output_file
from ._codec_options import add_codec_options, codec_options
from ._display import Row, level_bar
from ._live_run import add_device, add_input_file, add_layout, add_seconds, input_keywords, run_session
from ._meter import MeterPanel
from ._text import as_flags, counted, duration

_STATES = {
    "waiting": "waiting for a sender",
    "receiving": "from {sender}",
    "silent": "{sender} has fallen silent; waiting",
    "ended": "{sender} has ended; waiting for the next sender",
}


def configure_send(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `send`."""
    parser.epilog = "The audio travels as RTP over UDP, and is not encrypted."
    parser.add_argument(
        "address", metavar="HOST:PORT", help="where receive listens, such as localhost:5004 or [::1]:5004"
    )
    add_input_file(parser)
    add_device(parser, "input")
    add_layout(parser)
    add_seconds(parser)
    add_json(parser)
    add_codec_options(parser)
    link = parser.add_argument_group("for a poor link, with --kbps; each of these chooses adaptive packets")
    link.add_argument(
        "--expected-loss",
        type=float,
        metavar="P",
        help="the share of packets that may be lost, from 0 to 1; each then also holds a coarse copy of the one before",
    )
    link.add_argument("--dtx", action="store_true", help="send next to nothing in pauses")
    link.add_argument("--adaptive", action="store_true", default=None, help="let + and - change the rate seamlessly")


def run_send(arguments: argparse.Namespace) -> int:
    """Send until the audio ends, or is ended."""
    session = Sender(
        arguments.address, expected_loss=arguments.expected_loss, dtx=arguments.dtx, **input_keywords(arguments)
    )
    title = f"{arguments.input or 'microphone'} -> {arguments.address}"
    return run_session(session, _SenderPanel(session, title, codec_options(arguments)), arguments.json)


def configure_receive(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `receive`."""
    parser.epilog = "Nothing is encrypted, and whoever can reach the port can be the sender."
    parser.add_argument(
        "address",
        metavar="[HOST:]PORT",
        help="where to listen: a port alone hears only this machine, and 0.0.0.0:PORT or [::]:PORT the network",
    )
    parser.add_argument("--output", metavar="FILE", help="an audio file in place of the speaker")
    add_device(parser, "output")
    parser.add_argument(
        "--samplerate", type=int, metavar="HZ", help="the output's rate (default: the speaker's, or the first sender's)"
    )
    parser.add_argument(
        "--channels", type=int, metavar="N", help="the output's channels (default: 2, or for a file the first sender's)"
    )
    add_force(parser)
    add_seconds(parser, "end after this much audio; while nobody is sending, after this much time")
    parser.add_argument("--once", action="store_true", help="end when the sender does, rather than wait for another")
    add_json(parser)


def run_receive(arguments: argparse.Namespace) -> int:
    """Receive until it is ended."""
    session = Receiver(
        arguments.address,
        output=None if arguments.output is None else output_file(arguments.output),
        output_device=arguments.output_device,
        samplerate=arguments.samplerate,
        channels=arguments.channels,
        seconds=arguments.seconds,
        once=arguments.once,
        force=arguments.force,
    )
    return run_session(session, _ReceiverPanel(session, arguments.output or "speaker"), arguments.json)


class _SenderPanel(MeterPanel):
    def _timing(self, stats: LiveStats) -> str:
        """A sender knows nothing of what the network loses."""
        unsent = f", {counted(stats.lost_packets, 'packet')} not sent" * bool(stats.lost_packets)
        return f"{stats.latency_ms:.1f} ms to the network, {counted(stats.dropouts, 'dropout')}{unsent}"


class _ReceiverPanel:
    """Implements `Panel`."""

    def __init__(self, session: Receiver, output_name: str) -> None:
        self._session, self._output_name = session, output_name

    @property
    def title(self) -> str:
        return f"{self._address()} -> {self._output_name}"

    def note(self) -> str:
        host, port = self._session.address or ("", 0)
        reach = f", for this machine only; 0.0.0.0:{port} would hear the network" * (host in ("127.0.0.1", "::1"))
        return f"listening on {self._address()}{reach}"

    def press(self, key: str) -> None:
        """There is nothing to steer."""

    def rows(self) -> list[Row]:
        stats = self._session.stats()
        return [
            ("time", f"{duration(stats.seconds)}   {_STATES[stats.state].format(sender=stats.sender)}"),
            ("level", level_bar(stats.level_db)),
            *_link_rows(stats, stats.recent_kbps),
            ("keys", "q quit"),
        ]

    def remarks(self) -> list[str]:
        return []

    def summary(self) -> list[Row]:
        stats = self._session.stats()
        if not stats.senders:
            return [("audio", "none: no sender was heard"), ("ignored", counted(stats.ignored_packets, "packet"))]
        senders = f"{stats.senders} senders, the last at " * (stats.senders > 1)
        return [("audio", f"{duration(stats.seconds)} from {senders}{stats.sender}"), *_link_rows(stats, stats.kbps)]

    def _address(self) -> str:
        return address_text(*self._session.address or ("", 0))


def _link_rows(stats: ReceiverStats, kbps: float | None) -> list[Row]:
    rate = f"{kbps or 0:.1f} kbit/s at {stats.samplerate} Hz   {as_flags(stats.options)}"
    missing = f"{stats.lost_packets:,} lost and {stats.late_packets:,} late"
    concealed = f"{counted(stats.concealed_frames, 'frame')} concealed"
    buffered = f"{stats.delay_ms:.1f} ms in the buffer, at most {stats.max_delay_ms:.1f} ms"
    return [
        ("rate", rate if stats.senders else "n/a"),
        ("loss", f"{stats.loss:.1%}: {missing} of {stats.packets + stats.lost_packets:,}; {concealed}"),
        ("jitter", f"{stats.jitter_ms:.1f} ms"),
        ("delay", f"{buffered}; {counted(stats.dropouts, 'dropout')}"),
        ("ignored", f"{counted(stats.ignored_packets, 'packet')}, and {counted(stats.duplicate_packets, 'duplicate')}"),
    ]
