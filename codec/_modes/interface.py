"""The interface between the container and a way of coding frames. core/src/modes/mode.h is the same in C."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

from .._compandor import Compandor
from .._errors import OptionError
from .._samples import Bytes, Floats, Samples, Shape

MAX_PAYLOAD_BYTES = 2**24 - 1
EFFORTS = ("fast", "normal", "best", "fastest")  # in the order of their numbers in a header
Setting = float | bool | str


@dataclass(frozen=True)
class Request:
    """What a caller asks an encoder for."""

    options: Mapping[str, object]  # the keywords that were given: none is None, and at most one sets the size
    shape: Shape
    effort: str
    packets: bool  # bare packets, rather than a stream


class FrameEncoder(Protocol):
    """Codes checked samples. One encoder makes either pages or packets."""

    def encode_page(self, samples: Samples, /) -> bytes:
        """A payload that decodes alone, and does not depend on the pages before. Its last frame may be short."""

    def encode_packet(self, frame: Samples, real_length: int, /) -> bytes:
        """The packet of one frame, in which all after `real_length` samples is zero padding."""


class FrameDecoder(Protocol):
    """Fills `out`, an array of the subtype's dtype, or raises DataError."""

    def decode_page(self, payload: Bytes, out: Samples, /) -> None:
        """Decode a page of `len(out)` samples."""

    def decode_packet(self, packet: Bytes, out: Samples, /) -> None:
        """Decode the next frame."""

    def fill_gap(self, following: Bytes | None, out: Samples, /) -> bool:
        """Make the frame of a missing packet, perhaps from the packet after it. False leaves it to concealment."""

    def is_paused(self) -> bool:
        """Whether the sender has said that it sends nothing for now."""

    def skip_packet(self, stand_in: Samples, /) -> None:
        """Learn what concealment played in place of a missing packet."""


class Mode(ABC):
    """A way to code frames, with its options: an immutable value that a header holds."""

    number: ClassVar[int]  # in the header
    name: ClassVar[str]  # for people, and for `info`
    # Groups of its keywords that each set the size. Keywords of different groups exclude each other.
    size_options: ClassVar[tuple[tuple[str, ...], ...]] = ()
    efforts: ClassVar[tuple[str, ...]] = EFFORTS[:3]  # those that its header may hold; "fast" stands in for others
    has_packets: ClassVar[bool] = True  # False if it is for streams alone
    # Whether NaN, infinities, huge values and -0.0 come back bit for bit. Its encoder gets the subtype's own dtype.
    takes_any_float: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def choose(cls, request: Request) -> Mode | None:
        """This mode with the options that were asked for, None if they ask for another, or an OptionError."""

    @classmethod
    @abstractmethod
    def unpack(cls, data: bytes, shape: Shape) -> Mode:
        """Read what `pack` wrote, or raise DataError or struct.error."""

    @abstractmethod
    def pack(self) -> bytes:
        """Its options as the header holds them."""

    @property
    @abstractmethod
    def options(self) -> dict[str, Setting]:
        """Its options, under the names of the keyword arguments."""

    @abstractmethod
    def max_page_bytes(self, shape: Shape, count: int) -> int:
        """The size that no payload of `count` samples exceeds."""

    def max_packet_bytes(self, shape: Shape) -> int:
        """The size that no packet exceeds."""
        return self.max_page_bytes(shape, shape.frame_length)

    @abstractmethod
    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        """A new encoder."""

    @abstractmethod
    def decoder(self, shape: Shape) -> FrameDecoder:
        """A new decoder."""

    @property
    def lossless(self) -> bool:
        """Whether the samples come back exactly, so that the stream holds their hash."""
        return False

    @property
    def adapts(self) -> bool:
        """Whether its packets may change their rate, which the header then does not hold."""
        return False

    def adapt(self, encoder: FrameEncoder, shape: Shape, changes: Mapping[str, object]) -> None:
        """Check all the changes, and then apply them to one of its packet encoders."""
        raise OptionError("only adaptive packets can change as they go; make the encoder with `kbps` and `adaptive`")

    # What the analysis may ask

    @property
    def compandor(self) -> Compandor | None:
        """The quantiser that every sample goes through, if there is one."""
        return None

    @property
    def theoretical_sqnr_db(self) -> float | None:
        """What theory gives for the options alone, if anything."""
        return None

    @property
    def has_fixed_rate(self) -> bool:
        """Whether every frame gets the same number of bits."""
        return False

    def gains(self, shape: Shape, payload: Bytes, count: int) -> Floats | None:
        """What each of a page's samples was divided by on its way into the compandor, if there is one."""
        return None

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats | None:
        """What a page's predictors left to be coded, where that is known."""
        return None
