"""The end that calls."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Hashable
from typing import Unpack

from splinecodec import OptionError
from splinecodec._samples import Bytes

from .._live import DeviceName
from .connection import Connection
from .incoming_audio import IncomingAudio
from .keys import Key, check_key
from .outgoing_audio import OutgoingAudio, SendOptions
from .outputs import Destination
from .stats import SenderStats
from .udp import Address, UdpCaller, address_text, are_loopback, resolve, split_address

_ANSWER_SECONDS = 0.25  # beside the round trip, for which it waits for the last report, or for audio to come back


class Sender(OutgoingAudio):
    """The calling end, for the length of a `with` or `async with` block. Its SQNR is what a clean link would deliver.

    Args:
        to: where the datagrams go: "HOST:PORT" or (host, port) for UDP, or a function for a transport of your own.
            That is called with each datagram, and should return at once. Hand what comes back to `put`.
        input: in place of the microphone: an audio file, or an array or an iterable of arrays. It is sent in real time.
        input_device: an index or a part of a name; by default the system's.
        microphone: True to send it from the start, or False to send only what is given to `write`. With a `samplerate`
            and no `input`, the default is the microphone only if the program waits before it has written anything.
        samplerate, channels: the codec's; by default the microphone's rate and mono, or the file's.
        seconds: end after this much audio.
        key: what `splinecodec key` prints. Any address but a loopback one needs it, or `plain`.
        plain: send without encryption.
        duplex: also receive audio, with `output`, `output_device`, `force` and `paced` as for `Receiver`.
        raw, max_samples: describe and limit an input file, as for `encode_file`.
        expected_loss, dtx: as for `PacketEncoder.adapt`. They need `kbps`, and imply `adaptive`.
        **options: as for `splinecodec.PacketEncoder`. With `adaptive`, the rate follows the link up to `kbps`, and so
            does `expected_loss` unless it is given.
    """

    def __init__(
        self,
        to: Address | Callable[[bytes], object],
        *,
        seconds: float | None = None,
        key: Key | None = None,
        plain: bool = False,
        duplex: bool = False,
        output: Destination = None,
        output_device: DeviceName = None,
        force: bool = False,
        paced: bool = True,
        **options: Unpack[SendOptions],
    ) -> None:
        refuse_without_duplex(duplex, {"output": output, "output_device": output_device})
        self._incoming = IncomingAudio(output, output_device, force, paced, seconds, options) if duplex else None
        super().__init__(seconds, options, output)
        self._key, self._plain = check_key(key, plain), plain
        self._to = to if callable(to) else split_address(to, needs_host=True)
        self._udp: UdpCaller | None = None

    def put(self, datagram: Bytes, source: Hashable = None) -> None:
        """Take a datagram that has come back over a transport of your own. It never waits, and any thread may call."""
        self._check_started()
        self.connection.put(datagram, source)

    def _open(self, stack: contextlib.ExitStack) -> None:
        transport = self._callback(self._to) if callable(self._to) else self._open_socket(*self._to)
        self.connection = Connection(self._key, True, transport, self._fail)
        stack.callback(self.connection.close)
        super()._open(stack)
        if self._incoming:
            self._incoming.connection = self.connection
            self._add_session(stack, self._incoming)
        self.connection.thread.start()

    def _open_socket(self, host: str | None, port: int) -> UdpCaller:
        name, places = address_text(host or "", port), resolve(host, port)
        if not (self._key or self._plain or are_loopback(places)):
            raise OptionError(
                f"a call to {name} would cross the network unencrypted, so nothing was sent; give both ends a `key` "
                "(make one with: splinecodec key), or pass `plain`"
            )
        self._udp = UdpCaller(name, places)
        return self._udp

    def _run(self) -> None:
        super()._run()
        connection, feedback = self.connection, self._feedback
        answer_seconds = _ANSWER_SECONDS + min(1, feedback.round_trip_seconds or _ANSWER_SECONDS)
        if incoming := self._incoming:
            self._wait_until(lambda: incoming.stats().senders > 0, answer_seconds)
            self._wait_until(lambda: incoming.stats().state != "receiving" or incoming.wait(0))
        if connection.has_peer or (connection.is_encrypted and connection.encryption.is_ready):
            deadline = time.monotonic() + answer_seconds  # Even a stop waits so long, for the final count.
            while not (feedback.is_up_to_date or connection.peer_has_left or time.monotonic() > deadline):
                time.sleep(self._poll_seconds)
        connection.close()
        self._wait_until(lambda: incoming is None or incoming.wait(0))

    def _snapshot(self) -> SenderStats:
        stats, connection = super()._snapshot(), self.connection
        received = self._incoming.stats() if self._incoming else None
        if not (self._feedback.has_finished and connection.encryption.is_ready):  # By then, the receiver may leave.
            connection.warnings["trouble"] = (self._udp and self._udp.trouble) or connection.trouble
        others = *connection.warnings.copy().values(), *(received.warnings if received else ())
        lost = max(stats.lost_packets, self._udp.unsent if self._udp else 0)  # A receiver would report those too.
        warnings = *stats.warnings, *filter(None, others)
        return dataclasses.replace(stats, lost_packets=lost, received=received, warnings=warnings)


def refuse_without_duplex(duplex: bool, arguments: dict[str, object]) -> None:
    """Refuse the arguments of a direction that the call does not have."""
    for name, value in arguments.items():
        if not (duplex or value is None or value is False):
            raise OptionError(f"`{name}` is for the audio in the other direction; set `duplex` too, or leave it out")
