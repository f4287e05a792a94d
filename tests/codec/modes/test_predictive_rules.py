"""Rules of the predictive format that no encoder's output reaches, on pages that are written here by hand.

Each page is one sample long, at 1 kHz. The expected values are those of docs/format.md.
"""

import math

import pytest

import splinecodec
from splinecodec import DataError
from splinecodec._format import Writer
from splinecodec._modes.predictive.constants import symbol_starts
from splinecodec._options import make_header

SIDE = 4


class Page:
    """The inverse of the format's range decoder, in integers of any size."""

    def __init__(self):
        self.low, self.range, self.shifts, self.raw, self.raw_bits, self.channels = 0, 2**32 - 1, 0, 0, 0, 0
        self.share(5, 0, 1)  # a stride of 1

    def share(self, total, start, size):
        unit = self.range // total
        self.low, self.range = self.low + unit * start, unit * size
        while self.range < 2**24:
            self.low, self.range, self.shifts = self.low << 8, self.range << 8, self.shifts + 1

    def number(self, value, scale, level_class=SIDE):
        top = int(math.log2(scale + 16))
        index, shift = 4 * (top - 5) + (scale + 16 >> top - 2), max(top - 10, 0)
        symbol, low_bits = divmod(2 * value - 1 if value > 0 else -2 * value, 2**shift)
        starts = symbol_starts()[level_class][min(index, 36 + index % 4)][0].tolist()
        s = min(symbol, 63)
        self.share(32768, starts[s], starts[s + 1] - starts[s])
        if s == 63:
            n = (symbol - 62).bit_length() - 1
            self.share(44 - shift, n, 1)
            self.add_raw(symbol - 62 - 2**n, n)
        self.add_raw(low_bits, shift)

    def add_raw(self, value, bits):
        self.raw, self.raw_bits = self.raw | value << self.raw_bits, self.raw_bits + bits

    def block(self, step, k, cross=0, first_index=None):
        """A uniform block. Without an envelope its sample is 2 * k * size(step)."""
        self.share(64, 56, 8)
        self.share(4, 2, 1)
        if self.channels:
            self.number(cross, 512)
        self.channels += 1
        self.number(step + 432, 49152)
        self.number(-5 if first_index is None else -4, 768)
        if first_index is not None:  # At this rate the first two resolutions are 10 and 7, and the means 5 and -1.
            self.number(first_index - 5, 2 * 10 * 64)
            self.number(0 + 1, 2 * 7 * 57)
        self.share(4, 0, 1)
        self.number(0, 768)
        if first_index is None:
            self.number(k, 1024, level_class=0)
        else:
            r = first_index / 10 * (3 - (first_index / 10) ** 2) / 2
            self.number(k, math.floor(min(1040 / math.sqrt(1 - r * r + 1e-300), 2**48)))
        return self

    def stream(self, spare_bytes=4):
        """With no spare bytes, the payload is as short as the format allows."""
        free = self.range.bit_length() - 2
        point, bits = -(-self.low >> free) << free, 8 * (4 + self.shifts)
        size = -(-(bits - free + self.raw_bits) // 8) + spare_bytes
        payload = (point << 8 * size >> bits | self.raw).to_bytes(size)
        writer = Writer(make_header(1000, self.channels, {"sqnr_db": 30, "frame_ms": 1, "subtype": "DOUBLE"}))
        return writer.page(1, payload) + writer.end(b"")


def samples(page, spare_bytes=4):
    return splinecodec.decode(page.stream(spare_bytes), "float64")[0].ravel().tolist()


def test_a_sample_is_its_level_times_its_step(core):
    assert samples(Page().block(-480, 3).block(-96, -1, cross=8)) == [6 / 1024, -0.5 + 3 / 1024]


def test_a_block_that_passes_the_limit_is_silence(core):
    assert samples(Page().block(816, -1)) == [-(2**18)]
    assert samples(Page().block(817, -1)) == [0]


def test_a_sum_with_the_channel_before_is_held_within_the_limit(core):
    assert samples(Page().block(816, 1).block(816, 1, cross=16)) == [2**18, 2**18]
    assert samples(Page().block(816, 1).block(816, -1, cross=-24)) == [2**18, -(2**18)]


def test_a_step_past_its_range_is_invalid(core):
    assert samples(Page().block(864, 0)) == [0]
    with pytest.raises(DataError, match="invalid"):
        samples(Page().block(865, 0))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reflection_of_one_is_invalid(core, sign):
    assert samples(Page().block(-480, 1, first_index=9 * sign)) == [2 / 1024]
    with pytest.raises(DataError, match="invalid"):
        samples(Page().block(-480, 1, first_index=10 * sign), spare_bytes=20)


@pytest.mark.parametrize("step", range(-480, 0, 48))
def test_a_payload_may_be_as_short_as_its_bits_and_no_shorter(core, step):
    for k in range(-6, 7):
        assert samples(Page().block(step, k), spare_bytes=0) == [2 * k * 2.0 ** (step // 48)]
        with pytest.raises(DataError, match="invalid"):
            samples(Page().block(step, k), spare_bytes=-1)
