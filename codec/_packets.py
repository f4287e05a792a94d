"""Bare packets of one frame each, for a transport that frames and checks its own data."""

from __future__ import annotations

from typing import Generic, Unpack, overload

import numpy as np
from numpy.typing import DTypeLike

from ._conceal import Concealer
from ._errors import DataError
from ._float_state import with_default_floats
from ._format import parse_header
from ._options import Options, coding_and_subtype, make_header, scale_check
from ._output import Audio, OutputForm
from ._samples import BlockBuffer, Bytes, Chunk, Samples, as_bytes


class PacketEncoder:
    """Encodes each frame as one packet, with no look-ahead. It takes the options of `Encoder`.

    Its header depends on the options alone, so `subtype` is "PCM_16" unless it is given. Samples that this would
    clip badly or round away are then refused.
    """

    def __init__(
        self, samplerate: int, channels: int = 1, *, coding: str | None = None, **options: Unpack[Options]
    ) -> None:
        bytes_coding, subtype = coding_and_subtype(coding)
        self._header = header = make_header(samplerate, channels, options, subtype, packets=True)
        self._length = header.shape.frame_length
        self._frames = header.mode.encoder(header.shape, header.effort)
        self._buffer = BlockBuffer(self._length, header.shape.channels, header.shape.subtype)
        self._buffer.expect(bytes_coding, options.get("subtype"), scale_check(header, options))
        if header.mode.adapts:
            self.adapt(kbps=options.get("kbps"))

    @property
    def header(self) -> bytes:
        """What a `PacketDecoder` needs. It depends on the options alone."""
        return self._header.packed

    @property
    def frame_length(self) -> int:
        """The samples per channel in a packet."""
        return self._length

    @property
    def max_packet_bytes(self) -> int:
        """The size of every packet; where the size varies, the size that none exceeds."""
        return self._header.mode.max_packet_bytes(self._header.shape)

    def adapt(self, *, kbps: float | None = None, expected_loss: float | None = None, dtx: bool | None = None) -> None:
        """Change an encoder that was made with `adaptive=True`, from its next packet on. None changes nothing.

        Args:
            kbps: the rate.
            expected_loss: the part of the packets, from 0 to 1, that may be lost. Above 0, a packet also
                carries a coarse copy of the frame before it, within the same rate.
            dtx: send next to nothing in pauses. An empty packet need not be sent at all.
        """
        changes = {"kbps": kbps, "expected_loss": expected_loss, "dtx": dtx}
        given = {name: value for name, value in changes.items() if value is not None}
        self._header.mode.adapt(self._frames, self._header.shape, given)

    @with_default_floats
    def encode(self, frame: Chunk) -> bytes:
        """Turn exactly one frame, as samples or as PCM bytes, into its packet."""
        return self._frames.encode_packet(self._buffer.exactly_one(frame), self._length)

    @with_default_floats
    def feed(self, chunk: Chunk) -> list[bytes]:
        """Take any amount of samples or PCM bytes, and return the packets that are now full."""
        return [self._frames.encode_packet(frame, self._length) for frame in self._buffer.push(chunk)]

    @with_default_floats
    def flush(self) -> list[bytes]:
        """Pad what `feed` holds with silence, and return its packet, if any. The stream may go on."""
        rest = self._buffer.rest()
        if not len(rest):
            return []
        return [self._frames.encode_packet(np.pad(rest, ((0, self._length - len(rest)), (0, 0))), len(rest))]


class PacketDecoder(Generic[Audio]):
    """Decodes packets in order, starting at any of them.

    Args:
        header: the `header` of a `PacketEncoder` with the sender's options.
        dtype, coding: as for `Decoder`.
    """

    @overload
    def __init__(self: PacketDecoder[Samples], header: Bytes, dtype: DTypeLike | None = None) -> None: ...
    @overload
    def __init__(self: PacketDecoder[bytes], header: Bytes, *, coding: str) -> None: ...
    @with_default_floats
    def __init__(self, header: Bytes, dtype: DTypeLike | None = None, *, coding: str | None = None) -> None:
        self._output: OutputForm[Audio] = OutputForm(dtype, coding)
        data = as_bytes(header, "a header")
        parsed = parse_header(data)
        if len(data) != len(parsed.packed):
            raise DataError("other bytes follow the header; a whole .splc stream goes to a Decoder")
        if not parsed.mode.has_packets:
            raise DataError("this header is a stream's, whose mode has no packets; use the `header` of a PacketEncoder")
        self._shape = shape = parsed.shape
        self._frames = parsed.mode.decoder(shape)
        self._concealer = Concealer(shape)
        self._layout = (shape.frame_length, shape.channels), shape.subtype.dtype

    @property
    def samplerate(self) -> int:
        """In Hz."""
        return self._shape.samplerate

    @property
    def channels(self) -> int:
        """The number of channels."""
        return self._shape.channels

    @property
    def subtype(self) -> str:
        """The source's sample format."""
        return self._shape.subtype.name

    @property
    def frame_length(self) -> int:
        """The samples per channel in a packet."""
        return self._shape.frame_length

    @property
    def paused(self) -> bool:
        """Whether the sender is in a pause, in which a packet that does not come is no loss."""
        return self._frames.is_paused()

    @with_default_floats
    def decode(self, packet: Bytes | None, *, following: Bytes | None = None) -> Audio:
        """Return the packet's frame. For None, a lost packet, return a stand-in.

        That is made from the last frames, unless `following`, the packet after the lost one, holds a copy.
        """
        frame = np.empty(*self._layout)
        given = following if packet is None else packet
        data = given if given is None or type(given) is bytes else as_bytes(given, "a packet")
        try:
            if packet is not None and data is not None:
                self._frames.decode_packet(data, frame)
            elif not self._frames.fill_gap(data, frame):
                stand_in = self._concealer.stand_in()
                self._frames.skip_packet(stand_in)
                return self._output.of(stand_in, self._shape.subtype)
        except DataError as error:
            raise DataError(f"the packet is invalid: {error}; check that both ends use the same options") from None
        return self._output.of(self._concealer.heard(frame), self._shape.subtype)
