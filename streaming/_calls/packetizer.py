"""The codec's packets to the datagrams of a call."""

import os

from splinecodec import DataError, Error, OptionError, PacketDecoder
from splinecodec._errors import whole_number
from splinecodec._format import Header, parse_header
from splinecodec._samples import Bytes, as_bytes

from .keys import SRTP_TAG_BYTES
from .rtp import KEEPALIVE_SECONDS, MAX_AGE, MAX_FRAGMENTS, REPEATS, SAFE_DATAGRAM_BYTES, Datagram, why_no_call

_MOST_HEADER_BYTES = 1150  # With all other fields and SRTP's tag, it still fits one datagram.
_HEADER_SECONDS = 0.25  # between repeats of the header: the longest that a late joiner waits


class Packetizer:
    """Puts each frame's packet into RTP datagrams, for a `JitterBuffer` or a `Receiver`. It has no socket or clock.

    Args:
        header: the `header` of the `PacketEncoder` that makes the packets.
        channel_mask: the speakers' places, as in a WAV file.
        ssrc: RTP's number for this sender; by default a random one.
        encrypted: leave room in each datagram for SRTP's tag.
    """

    def __init__(
        self, header: Bytes, *, channel_mask: int | None = None, ssrc: int | None = None, encrypted: bool = False
    ) -> None:
        self._header = packet_header(header)
        self._mask = whole_number("channel_mask", channel_mask or 0, 0, 2**32 - 1)
        # RFC 3550 asks for random starts, so that a restarted sender cannot be taken for its former self.
        self._ssrc, self._sequence, self._first_timestamp = (int.from_bytes(os.urandom(size)) for size in (4, 2, 4))
        self._ssrc = self._ssrc if ssrc is None else whole_number("ssrc", ssrc, 0, 2**32 - 1)
        self._most_bytes = SAFE_DATAGRAM_BYTES - (SRTP_TAG_BYTES if encrypted else 0)
        self._setting = self._index = self._setting_began = self._described = 0  # The last three are frames' numbers.
        self._sent: int | None = None  # the last frame that was, unless the audio has stopped since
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
        if (parsed := packet_header(header)).shape != self._header.shape:
            raise OptionError("`samplerate`, `channels`, `frame_ms` and `subtype` cannot change within a call")
        self._header, self._setting, self._setting_began = parsed, self._setting + 1, self._index

    def resume(self) -> None:
        """Say that the audio goes on after a time without any, so that the next frame is not taken for a late one."""
        self._sent = None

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
        if is_pause and not is_new and (index - (self._sent or 0)) * frame_seconds < KEEPALIVE_SECONDS:
            return []
        timestamp, marker = self._first_timestamp + index * shape.frame_length, self._sent != index - 1
        overhang = None if self._end is None else self._index * shape.frame_length - self._end
        whole = Datagram(self._ssrc, self._sequence, timestamp, marker, self._setting, data, overhang=overhang)
        if is_new or (index + 1 - self._described) * frame_seconds > _HEADER_SECONDS:
            whole = whole._replace(header=self._header.packed, age=min(index, MAX_AGE), channel_mask=self._mask)
            self._described = index
        datagrams = [each.pack() for each in _fragments(whole, self._most_bytes)]
        self._sent, self._sequence = index, self._sequence + len(datagrams)
        return datagrams


def packet_header(header: Bytes) -> Header:
    """Parse an encoder's header, and refuse it if a call cannot carry it or the receiver cannot decode by it."""
    PacketDecoder(header)
    parsed = parse_header(as_bytes(header, "a header"))
    if reason := why_no_call(parsed.shape):
        raise OptionError(f"{reason}; set `samplerate` or `channels`")
    if len(parsed.packed) > _MOST_HEADER_BYTES:
        room = f"a call's datagram has room for {_MOST_HEADER_BYTES}"
        raise OptionError(f"this spline's header has {len(parsed.packed)} bytes, and {room}; use fewer `segments`")
    return parsed


def _fragments(whole: Datagram, most_bytes: int) -> list[Datagram]:
    """Only the first has the marker and the header, which is never split."""
    if len(whole.pack()) <= most_bytes:
        return [whole]
    first = whole._replace(fragments=MAX_FRAGMENTS, data=b"")
    later = first._replace(marker=False, header=b"")
    first_room, room = (most_bytes - len(part.pack()) for part in (first, later))
    pieces = [whole.data[:first_room], *(whole.data[at : at + room] for at in range(first_room, len(whole.data), room))]
    return [
        (later if n else first)._replace(sequence=whole.sequence + n, fragment=n, fragments=len(pieces), data=piece)
        for n, piece in enumerate(pieces)
    ]
