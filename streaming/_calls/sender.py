"""The end that calls."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Callable, Hashable, Iterator
from typing import Unpack

from splinecodec import OptionError
from splinecodec._options import Options
from splinecodec._samples import Bytes, Samples

from .._io import Input, Output
from .._live import DeviceName
from .array_input import Arrays
from .connection import Connection, FunctionTransport, Transport
from .endpoint import Endpoint
from .incoming_audio import IncomingAudio
from .keys import Key
from .outgoing_audio import OutgoingAudio
from .settings import InputSettings, OutputSettings, check_key, check_other_direction, check_output_is_no_input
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
        microphone: False to send only what is given to `write`.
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
        input: Input | Arrays | None = None,
        input_device: DeviceName = None,
        microphone: bool | None = None,
        samplerate: int | None = None,
        channels: int | None = None,
        seconds: float | None = None,
        key: Key | None = None,
        plain: bool = False,
        duplex: bool = False,
        output: Output | Callable[[Samples], object] | None = None,
        output_device: DeviceName = None,
        force: bool = False,
        paced: bool = True,
        raw: bool = False,
        max_samples: int | None = None,
        expected_loss: float | None = None,
        dtx: bool = False,
        **options: Unpack[Options],
    ) -> None:
        sending = InputSettings(input, input_device, microphone, raw, max_samples, expected_loss, dtx)
        super().__init__(sending, samplerate, channels, seconds, options)
        receiving = OutputSettings(output, output_device, force, paced)
        check_other_direction(duplex, receiving, {})
        check_output_is_no_input(receiving, sending)
        self._incoming = IncomingAudio(receiving, samplerate, channels, seconds) if duplex else None
        self._key, self._plain = check_key(key, plain), plain
        self._to = to if callable(to) else split_address(to, needs_host=True)
        self._udp: UdpCaller | None = None
        self._trouble = ""

    def put(self, datagram: Bytes, source: Hashable = None) -> None:
        """Take a datagram that has come back over a transport of your own. It never waits, and any thread may call."""
        self.stats()  # raises before the start
        self.connection.put(datagram, source)

    def _open(self, stack: contextlib.ExitStack) -> None:
        endpoint = Endpoint(self._key, is_caller=True)
        self.connection = Connection(endpoint, self._open_transport(endpoint))
        stack.callback(self.connection.close)
        super()._open(stack)
        if self._incoming:
            self._incoming.connection = self.connection
            self._open_beside(stack, self._incoming)
        self.connection.start()

    def _open_transport(self, endpoint: Endpoint) -> Transport:
        if callable(self._to):
            return FunctionTransport(self._callback(self._to), endpoint.warnings)
        name, places = address_text(self._to[0] or "", self._to[1]), resolve(*self._to)
        if not (self._key or self._plain or are_loopback(places)):
            raise OptionError(
                f"a call to {name} would cross the network unencrypted, so nothing was sent; give both ends a `key` "
                "(make one with: splinecodec key), or pass `plain`"
            )
        self._udp = UdpCaller(name, places)
        return self._udp

    def _steps(self) -> Iterator[bool]:
        yield from super()._steps()
        endpoint, feedback = self.connection.endpoint, self._feedback
        answer_seconds = _ANSWER_SECONDS + min(1, feedback.round_trip_seconds or _ANSWER_SECONDS)
        if incoming := self._incoming:
            yield from self._until(lambda: incoming.stats().senders > 0, answer_seconds)
            yield from self._until(lambda: incoming.stats().state != "receiving" or incoming.wait(0))
        if endpoint.has_peer or (endpoint.is_encrypted and endpoint.encryption.is_ready):
            deadline = time.monotonic() + answer_seconds  # Even a stop waits so long, for the final count.
            while not (feedback.is_up_to_date or endpoint.peer_has_left or time.monotonic() > deadline):
                time.sleep(self._poll_seconds)
        self.connection.hang_up()
        if incoming:
            incoming._is_wanted = False
            yield from self._until(lambda: incoming.wait(0))
        if self.connection.error:
            raise self.connection.error

    def _snapshot(self) -> SenderStats:
        stats, endpoint, received = (
            super()._snapshot(),
            self.connection.endpoint,
            self._incoming.stats() if self._incoming else None,
        )
        if not (self._feedback.has_finished and endpoint.encryption.is_ready):  # After the end, the receiver may leave.
            self._trouble = (self._udp and self._udp.trouble) or endpoint.trouble
        warnings = *stats.warnings, *endpoint.warnings.all(), self._trouble, *(received.warnings if received else ())
        return dataclasses.replace(
            stats,
            lost_packets=max(
                stats.lost_packets, self._udp.unsent if self._udp else 0
            ),  # The receiver misses those too.
            received=received,
            warnings=tuple(filter(None, warnings)),
        )
