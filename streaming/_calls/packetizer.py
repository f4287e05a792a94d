"""The codec's packets to the datagrams of a call."""

from __future__ import annotations

import os
from dataclasses import replace

from splinecodec import DataError, Error, OptionError, PacketDecoder
from splinecodec._errors import whole_number
from splinecodec._format import Header, parse_header
from splinecodec._samples import Bytes, as_bytes

from .datagram import MAX_AGE, MAX_FRAGMENTS, SAFE_DATAGRAM_BYTES, Datagram, Description, beyond_a_call

REPEATS = 3  # of a new header and of the end, so that one loss does not hide them
_HEADER_SECONDS = 0.25  # between repeats of the header: the longest that a late joiner waits
_KEEPALIVE_SECONDS = 0.4  # in a pause, so that the receiver does not take the sender for gone


class Packetizer:
    """Puts each frame's packet into RTP datagrams, for a `JitterBuffer` or a `Receiver`. It has no socket or clock.

    Args:
        header: the `header` of the `PacketEncoder` that makes the packets.
        channel_mask: the speakers' places, as in a WAV file.
    """

    def __init__(self, header: Bytes, *, channel_mask: int | None = None) -> None:
        self._header = _packet_header(header)
        if reason := beyond_a_call(self._header.shape):
            raise OptionError(f"{reason}; set `samplerate` or `channels`")
        self._mask = whole_number("channel_mask", channel_mask or 0, 0, 2**32 - 1)
        # RFC 3550 asks for random starts, so that a restarted sender cannot be taken for its former self.
        self._ssrc, self._sequence, self._first_timestamp = (int.from_bytes(os.urandom(size)) for size in (4, 2, 4))
        self._setting = 0
        # In frames:
        self._index = self._setting_began = self._described = 0
        self._sent: int | None = None
        self._end: int | None = None  # in samples, once it is known

    def pack(self, packet: Bytes, length: int | None = None) -> list[bytes]:
        """The datagrams for the next frame's packet: one, several for a large packet, and mostly none in a pause.

        `length` gives the real samples of a last frame that was padded, so that the receiver leaves the padding out.
        """
        if self._end is not None:
            raise Error("this call has had its last frame; make a new Packetizer for another")
        data, frame_length = bytes(as_bytes(packet, "a packet")), self._header.shape.frame_length
        if len(data) > (most := self._header.mode.max_packet_bytes(self._header.shape)):
            raise DataError(f"a packet has {len(data)} bytes, where this header allows {most}; pass each on its own")
        if length is not None and (length := whole_number("length", length, 1, frame_length)) < frame_length:
            self._end = self._index * frame_length + length
        return self._next(data)

    def change(self, header: Bytes) -> None:
        """Go on with the packets of another encoder, which has the same rate, channels, frame length and subtype."""
        if as_bytes(header, "a header") == self._header.packed:
            return
        if (parsed := _packet_header(header)).shape != self._header.shape:
            raise OptionError("`samplerate`, `channels`, `frame_ms` and `subtype` cannot change within a call")
        self._header, self._setting, self._setting_began = parsed, self._setting + 1, self._index

    def finish(self) -> list[bytes]:
        """The datagrams that tell the receiver where the audio ends."""
        if self._end is None:
            self._end = self._index * self._header.shape.frame_length
        return [datagram for _ in range(REPEATS) for datagram in self._next(b"")] if self._index else []

    def _next(self, data: bytes) -> list[bytes]:
        shape, index = self._header.shape, self._index
        self._index += 1
        frame_seconds, is_new = shape.frame_length / shape.samplerate, index < self._setting_began + REPEATS
        is_pause = not data and self._end is None and self._header.mode.adapts
        if is_pause and not is_new and (index - (self._sent or 0)) * frame_seconds < _KEEPALIVE_SECONDS:
            return []
        first = Datagram(
            ssrc=self._ssrc,
            sequence=self._sequence,
            timestamp=self._first_timestamp + index * shape.frame_length,
            marker=self._sent != index - 1,
            setting=self._setting,
            overhang=None if self._end is None else self._index * shape.frame_length - self._end,
            data=data,
        )
        if is_new or (index + 1 - self._described) * frame_seconds > _HEADER_SECONDS:
            first = replace(first, description=Description(self._header.packed, self._mask, min(index, MAX_AGE)))
            self._described = index
        whole = first.pack()
        datagrams = [whole] if len(whole) <= SAFE_DATAGRAM_BYTES else _fragments(first)
        self._sent, self._sequence = index, self._sequence + len(datagrams)
        return datagrams


def _packet_header(header: Bytes) -> Header:
    PacketDecoder(header)  # What the receiver's decoder would refuse is refused here.
    return parse_header(as_bytes(header, "a header"))


def _fragments(whole: Datagram) -> list[bytes]:
    """Only the first has the marker and the header, which is never split."""
    first = replace(whole, fragments=MAX_FRAGMENTS, data=b"")
    later = replace(first, marker=False, description=None)
    first_room, room = (max(0, SAFE_DATAGRAM_BYTES - len(part.pack())) for part in (first, later))
    pieces = [whole.data[:first_room], *(whole.data[at : at + room] for at in range(first_room, len(whole.data), room))]
    return [
        replace(
            later if n else first, sequence=whole.sequence + n, fragment=n, fragments=len(pieces), data=piece
        ).pack()
        for n, piece in enumerate(pieces)
    ]
